"""The coordinator's part in contracting a graph: from the machines' reports to a core or a hierarchy."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    AnyArray,
    Array,
    Records,
    compiled_in_place,
    group_by_bin,
    integer_type,
    narrowest_among,
    read_only,
    types_that_hold,
)
from spanhop_spark.common import TUNING
from spanhop_spark.graph import Adjacency, Digraph
from spanhop_spark.hierarchy._cell_contraction import REPORTED_EDGES, STAYS, Core
from spanhop_spark.hierarchy._cells import Cells, cut_into_cells
from spanhop_spark.hierarchy._changing_graph import NO_MIDDLE
from spanhop_spark.hierarchy._hierarchy import Hierarchy

_LARGEST_CORE = 0.25  # A share of the vertices. Searching a larger core saves little and takes much memory.
_LARGEST_WHOLE = 2.0**52  # Two sums of whole numbers below this add up exactly.


class History(NamedTuple):
    """The passes so far. This is all that a checkpoint needs."""

    vertices: Array  # For each number that the reports use, the graph's vertex.
    reports: Sequence[Records]  # One for each pass.

    def arrays(self) -> dict[str, Array]:
        return {"pass_vertices": self.vertices} | {
            f"pass_{i}_{name}": column
            for i, report in enumerate(self.reports)
            for name, column in vars(report).items()
        }

    @classmethod
    def among(cls, arrays: Mapping[str, Array]) -> History | None:
        """The history that ``arrays`` gave, or None if these arrays have none."""
        if "pass_vertices" not in arrays:
            return None
        reports: list[Records] = []
        while f"pass_{len(reports)}_v" in arrays:
            columns = {name: arrays[f"pass_{len(reports)}_{name}"] for name in REPORTED_EDGES.names}
            reports.append(Records(**columns))
        return cls(arrays["pass_vertices"], reports)


class Passes:
    """A contraction that is under way.

    It numbers the vertices by their places in the first cells. So a cell's report has numbers that are close
    together, and the coordinator reads and writes its mapped files nearly in order, whatever the ids are.
    """

    def __init__(self, graph: Digraph, zeros: Callable[..., Array], earlier: History | None = None) -> None:
        self._graph, self._zeros, self._sides = graph, zeros, len(graph.sides)
        self._levels = zeros(graph.vertices, np.int32)
        numbers = self._copy(np.arange(graph.vertices, dtype=np.int32), np.dtype(np.int32))
        self._vertices = earlier.vertices if earlier else numbers
        self.core = Core.whole(graph, numbers, zeros(graph.vertices, np.int32))
        self.reports: list[Records] = []
        for report in earlier.reports if earlier else ():
            self.add(report)

    @property
    def history(self) -> History:
        return History(self._vertices, self.reports)

    def cut(self, cell_bytes: int) -> Cells | None:
        """Cut the ``core`` for the next pass. None if the edges of a single vertex take more than a cell."""
        cells = cut_into_cells(self.core.graph, cell_bytes, self._zeros, tightly=True)
        if cells and not self.reports:
            self._vertices = cells.members
            self.core = self.core._replace(numbers=cells.places)
        return cells

    def add(self, report: Records) -> None:
        """Take in the report of all cells of the ``core``. A vertex with no edge left leaves the core."""
        self.reports.append(report)
        for e in _upward(report):
            _raise_levels(e.v, e.u, e.level, self._levels)
        is_left = np.zeros(len(self._levels), bool)
        for e in _staying(report):
            is_left[e.v] = True
        left = np.flatnonzero(is_left).astype(np.int32)
        renumbered, size = self._zeros(len(is_left), np.int32), len(left)
        renumbered[left] = np.arange(size, dtype=np.int32)

        def listed() -> Iterator[Records]:
            for e in _staying(report):
                lists = e.side.astype(np.int64) * size + renumbered[e.v]
                yield e.select("weight", "remainder", "middle", "hops").assign(list=lists, u=renumbered[e.u])

        offsets, e = self._in_lists(
            listed, self._sides * size, ("u", "weight", "remainder", "middle", "hops")
        )
        sides = (offsets[side * size : (side + 1) * size + 1] for side in range(self._sides))
        self.core = Core(
            Digraph.of(*(Adjacency.over(side, e.u, e.weight) for side in sides)),
            remainders=AnyArray.of(e.remainder),
            middles=AnyArray.of(e.middle),
            hops=AnyArray.of(e.hops),
            numbers=read_only(left),
            levels=read_only(self._levels[left]),
        )

    @property
    def leave_a_small_core(self) -> bool:
        return self.core.graph.vertices < _LARGEST_CORE * self._graph.vertices

    def hierarchy(self) -> Hierarchy:
        """The hierarchy, after at least one pass. The ``core`` stays as it is."""
        vertices, ranks = self._graph.vertices, self._ranks()

        def listed() -> Iterator[Records]:
            for chunks in (*map(_upward, self.reports), _staying(self.reports[-1])):
                for e in chunks:
                    yield e.select("weight", "remainder").assign(
                        list=ranks[e.v].astype(np.int64) * self._sides + e.side,
                        u=ranks[e.u],
                        middle=ranks[np.where(e.middle == NO_MIDDLE, e.v, e.middle)],
                    )

        offsets, e = self._in_lists(listed, self._sides * vertices, ("u", "weight", "remainder", "middle"))
        _sort_by_weight(offsets, e.weight, e.remainder, e.u, e.middle)
        rank_type = integer_type(0, vertices - 1)
        rank_of_vertex, vertex_of_rank = self._zeros(vertices, rank_type), self._zeros(vertices, rank_type)
        rank_of_vertex[self._vertices] = ranks
        vertex_of_rank[ranks] = self._vertices
        is_whole = e.weight.sum() < _LARGEST_WHOLE and not any((each % 1).any() for each in _parts(e.weight))
        is_whole = is_whole and not e.remainder.any()
        return Hierarchy(
            Adjacency.over(
                self._copy(offsets, integer_type(0, len(e))),
                self._copy(e.u, rank_type),
                self._narrowed(e.weight),
            ),
            remainders=AnyArray.repeating(0) if is_whole else AnyArray.of(self._narrowed(e.remainder)),
            middles=AnyArray.of(self._copy(e.middle, rank_type)),
            ranks=AnyArray.of(rank_of_vertex),
            vertices=AnyArray.of(vertex_of_rank),
            sides=self._sides,
        )

    def _ranks(self) -> Array:
        """Rank the numbers by level, with the core on top. Within a level they stay in the order of place."""
        self._levels[self.core.numbers] = top = int(self._levels.max()) + 1
        ranks = self._zeros(len(self._levels), np.int32)
        group_by_bin(self._levels, top + 1, ranks)
        return ranks

    def _in_lists(
        self, chunks: Callable[[], Iterable[Records]], lists: int, names: Sequence[str]
    ) -> tuple[Array, Records]:
        """Sort the edges by their ``list``, by counting. It returns the offsets, and the named columns."""
        offsets = self._zeros(lists + 2, np.int64)
        for e in chunks():
            _count_off(e.list, offsets[2:], np.empty(len(e), np.int64))
        np.cumsum(offsets, out=offsets)
        columns = {name: self._zeros(offsets[-1], getattr(REPORTED_EDGES, name).dtype) for name in names}
        for e in chunks():  # This moves each offset from the start of its list to the end.
            _count_off(e.list, offsets[1:], places := np.empty(len(e), np.int64))
            for name, column in columns.items():
                column[places] = getattr(e, name)
        return offsets[:-1], Records(**columns)

    def _narrowed(self, values: Array) -> Array:
        types = np.bitwise_and.reduce([types_that_hold(each) for each in (values[:0], *_parts(values))])
        return self._copy(values, narrowest_among(types))

    def _copy(self, values: Array, kind: np.dtype) -> Array:
        copy = self._zeros(len(values), kind)
        copy[:] = values
        return copy


def _parts(values: Array) -> Iterator[Array]:
    return (
        values[first : first + TUNING.reported_edges_at_a_time]
        for first in range(0, len(values), TUNING.reported_edges_at_a_time)
    )


def _upward(report: Records) -> Iterator[Records]:
    """The edges of the vertices that were removed."""
    return (e[e.level != STAYS] for e in report.chunks(TUNING.reported_edges_at_a_time))


def _staying(report: Records) -> Iterator[Records]:
    return (e[e.level == STAYS] for e in report.chunks(TUNING.reported_edges_at_a_time))


@compiled_in_place
def _raise_levels(lower: Array, upper: Array, levels_of_lower: Array, levels: Array) -> None:
    for i, level in enumerate(levels_of_lower):
        levels[lower[i]] = level
        levels[upper[i]] = max(levels[upper[i]], level + 1)


@compiled_in_place
def _sort_by_weight(offsets: Array, weights: Array, remainders: Array, ends: Array, middles: Array) -> None:
    """An insertion sort. The machines have sorted each list, but its parts may arrive in another order."""
    for own in range(len(offsets) - 1):
        for i in range(offsets[own] + 1, offsets[own + 1]):
            while i > offsets[own] and weights[i - 1] > weights[i]:
                for reals in (weights, remainders):
                    reals[i - 1], reals[i] = reals[i], reals[i - 1]
                ends[i - 1], ends[i] = ends[i], ends[i - 1]
                middles[i - 1], middles[i] = middles[i], middles[i - 1]
                i -= 1


@compiled_in_place
def _count_off(lists: Array, counters: Array, places: Array) -> None:
    for i, own in enumerate(lists):
        places[i] = counters[own]
        counters[own] += 1
