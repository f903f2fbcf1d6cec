"""An index on the executors. Each has one copy of its arrays, which all of its workers map."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from spanhop_spark.common import Array
from spanhop_spark.engine import Engine
from spanhop_spark.index import NumberedIndex, Searcher, array_table, arrays_in, write_arrays
from spanhop_spark.paths import UNGUARDED


@dataclass(frozen=True)
class SharedIndex:
    """The checksums were tested on the driver, once, so the executors need not."""

    find_file: Callable[[], str]
    table: Mapping[str, Any]
    queries: Mapping[str, Any] | None

    @property
    def is_named(self) -> bool:
        return "names" in self.table

    def open(self) -> Searcher:
        content = np.asarray(np.memmap(self.find_file(), np.uint8, "r"))
        return Searcher(arrays_in(content, self.table), UNGUARDED, self.queries)


def share_index(engine: Engine, index: NumberedIndex) -> SharedIndex:
    index.check_all()
    return share_arrays(engine, index.searcher.arrays, index.searcher.queries)


def share_arrays(
    engine: Engine, arrays: Mapping[str, Array], queries: Mapping[str, Any] | None
) -> SharedIndex:
    """The file is named by its content, so that an index that is used again is not sent again."""
    table, digest = array_table(arrays), hashlib.blake2b(digest_size=16)
    digest.update(json.dumps(table).encode())
    # A stored index has checksums that stand for all the rest.
    for array in [arrays["checksums"]] if "checksums" in arrays else arrays.values():
        digest.update(np.ascontiguousarray(array).reshape(-1).data)
    find_file = engine.share_file(f"spanhop-index-{digest.hexdigest()}", partial(write_arrays, arrays))
    return SharedIndex(find_file, table, queries)
