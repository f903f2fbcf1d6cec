"""An index on the executors. They map its own file where they see that, and else each gets one copy."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.engine import Engine
from spanhop_spark.errors import SpanhopError
from spanhop_spark.graph import ARRAYS_FILE, IndexArrays, MappedFile, array_table, arrays_in, write_arrays
from spanhop_spark.query import NumberedIndex
from spanhop_spark.store import Manifest, may_change_elsewhere, read_manifest, safe_to_map


@dataclass(frozen=True)
class SharedIndex:
    """What an executor needs to open an index. It tests no checksums, since the driver has tested all."""

    map_file: Callable[[], MappedFile]
    table: Mapping[str, Any]
    queries: Mapping[str, Any]

    def open(self) -> NumberedIndex:
        file = self.map_file()
        return NumberedIndex(IndexArrays(arrays_in(file.content, self.table), self.queries, file=file), {})


def share_index(engine: Engine, index: NumberedIndex, will_stay: bool = True) -> SharedIndex:
    """A folder that is only a copy will not stay, so it is never used in place.

    Workers that see the folder stop if it has been replaced. A DataFrame or a view then gives no old answers.
    """
    index.check_all()
    arrays, queries = index.stored.arrays, index.stored.queries
    if not (will_stay and "arrays" in index.manifest):
        return _share_arrays(engine, arrays, queries)
    table, path = index.manifest["arrays"]["table"], (index.folder / ARRAYS_FILE).absolute()
    digest = _digest(arrays, table)
    if may_change_elsewhere(path):  # A worker's mount may show parts of two indexes, so it gets ours.
        sent = _share_arrays(engine, arrays, queries)
        if _has_manifest(path.parent, index.manifest) and engine.executors_see(f"file:{path}"):
            return replace(sent, map_file=partial(_map_if_unchanged, path.parent, index.manifest, sent))
        return sent
    if _mapped_if_the_same(path, table, digest) and engine.executors_see(f"file:{path}"):
        return SharedIndex(partial(_map_in_place, path, table, digest), table, queries)
    return _share_arrays(engine, arrays, queries)


def _share_arrays(engine: Engine, arrays: Mapping[str, Array], queries: Mapping[str, Any]) -> SharedIndex:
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


def _mapped_if_the_same(path: Path, table: Mapping[str, Any], digest: str) -> MappedFile | None:
    with suppress(OSError, ValueError, TypeError):  # The file is gone, empty, or too short for the table.
        if os.path.isfile(path):
            file = MappedFile(safe_to_map(path, digest))
            with file.reading_ahead():
                return file if _digest(arrays_in(file.content, table), table) == digest else None
    return None


def _has_manifest(folder: Path, manifest: Manifest) -> bool:
    with suppress(OSError, SpanhopError):
        return read_manifest(folder, "index") == manifest
    return False


def _map_in_place(path: Path, table: Mapping[str, Any], digest: str) -> MappedFile:
    if file := _mapped_if_the_same(path, table, digest):
        return file
    raise _replaced(path.parent)


def _map_if_unchanged(folder: Path, manifest: Manifest, sent: SharedIndex) -> MappedFile:
    if _has_manifest(folder, manifest):
        return sent.map_file()
    raise _replaced(folder)


def _replaced(folder: Path) -> SpanhopError:
    return SpanhopError(
        f"a worker finds another index at {folder} than the driver did, or none; "
        "leave an index in its place until the DataFrames that use it have been computed"
    )
