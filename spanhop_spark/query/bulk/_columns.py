"""The columns that a pair's row may gain: its ``path``, the sums along that, and the names of its places."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, Records, places_in_runs
from spanhop_spark.graph import UNKNOWN, scratch_zeros
from spanhop_spark.query._carried import carried_positions, sums_along
from spanhop_spark.query._numbered import NumberedIndex
from spanhop_spark.query.bulk._pair_jobs import PairJob
from spanhop_spark.search import BySearch, Forest, Routes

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
        return self._along(index, index.method.routes(sources, targets))

    def for_some_pairs(self, index: NumberedIndex, sources: Array, targets: Array) -> _Parts:
        """As ``for_pairs``, where a pair with an UNKNOWN end gets nulls."""
        known = (sources != UNKNOWN) & (targets != UNKNOWN)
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
        if self.fields and finds is not None and (forest := Forest.of(finds, scratch_zeros)):
            along = partial(sums_along, positions=self.positions, stored=index.stored)
            sums = list(forest.sums(len(self.positions), along)) if self.positions else []
            return partial(self._from_a_forest, index, forest, sums)
        if self.fields and index.method.follows_the_edges and job.prefers_trees(index.method):
            trees = BySearch(index.stored, by_heap=True)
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
            yield rows, [self._paths(index, routes), *(each[rows] for each in columns)]

    def _along(self, index: NumberedIndex, batches: Iterable[Routes]) -> _Parts:
        for rows, routes in _with_rows(batches):
            sums = sums_along(routes, self.positions, index.stored) if self.positions else []
            paths = [self._paths(index, routes)] if self.paths else []
            yield rows, [*paths, *(pa.array(each, from_pandas=True) for each in sums)]

    def _paths(self, index: NumberedIndex, routes: Routes) -> pa.Array:
        ids = index.checked_ids(routes.vertices).cast(self.id_type)
        return pa.ListArray.from_arrays(routes.offsets.astype(np.int32), ids)


def _with_rows(batches: Iterable[Routes]) -> Iterator[tuple[slice, Routes]]:
    first = 0
    for routes in batches:
        yield slice(first, first + routes.pairs), routes
        first += routes.pairs


@dataclass(frozen=True)
class PlaceNames:
    """An entry for each place, in the order of the vertices and then of the names."""

    vertices: Array
    names: pa.Array

    @classmethod
    def of(cls, vertices: Array, names: pa.Array) -> PlaceNames:
        keys = [("vertex", "ascending"), ("name", "ascending")]
        order = pc.sort_indices(pa.table({"vertex": vertices, "name": names}), keys)
        return cls(vertices[order.to_numpy()], names.take(order))

    def at(self, vertices: Array, most: int | None = None) -> tuple[Array, Array]:
        """For each place at these vertices, up to ``most`` at one: the vertex's row, and the place."""
        first = np.searchsorted(self.vertices, vertices)
        counts = np.searchsorted(self.vertices, vertices, "right") - first
        rows = np.repeat(np.arange(len(vertices)), counts if most is None else np.minimum(counts, most))
        return rows, first[rows] + places_in_runs(rows)


def rows_of_places(
    pairs: Records, sources: PlaceNames | None, targets: PlaceNames | None, nearest: int | None
) -> tuple[Array, list[pa.Array]]:
    """For each pair of places: its row among the ``pairs`` of vertices, and the names.

    For the ``nearest`` few, the pairs must hold all rows of their sources.
    """
    rows, names = np.arange(len(pairs)), []
    if targets:
        rows, places = targets.at(pairs.vertex, nearest)
        if nearest is not None:
            order = np.lexsort((places, pairs.distance[rows], pairs.source[rows]))
            order = order[places_in_runs(pairs.source[rows][order]) < nearest]
            rows, places = rows[order], places[order]
        names = [targets.names.take(places)]
    if sources:
        copies, places = sources.at(pairs.source[rows])
        rows, names = rows[copies], [sources.names.take(places), *(each.take(copies) for each in names)]
    return rows, names
