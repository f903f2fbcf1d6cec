"""Answering by Dijkstra's search, from both ends or with guides, for any weights."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from spanhop_spark.arrays import Array, compiled_in_place, for_these_types
from spanhop_spark.graph import BACKWARD, FORWARD, Digraph, Guard, Reach, check, may_reach
from spanhop_spark.search._dijkstra import length_of_route, meet, route
from spanhop_spark.search._frontier import UNLIMITED, Frontier, start
from spanhop_spark.search._guided import guided_search
from spanhop_spark.search._method import NO_VERTICES, Method, SearchSpace

# With this many targets, one growing search from their source beats a guided search for each.
_WORTH_SHARING = 24


class ByHeap(Method):
    def __init__(self, space: SearchSpace, guides: Array) -> None:
        super().__init__(space)
        self._arguments = (space.graph, space.guard, space.reach, guides)

    def distance(self, source: int, target: int) -> float:
        return self._pair(*self._arguments, self.space.frontier(), source, target)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(_pair, *self._arguments, self.space.frontier(), 0, 0)

    def route(self, source: int, target: int) -> Array:
        return route(self.space.frontier()) if self.distance(source, target) < np.inf else NO_VERTICES

    def pairs(self, sources: Array, targets: Array, found: Array) -> None:
        _pairs(*self._arguments, self.space.frontier(), sources, targets, by_target=False, found=found)

    def pairs_by_target(self, sources: Array, targets: Array, found: Array) -> None:
        _pairs(*self._arguments, self.space.frontier(), sources, targets, by_target=True, found=found)

    def row(self, source: int, targets: Array, found: Array) -> None:
        if 8 * len(targets) > self.space.graph.vertices:
            found[:] = self.from_source(source)[targets]
        else:
            super().row(source, targets, found)


@compiled_in_place
def _pair(
    graph: Digraph,
    guard: Guard,
    reach: Reach,
    guides: Array,
    frontier: Frontier,
    source: int,
    target: int,
) -> float:
    check(guard, source)
    check(guard, target)
    if not may_reach(reach, source, target):
        return np.inf
    if guides.shape[1]:
        is_directed = len(reach.heights.bytes) > 0
        return guided_search(graph.forward, guard, guides, is_directed, frontier, source, target)
    start(frontier, FORWARD, source)
    meet(graph, guard, frontier, target, enough=0.0, limit=np.inf, targets=1, budget=UNLIMITED)
    return length_of_route(frontier, FORWARD)


@compiled_in_place
def _pairs(
    graph: Digraph,
    guard: Guard,
    reach: Reach,
    guides: Array,
    frontier: Frontier,
    sources: Array,
    targets: Array,
    by_target: bool,
    found: Array,
) -> None:
    """Pairs with one source are consecutive, or else those with one target. They share a search from it."""
    roots, others = (targets, sources) if by_target else (sources, targets)
    searched = Digraph(graph.backward, graph.forward) if by_target else graph
    end, shares = 0, False
    for i, root in enumerate(roots):
        if i == end:
            while end < len(roots) and roots[end] == root:
                end += 1
            shares = end - i >= (_WORTH_SHARING if guides.shape[1] else 2)
            start(frontier, FORWARD, root)
        check(guard, root)
        check(guard, others[i])
        if not shares:
            found[i] = _pair(graph, guard, reach, guides, frontier, sources[i], targets[i])
        elif may_reach(reach, sources[i], targets[i]):
            found[i] = meet(
                searched,
                guard,
                frontier,
                others[i],
                enough=0.0,
                limit=np.inf,
                targets=end - i,
                budget=UNLIMITED,
            )
            if found[i] < np.inf:  # A route is always summed from its source on.
                found[i] = length_of_route(frontier, BACKWARD if by_target else FORWARD)
        else:
            found[i] = np.inf
