"""The ways of adding up distances. Each gives rows of a ``vertex`` and some sums, which are to be merged."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, Records, concatenate
from spanhop_spark.hierarchy import SWEPT_TOGETHER, Hierarchy, sums_by_sweeps
from spanhop_spark.query._searcher import Searcher
from spanhop_spark.query.bulk._costs import Costs
from spanhop_spark.query.bulk._job import SCRATCH_BYTES, Job, scratch_zeros
from spanhop_spark.query.bulk._pair_jobs import PairJob
from spanhop_spark.query.bulk._pair_plans import plan_pairs
from spanhop_spark.search import add_root, no_sums, sums_by_hops, sums_of_pairs

_BY_SWEEPS = "sweeps of a contraction hierarchy, side by side"
_BY_BITS = "breadth-first searches, side by side as bits"
_BY_SEARCHES = "searches of the whole graph, one by one"
_ROWS = 2**18
_MOST_WORDS = 4
# These four are seconds.
_LEVEL = 1.5e-9  # For an edge and a word, in one level of a search by bits.
_SWEEP = 3e-9  # For a vertex and a root.
_ADDING = 1e-8  # For a vertex, to add one root's distance to its sums.
_CONTRACTION = 5e-6  # For a vertex or a half-edge.
# A part's sums have a row for every vertex. So a part works this many seconds for each, at least and at most.
_LEAST_WORK, _MOST_WORK = 1e-6, 1e-4
_USUAL_PARTS = 64


class _Way(NamedTuple):
    seconds_each: float  # For a root.
    method: str
    together: int  # Roots to a search.


def as_sums(rows: Records) -> Array:
    return np.column_stack(rows.columns(rows.names[1:]))


def _as_rows(vertices: Array, sums: Array) -> Records:
    return Records(vertex=vertices, **{f"sum{i}": column.copy() for i, column in enumerate(sums.T)})


@dataclass(frozen=True)
class SumsOfPairs(Job):
    """The sums of some sources over some targets, from the rows of their pairs."""

    pairs: PairJob
    values: Array

    @classmethod
    def plan(
        cls, searcher: Searcher, sources: Array, targets: Array, radius: float, values: Array
    ) -> SumsOfPairs:
        pairs = plan_pairs(searcher, sources.astype(np.int32), targets.astype(np.int32), radius, nearest=None)
        return cls(pairs.method, pairs.seconds, len(sources), pairs, values)

    @property
    def parts(self) -> int:
        return self.pairs.parts

    def run(self, searcher: Searcher, part: int) -> Iterator[Records]:
        if sums := [_as_rows(*sums_of_pairs(rows, self.values)) for rows in self.pairs.run(searcher, part)]:
            yield concatenate(sums)


@dataclass(frozen=True)
class SumsOverRoots(Job):
    """Every vertex's sums over some roots, by searches from the roots against the edges."""

    roots: Array
    step: int  # Roots to a part.
    together: int  # Roots to a search.
    radius: float
    values: Array
    hierarchy: Hierarchy | None

    @property
    def parts(self) -> int:
        return math.ceil(len(self.roots) / self.step)

    def run(self, searcher: Searcher, part: int) -> Iterator[Records]:
        searcher.check_all()
        sums = self._sums(searcher, self.roots[part * self.step : (part + 1) * self.step])
        for first in range(0, len(sums), _ROWS):
            some = sums[first : first + _ROWS]
            yield _as_rows(np.arange(first, first + len(some), dtype=np.int32), some)

    def _sums(self, searcher: Searcher, roots: Array) -> Array:
        graph = searcher.graph.digraph
        if self.method == _BY_SWEEPS:
            hierarchy = self.hierarchy or searcher.hierarchy
            assert hierarchy
            return sums_by_sweeps(hierarchy, roots, self.radius, self.values, scratch_zeros)
        if self.method == _BY_BITS:
            return sums_by_hops(graph, roots, self.radius, self.values, words=self.together // 64)
        sums = no_sums(graph.vertices, self.values)
        for root in roots.tolist():
            add_root(sums, searcher.to_target(root), self.radius, self.values[root])
        return sums


def plan_over_roots(searcher: Searcher, roots: Array, radius: float, values: Array) -> SumsOverRoots:
    """The quickest way with what the index has."""
    graph, vertices = searcher.graph.digraph, searcher.graph.vertices
    ways = [_Way(Costs(searcher).row + _ADDING * vertices, _BY_SEARCHES, together=1)]
    if searcher.hierarchy and not searcher.landmarks:
        ways.append(_by_sweeps(vertices))
    if graph.each_weight and not searcher.landmarks:
        words = min(max(SCRATCH_BYTES // (24 * vertices), 1), _MOST_WORDS, math.ceil(len(roots) / 64))
        # A vertex is on as many levels as it has different distances to the roots.
        levels = min(_most_hops(searcher, roots), radius / graph.each_weight + 1, 64 * words)
        seconds_each = _LEVEL * levels * (graph.forward.half_edges + 4 * vertices) / 64
        ways.append(_Way(seconds_each, _BY_BITS, together=64 * words))
    return _over_roots(min(ways), roots, radius, values, vertices)


def with_a_new_hierarchy(
    job: SumsOverRoots, searcher: Searcher, contract: Callable[[], Hierarchy | None], to_beat: float
) -> SumsOverRoots | None:
    """The job by sweeps, if the index has no hierarchy and making one saves most of ``to_beat`` seconds."""
    graph = searcher.graph.digraph
    if searcher.hierarchy or searcher.landmarks:
        return None
    swept = _over_roots(_by_sweeps(graph.vertices), job.roots, job.radius, job.values, graph.vertices)
    seconds = swept.seconds + _CONTRACTION * (graph.vertices + graph.forward.half_edges)
    if 2 * seconds + 1 > to_beat or not (hierarchy := contract()):
        return None
    return replace(swept, hierarchy=hierarchy)


def _by_sweeps(vertices: int) -> _Way:
    return _Way(_SWEEP * vertices, _BY_SWEEPS, SWEPT_TOGETHER)


def _most_hops(searcher: Searcher, roots: Array) -> float:
    """The most hops from any vertex to the first root or the last, plus one."""
    rows = map(searcher.to_target, {int(roots[0]), int(roots[-1])})
    farthest = max(row.max(where=row < np.inf, initial=0) for row in rows)
    return 1 + farthest / searcher.graph.digraph.each_weight


def _over_roots(way: _Way, roots: Array, radius: float, values: Array, vertices: int) -> SumsOverRoots:
    seconds_each, method, together = way
    seconds = seconds_each * len(roots)
    for_a_part = min(max(seconds / _USUAL_PARTS, _LEAST_WORK * vertices), _MOST_WORK * vertices)
    step = together * max(round(for_a_part / seconds_each / together), 1)
    rows = vertices * math.ceil(len(roots) / step)
    return SumsOverRoots(method, seconds, rows, roots, step, together, radius, values, hierarchy=None)
