"""The columns that a pair's row may gain: its distance, its ``path``, and the sums along that."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array
from spanhop_spark.common import in_order
from spanhop_spark.graph import BACKWARD, UNKNOWN, scratch_zeros
from spanhop_spark.query._carried import carried_positions, sums_along
from spanhop_spark.query._numbered import NumberedIndex
from spanhop_spark.query.bulk._pair_jobs import PairJob
from spanhop_spark.search import BySearch, Forest, Routes

_ROUTES_TO_A_TASK = 2**10
_Parts = Iterator[tuple[slice, list[pa.Array]]]  # A few rows at a time, and their columns.


def free_name(name: str, taken: Collection[str], suffix: str = "_sum") -> str:
    """The name for a column, or its sum: the column's own, unless the result has one so named already."""
    while name.lower() in {each.lower() for each in taken}:
        name += suffix
    return name


@dataclass(frozen=True)
class RouteColumns:
    """Where there is no route, the path is empty and the sums are null."""

    paths: bool
    positions: Sequence[int]  # Among the index's carried columns.
    fields: Sequence[pa.Field]
    id_type: pa.DataType

    @classmethod
    def of(
        cls, index: NumberedIndex, paths: bool, along: Sequence[str], taken: Sequence[str]
    ) -> RouteColumns:
        """``taken`` are the names of the result's other columns."""
        id_type = pa.string() if index.ids.are_names else pa.int64()
        fields = [pa.field("path", pa.list_(id_type))] if paths else []
        positions = carried_positions(along, index.stored)
        for column in positions.values():
            name = free_name(column, [*taken, *(field.name for field in fields)])
            fields.append(pa.field(name, pa.float64()))
        return cls(paths, list(positions), fields, id_type)

    def for_pairs(self, index: NumberedIndex, sources: Array, targets: Array) -> _Parts:
        if not self.fields:
            return iter([(slice(None), [])])
        if self._needs_no_routes(index):
            sums = (index.method.sums(sources, targets, position) for position in self.positions)
            return iter([(slice(0, len(sources)), [pa.array(each, from_pandas=True) for each in sums])])
        return self._along(index, index.method.routes(sources, targets))

    def _needs_no_routes(self, index: NumberedIndex) -> bool:
        return not self.paths and index.method.has_sums(self.positions)

    def with_distances(
        self, index: NumberedIndex, sources: Array, targets: Array, threads: int | None
    ) -> _Parts:
        """As ``for_pairs``, with the distance as the first column. A pair with an UNKNOWN end gets nulls."""
        known, found = (sources != UNKNOWN) & (targets != UNKNOWN), np.zeros(len(sources))
        found[known] = index.method.distances(sources[known], targets[known], threads)
        distances = pa.array(found, mask=~known)

        def part(first: int, size: int) -> _Parts:
            own = slice(first, first + size)
            for rows, columns in self._for_known(index, sources[own], targets[own], known[own]):
                rows = slice(first + rows.start, first + rows.stop)
                yield rows, [distances[rows], *columns]

        if threads == 1 or not self.fields or not len(known):
            return part(0, len(known))
        return in_order(
            [part(first, _ROUTES_TO_A_TASK) for first in range(0, len(known), _ROUTES_TO_A_TASK)], "routes"
        )

    def _for_known(self, index: NumberedIndex, sources: Array, targets: Array, known: Array) -> _Parts:
        if not self.fields or not known.any():
            yield slice(0, len(known)), [pa.nulls(len(known), field.type) for field in self.fields]
            return
        # A part of the routes takes along the unknown rows that follow its pairs.
        starts = np.append(np.flatnonzero(known), len(known))
        starts[0] = 0
        for pairs, columns in self.for_pairs(index, sources[known], targets[known]):
            rows = slice(int(starts[pairs.start]), int(starts[pairs.stop]))
            if not known[rows].all():
                places = pa.array(np.cumsum(known[rows]) - 1, mask=~known[rows])
                columns = [column.take(places) for column in columns]
            yield rows, columns

    def for_rows_of(
        self, job: PairJob, finds: Array | None, index: NumberedIndex
    ) -> Callable[[Array, Array], _Parts]:
        """As ``for_pairs``, for the rows of a job, which may have left finds with their routes."""
        is_turned = index.method.side == BACKWARD
        if self.fields and finds is not None and (forest := Forest.of(finds, scratch_zeros, is_turned)):
            along = partial(sums_along, positions=self.positions, stored=index.stored)
            sums = list(forest.sums(len(self.positions), along)) if self.positions else []
            return partial(self._from_a_forest, index, forest, sums)
        if (
            not self._needs_no_routes(index)
            and index.method.follows_the_edges
            and job.prefers_trees(index.method)
        ):
            trees = BySearch(index.stored, by_heap=True)
            if is_turned:
                return lambda sources, targets: self._along(
                    index, trees.routes(targets, sources, 1 - job.side)
                )
            return lambda sources, targets: self._along(index, trees.routes(sources, targets, job.side))
        return partial(self.for_pairs, index)

    def _from_a_forest(
        self, index: NumberedIndex, forest: Forest, sums: Iterable[Array], sources: Array, targets: Array
    ) -> _Parts:
        nodes = forest.nodes(sources, targets)
        columns = [pa.array(each[nodes], from_pandas=True) for each in sums]
        if not self.paths:
            yield slice(None), columns
            return
        for rows, routes in _with_rows(forest.routes(nodes)):
            yield rows, [self.as_paths(index, routes), *(each[rows] for each in columns)]

    def _along(self, index: NumberedIndex, batches: Iterable[Routes]) -> _Parts:
        for rows, routes in _with_rows(batches):
            sums = self.sums_along(index, routes)
            paths = [self.as_paths(index, routes)] if self.paths else []
            yield rows, [*paths, *(pa.array(each, from_pandas=True) for each in sums)]

    def sums_along(self, index: NumberedIndex, routes: Routes) -> list[Array]:
        return sums_along(routes, self.positions, index.stored) if self.positions else []

    def as_paths(self, index: NumberedIndex, routes: Routes) -> pa.Array:
        if index.method.graph.vertices > len(index.ids):  # Points that were inserted have no ids.
            is_kept = routes.vertices < len(index.ids)
            routes = Routes(np.append(0, np.cumsum(is_kept))[routes.offsets], routes.vertices[is_kept])
        ids = index.checked_ids(routes.vertices).cast(self.id_type)
        return pa.ListArray.from_arrays(routes.offsets.astype(np.int32), ids)


def _with_rows(batches: Iterable[Routes]) -> Iterator[tuple[slice, Routes]]:
    first = 0
    for routes in batches:
        yield slice(first, first + routes.pairs), routes
        first += routes.pairs
