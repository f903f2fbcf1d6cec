"""Answering by breadth-first search, where every edge weighs the same."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from spanhop_spark.arrays import Array, compiled_in_place, for_these_types
from spanhop_spark.graph import BACKWARD, FORWARD, Digraph, Guard, Reach, check, may_reach
from spanhop_spark.search._breadth_first import hops_between, length_of_hops, route_of_hops
from spanhop_spark.search._frontier import UNLIMITED, Frontier
from spanhop_spark.search._method import NO_VERTICES, Method, SearchSpace
from spanhop_spark.search._whole_graph import whole_search_work

_EDGES_TO_A_TASK = 2**22  # With fewer, a batch of quick searches spends much of its time in Python.


class ByHops(Method):
    def __init__(self, space: SearchSpace, search_work: float) -> None:
        super().__init__(space)
        self._arguments = (space.graph, space.guard, space.reach, space.graph.each_weight)
        # With this many targets, one search of the whole graph beats a search for each.
        self._worth_a_row = whole_search_work(space.graph.forward) // (search_work + 20)
        self.pairs_to_a_task = max(Method.pairs_to_a_task, int(_EDGES_TO_A_TASK / (search_work + 20)))

    def distance(self, source: int, target: int) -> float:
        return self._pair(*self._arguments, self.space.frontier(), source, target, False)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(_pair, *self._arguments, self.space.frontier(), 0, 0, False)

    def route(self, source: int, target: int) -> Array:
        distance = self._pair(*self._arguments, self.space.frontier(), source, target, True)
        return route_of_hops(self.space.frontier()) if distance < np.inf else NO_VERTICES

    def pairs(self, sources: Array, targets: Array, found: Array) -> None:
        left = self._answer_runs(FORWARD, sources, targets, found, self._worth_a_row)
        _pairs(*self._arguments, self.space.frontier(), sources, targets, left, found)

    def pairs_by_target(self, sources: Array, targets: Array, found: Array) -> None:
        left = self._answer_runs(BACKWARD, sources, targets, found, self._worth_a_row)
        _pairs(*self._arguments, self.space.frontier(), sources, targets, left, found)


@compiled_in_place
def _pair(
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
def _pairs(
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
        found[i] = _pair(graph, guard, reach, weight, frontier, sources[i], targets[i], traced=False)
