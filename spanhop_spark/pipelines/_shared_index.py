"""An index on the executors. Each has one copy of its arrays, which all of its workers map."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spanhop_spark.common import Array
from spanhop_spark.engine import Engine
from spanhop_spark.index import ARRAYS_FILE, NumberedIndex, Searcher, arrays_in, load_arrays, write_array_file
from spanhop_spark.paths import UNGUARDED
from spanhop_spark.store import Manifest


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
    arrays = {name: array for name, array in index.searcher.arrays.items() if name != "checksums"}
    return share_arrays(engine, arrays, index.manifest, index.searcher.queries)


def share_arrays(
    engine: Engine, arrays: dict[str, Array], manifest: Manifest, queries: Mapping[str, Any] | None
) -> SharedIndex:
    with tempfile.TemporaryDirectory(prefix="spanhop-") as temporary:
        folder = Path(temporary)
        manifest = write_array_file(folder, arrays, manifest)
        # Named by its content, so that an index that is used again is not sent again.
        checksums = load_arrays(folder, manifest)[0]["checksums"].tobytes()
        key = hashlib.blake2b(manifest["arrays"]["digest"].encode() + checksums, digest_size=16).hexdigest()
        find_file = engine.share_file(folder / ARRAYS_FILE, f"spanhop-index-{key}")
    return SharedIndex(find_file, manifest["arrays"]["table"], queries)
