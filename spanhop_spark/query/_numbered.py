"""An open index as Spanhop's own folders use it: in vertex numbers, which count the ids in order from 0."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.common import format_size
from spanhop_spark.errors import InputError, UnknownVertex, option
from spanhop_spark.graph import (
    IN_MEMORY,
    UNKNOWN,
    ChecksumError,
    Id,
    IndexArrays,
    check_each,
    failed_checksum,
    load_arrays,
)
from spanhop_spark.query._techniques import complete_index, method_of, plan_index
from spanhop_spark.search import NO_VERTICES, Method, Turned
from spanhop_spark.store import read_manifest, read_stored

if TYPE_CHECKING:
    import pyarrow as pa


_ENORMOUS = 10**9  # Distances.
_BYTES_EACH = 12  # About, in Parquet.


class NumberedIndex:
    """On a worker the ``manifest`` is empty, since the driver has checked all that depends on it."""

    def __init__(
        self, stored: IndexArrays, manifest: dict[str, Any], folder: Path = Path("the spanner")
    ) -> None:
        self.stored, self.manifest, self.folder = stored, manifest, folder
        self.ids, self.method = stored.graph.ids, method_of(stored)
        self._stand_ins = NO_VERTICES

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> NumberedIndex:
        return read_stored(path, cls._of_folder)

    @classmethod
    def _of_folder(cls, folder: Path) -> NumberedIndex:
        manifest = read_manifest(folder, "index")
        if "arrays" in manifest:
            return cls(load_arrays(folder, manifest), manifest, folder)
        # The coordinator was too small to make the arrays. Labels would make opening too slow.
        from spanhop_spark.graph.tables import check_counts, read_tables

        check_counts(folder, graph := read_tables(folder, manifest), manifest)
        index = complete_index(plan_index(graph, False, IN_MEMORY), None, IN_MEMORY)
        return cls(index.opened(), manifest, folder)

    def turned(self) -> NumberedIndex:
        """The same index, whose distances are from each target to the source."""
        turned = copy.copy(self)
        turned.method = Turned(self.method)
        return turned

    def with_points(self, stored: IndexArrays, method: Method, stand_ins: Array) -> NumberedIndex:
        """An index with further vertices, each of which has the id of its stand-in."""
        more = copy.copy(self)
        more.stored, more.method, more._stand_ins = (
            stored,
            method,
            np.append(np.arange(len(self.ids)), stand_ins),
        )
        return more

    @contextmanager
    def checking(self) -> Iterator[None]:
        """For calls to ``method``: say which folder a wrong checksum is in."""
        try:
            yield
        except ChecksumError:
            raise failed_checksum(self.folder) from None

    def check_all(self) -> None:
        with self.checking():
            self.stored.check_all()

    def checked_ids(self, numbers: Array) -> pa.Array:
        if len(self._stand_ins):  # All checksums have passed.
            return self.ids.take(self._stand_ins[numbers])
        with self.checking():
            check_each(self.stored.guard, numbers)
        return self.ids.take(numbers)

    def legs(self, u: Id, v: Id) -> list[tuple[Id, Id, float]]:
        """The edges of the route from u to v, with their weights."""
        with self.checking():
            legs = self.method.legs(self.number(u), self.number(v))
        return [(self.ids.id_of(a), self.ids.id_of(b), weight) for a, b, weight in legs or ()]

    def stored_id(self, vertex: Any) -> Id:
        """The id as the index has it, which may be the integer that a text spells."""
        return self.ids.id_of(self.number(vertex))

    def number(self, vertex: Any) -> int:
        if (number := self.ids.find(vertex)) == UNKNOWN:
            self._check_beside(vertex)
            raise UnknownVertex(vertex)
        return number

    def numbers(self, vertices: Iterable[Any], strict: bool = True) -> Array:
        """Unless ``strict``, an id that is no vertex gets UNKNOWN."""
        import pyarrow as pa

        if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
            raise InputError(f"expected a list or an array of ids, not {vertices!r}")
        is_sequence = hasattr(vertices, "__getitem__") and not isinstance(vertices, Mapping)
        ids: Any = vertices if is_sequence else list(vertices)
        try:
            ids = ids.combine_chunks() if isinstance(ids, pa.ChunkedArray) else pa.array(ids)
            numbers = self.ids.find_all(ids.combine_chunks() if isinstance(ids, pa.ChunkedArray) else ids)
        except (pa.ArrowException, OverflowError, TypeError):  # Mixed or odd types.
            ids = ids.to_pylist() if isinstance(ids, pa.Array) else list(ids)
            numbers = np.array([self.ids.find(vertex) for vertex in ids], np.int64)
        if len(unknown := np.flatnonzero(numbers == UNKNOWN)):
            row = int(unknown[0])
            vertex = ids[row].as_py() if isinstance(ids, pa.Array) else ids[row]
            if strict:
                self._check_beside(vertex)
                raise UnknownVertex(vertex, row, len(unknown))
            self.check_all()  # A search may have gone astray in damaged data.
        return numbers

    def _check_beside(self, vertex: Any) -> None:
        """The search may have gone astray in damaged data. It has not, if the ids on both sides are sound."""
        below = self.ids.count_below(vertex)
        with self.checking():
            check_each(self.stored.guard, np.arange(max(below - 1, 0), min(below + 1, len(self.ids))))
        if below < len(self.ids) and str(self.ids.id_of(below)) == str(vertex):
            self.check_all()

    @property
    def has_all_edges(self) -> bool:
        return self.manifest["edges"] == self.manifest["input_edges"] and not self.manifest.get(
            "virtual_edges"
        )

    def require_exact(self, setting: str) -> None:
        """A radius or the nearest few, as ``setting`` asks, would lack rows in an approximate index."""
        stretch = self.manifest["stretch"]
        if (
            self.has_all_edges
            or stretch["certified"] == 1
            or (stretch["proven"] == 1 and not stretch["additive"])
        ):
            return
        raise InputError(
            f"this index is approximate, so {option(setting)} could miss vertices; build it with "
            f"{option('stretch', 1)}, or pass {option('approximate', True)} to go by its longer distances"
        )


def refuse_if_enormous(sources: int, targets: int, allowed: bool) -> None:
    if (count := sources * targets) > _ENORMOUS and not allowed:
        raise InputError(
            f"{sources:,} sources by {targets:,} targets are {count:,} distances, about "
            f"{format_size(count * _BYTES_EACH)}; name fewer with {option('sources')}, "
            f"or pass {option('allow_large', True)} to go on"
        )
