"""The methods that need only the edges: Dijkstra's search, perhaps guided, and breadth-first search."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from spanhop_spark.arrays import Array, compiled_in_place, for_these_types
from spanhop_spark.common import per_thread
from spanhop_spark.graph import (
    BACKWARD,
    FORWARD,
    Digraph,
    Guard,
    IndexArrays,
    NewIndex,
    NumberedGraph,
    Reach,
    Resources,
    check,
    may_reach,
)
from spanhop_spark.search._breadth_first import hops_between, length_of_hops, route_of_hops
from spanhop_spark.search._dijkstra import length_of_route, meet, route
from spanhop_spark.search._frontier import UNLIMITED, Frontier, start
from spanhop_spark.search._guided import choose_guides, guided_search, no_guides
from spanhop_spark.search._method import NO_VERTICES, Method
from spanhop_spark.search._trials import mean_search_work
from spanhop_spark.search._whole_graph import whole_search_work
from spanhop_spark.store import QueryFacts

# With this many targets, one growing search from their source beats a guided search for each.
_WORTH_SHARING = 24
_EDGES_TO_A_TASK = 2**22  # With fewer, a batch of quick searches spends much of its time in Python.
_COST_OF_A_HEAP = 4  # An edge takes this many times as long with a heap as in a breadth-first search.


def for_plain_search(graph: NumberedGraph, resources: Resources) -> NewIndex:
    """The least index of a graph, to which other techniques add."""
    weight, work = graph.digraph.each_weight, mean_search_work(graph.digraph, graph.reach, resources)
    facts = QueryFacts("breadth-first search" if weight else "bidirectional search", weight, work)
    return NewIndex(graph, graph.arrays() | {"guides": no_guides(graph.digraph)}, facts)


def plain_work(index: NewIndex) -> float:
    """The work of a plain search for a pair, in edges that pass through a heap."""
    return index.facts.search_work / (_COST_OF_A_HEAP if index.facts.common_weight else 1)


def with_guides(index: NewIndex, to_beat: float, resources: Resources) -> NewIndex | None:
    """None unless a guided search does less work in trials."""
    guides = choose_guides(index.graph.digraph, index.graph.reach, to_beat, resources)
    return index.with_more({"guides": guides}, method="guided search") if guides.shape[1] else None


def plain_search(stored: IndexArrays) -> Method:
    is_by_hops = stored.queries.get("common_weight") and not stored.arrays["guides"].shape[1]
    return ByHops(stored) if is_by_hops else ByHeap(stored)


class ByHeap(Method):
    def __init__(self, stored: IndexArrays) -> None:
        super().__init__(stored)
        self._frontier = per_thread(partial(Frontier.of, self.graph.vertices))
        self._arguments = (self.graph, self.guard, self.reach, stored.arrays["guides"])

    def distance(self, source: int, target: int) -> float:
        return self._pair(*self._arguments, self._frontier(), source, target)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(_pair_by_heap, *self._arguments, self._frontier(), 0, 0)

    def route(self, source: int, target: int) -> Array:
        return route(self._frontier()) if self.distance(source, target) < np.inf else NO_VERTICES

    def fill_pairs(self, sources: Array, targets: Array, found: Array, side: int = FORWARD) -> None:
        _pairs_by_heap(*self._arguments, self._frontier(), sources, targets, side == BACKWARD, found)

    def _fill_row(self, source: int, targets: Array, found: Array) -> None:
        if 8 * len(targets) > self.graph.vertices:
            found[:] = self.from_source(source)[targets]
        else:
            super()._fill_row(source, targets, found)


class ByHops(Method):
    def __init__(self, stored: IndexArrays) -> None:
        super().__init__(stored)
        self._frontier = per_thread(partial(Frontier.of, self.graph.vertices))
        self._arguments = (self.graph, self.guard, self.reach, self.graph.each_weight)
        work = stored.queries["search_work"] + 20
        # With this many targets, one search of the whole graph beats a search for each.
        self._worth_a_row = whole_search_work(self.graph.forward) // work
        self.pairs_to_a_task = max(Method.pairs_to_a_task, int(_EDGES_TO_A_TASK / work))

    def distance(self, source: int, target: int) -> float:
        return self._pair(*self._arguments, self._frontier(), source, target, False)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(_pair_by_hops, *self._arguments, self._frontier(), 0, 0, False)

    def route(self, source: int, target: int) -> Array:
        distance = self._pair(*self._arguments, self._frontier(), source, target, True)
        return route_of_hops(self._frontier()) if distance < np.inf else NO_VERTICES

    def fill_pairs(self, sources: Array, targets: Array, found: Array, side: int = FORWARD) -> None:
        left = self._answer_runs(side, sources, targets, found, self._worth_a_row)
        _pairs_by_hops(*self._arguments, self._frontier(), sources, targets, left, found)


@compiled_in_place
def _pair_by_heap(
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
def _pairs_by_heap(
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
            found[i] = _pair_by_heap(graph, guard, reach, guides, frontier, sources[i], targets[i])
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


@compiled_in_place
def _pair_by_hops(
    graph: Digraph,
    guard: Guard,
    reach: Reach,
    weight: float,
    frontier: Frontier,
    source: int,
    target: int,
    traced: bool,
) -> float:
    check(guard, source)
    check(guard, target)
    if not may_reach(reach, source, target):
        return np.inf
    hops = hops_between(graph, guard, frontier, source, target, graph.forward.vertices, traced, UNLIMITED)
    return length_of_hops(hops, weight)


@compiled_in_place
def _pairs_by_hops(
    graph: Digraph,
    guard: Guard,
    reach: Reach,
    weight: float,
    frontier: Frontier,
    sources: Array,
    targets: Array,
    rows: Array,
    found: Array,
) -> None:
    for i in rows:
        found[i] = _pair_by_hops(graph, guard, reach, weight, frontier, sources[i], targets[i], traced=False)
