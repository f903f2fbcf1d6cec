"""An index on the executors. They map its own file where they see that, and else each gets one copy."""

from __future__ import annotations

import hashlib
import json
import os
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from spanhop_spark.common import Array
from spanhop_spark.engine import Engine, ResumableEngine
from spanhop_spark.errors import SpanhopError
from spanhop_spark.index import (
    ARRAYS_FILE,
    LoadedArrays,
    MappedFile,
    NumberedIndex,
    Searcher,
    array_table,
    arrays_in,
    write_arrays,
)
from spanhop_spark.paths import UNGUARDED

# For each session, the files that the driver holds open: by their digests, the paths that lead to them.
_held_open: weakref.WeakKeyDictionary[Any, dict[str, str]] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class SharedIndex:
    """What an executor needs to open an index. It tests no checksums, since the driver has tested all."""

    map_file: Callable[[], MappedFile]
    table: Mapping[str, Any]
    queries: Mapping[str, Any] | None

    def open(self) -> Searcher:
        file = self.map_file()
        return Searcher(LoadedArrays(arrays_in(file.content, self.table), UNGUARDED, file), self.queries)


def share_index(engine: Engine, index: NumberedIndex, will_stay: bool = True) -> SharedIndex:
    """A folder that is only a temporary copy will not stay, so it is never used in place."""
    index.check_all()
    arrays, queries = index.searcher.arrays, index.searcher.queries
    if will_stay and "arrays" in index.manifest:
        table, path = index.manifest["arrays"]["table"], str((index.folder / ARRAYS_FILE).absolute())
        digest = _digest(arrays, table)
        if _mapped_if_the_same(path, table, digest) and engine.executors_see(f"file:{path}"):
            paths = [path, *_held_by_the_driver(engine, path, digest)]
            return SharedIndex(partial(_map_in_place, paths, table, digest), table, queries)
    return _share_arrays(engine, arrays, queries)


def _share_arrays(
    engine: Engine, arrays: Mapping[str, Array], queries: Mapping[str, Any] | None
) -> SharedIndex:
    """The file is named by its content, so that an index that is used again is not sent again."""
    table = array_table(arrays)
    find_file = engine.share_file(f"spanhop-index-{_digest(arrays, table)}", partial(write_arrays, arrays))
    return SharedIndex(lambda: MappedFile(find_file()), table, queries)


def _digest(arrays: Mapping[str, Array], table: Mapping[str, Any]) -> str:
    """A stored index has checksums that stand for all the rest."""
    digest = hashlib.blake2b(json.dumps(table).encode(), digest_size=16)
    for array in [arrays["checksums"]] if "checksums" in arrays else arrays.values():
        digest.update(np.ascontiguousarray(array).reshape(-1).data)
    return digest.hexdigest()


def _mapped_if_the_same(path: str, table: Mapping[str, Any], digest: str) -> MappedFile | None:
    with suppress(OSError, ValueError, TypeError):  # The file is gone, empty, or too short for the table.
        if os.path.isfile(path):
            file = MappedFile(path)
            with file.reading_ahead():
                return file if _digest(arrays_in(file.content, table), table) == digest else None
    return None


def _held_by_the_driver(engine: Engine, path: str, digest: str) -> list[str]:
    """A DataFrame may be computed after its index has been replaced or removed.

    Under Linux, workers on the driver's computer then still reach the file, because the driver holds it open.
    """
    if not isinstance(engine, ResumableEngine) or not os.path.isdir("/proc/self/fd"):
        return []
    held = _held_open.setdefault(engine.spark, {})
    if digest not in held:
        weakref.finalize(engine.spark, os.close, descriptor := os.open(path, os.O_RDONLY))
        held[digest] = f"/proc/{os.getpid()}/fd/{descriptor}"
    return [held[digest]]


def _map_in_place(paths: Sequence[str], table: Mapping[str, Any], digest: str) -> MappedFile:
    for path in paths:
        if file := _mapped_if_the_same(path, table, digest):
            return file
    raise SpanhopError(
        f"a worker finds another index at {os.path.dirname(paths[0])} than the driver did, or none; "
        "leave an index in its place until the DataFrames that use it have been computed"
    )
