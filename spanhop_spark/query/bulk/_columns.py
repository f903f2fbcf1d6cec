"""The columns that a pair's row may gain: its ``path``, the sums along that, and the names of its places."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, Records, places_in_runs
from spanhop_spark.graph import UNKNOWN
from spanhop_spark.query._carried import carried_positions, sums_along
from spanhop_spark.query._numbered import NumberedIndex
from spanhop_spark.query.bulk._pair_jobs import PairJob
from spanhop_spark.search import BySearch, Method, Routes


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

    def for_pairs(
        self, index: NumberedIndex, sources: Array, targets: Array
    ) -> Iterator[tuple[slice, list[pa.Array]]]:
        """For a few rows at a time: which they are, and their columns."""
        if not self.fields:
            return iter([(slice(None), [])])
        return self._columns(index, index.method.routes(sources, targets))

    def for_some_pairs(
        self, index: NumberedIndex, sources: Array, targets: Array
    ) -> Iterator[tuple[slice, list[pa.Array]]]:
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
        self, job: PairJob, index: NumberedIndex, rows: Records
    ) -> Iterator[tuple[slice, list[pa.Array]]]:
        """As ``for_pairs``. The routes of each root come from one tree, if that is quicker."""
        method = index.method
        if (
            not self.fields
            or not method.follows_the_edges
            or _seconds_by_pairs(job, method) < _seconds_by_trees(job)
        ):
            return self.for_pairs(index, rows.source, rows.vertex)
        trees = BySearch(index.stored, by_heap=True)
        return self._columns(index, trees.routes(rows.source, rows.vertex, job.side))

    def seconds_for(self, job: PairJob, method: Method) -> float:
        return min(_seconds_by_pairs(job, method), _seconds_by_trees(job)) if self.fields else 0.0

    def _columns(
        self, index: NumberedIndex, batches: Iterable[Routes]
    ) -> Iterator[tuple[slice, list[pa.Array]]]:
        first = 0
        for routes in batches:
            sums = sums_along(routes, self.positions, index.stored) if self.positions else []
            columns = [pa.array(each, from_pandas=True) for each in sums]
            if self.paths:
                ids = index.checked_ids(routes.vertices).cast(self.id_type)
                columns.insert(0, pa.ListArray.from_arrays(routes.offsets.astype(np.int32), ids))
            yield slice(first, first + routes.pairs), columns
            first += routes.pairs


def _seconds_by_pairs(job: PairJob, method: Method) -> float:
    return job.rows * method.seconds_for_a_route


def _seconds_by_trees(job: PairJob) -> float:
    return len(job.roots) * job.seconds_for_a_tree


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
