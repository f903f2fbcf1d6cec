"""Answering by breadth-first search, where every edge weighs the same."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from spanhop_spark.common import Array, compiled_in_place, for_these_types
from spanhop_spark.index._method import Method, SearchSpace
from spanhop_spark.paths import (
    UNLIMITED,
    Adjacency,
    Frontier,
    Guard,
    check,
    hops_between,
    length_of_hops,
    route_of_hops,
    search_by_hops,
    whole_search_work,
)


class ByHops(Method):
    def __init__(self, space: SearchSpace, weight: float, search_work: float) -> None:
        super().__init__(space)
        self._weight, self._arguments = weight, (space.graph, space.guard, space.components, weight)
        # With so many targets, one search of the whole graph beats a search for each.
        self._worth_a_row = max(int(whole_search_work(space.graph, by_hops=True) / (search_work + 20)), 2)

    def distance(self, source: int, target: int) -> float:
        return self._pair(*self._arguments, self.space.frontier(), source, target, False)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(_pair, *self._arguments, self.space.frontier(), 0, 0, False)

    def route(self, source: int, target: int) -> Array:
        _pair(*self._arguments, self.space.frontier(), source, target, True)
        return route_of_hops(self.space.frontier())

    def pairs(self, sources: Array, targets: Array, found: Array) -> None:
        starts = np.flatnonzero(np.diff(sources, prepend=-1, append=-1))
        is_left = np.ones(len(found), bool)
        for run in np.flatnonzero(np.diff(starts) >= self._worth_a_row).tolist():
            part = slice(starts[run], starts[run + 1])
            found[part], is_left[part] = self.from_source(int(sources[part.start]))[targets[part]], False
        _pairs(*self._arguments, self.space.frontier(), sources, targets, np.flatnonzero(is_left), found)

    def row(self, source: int, targets: Array, found: Array) -> None:
        self.pairs(np.full(len(targets), source, np.int64), targets, found)

    def from_source(self, source: int) -> Array:
        self.space.check_all()
        found = np.empty(self.space.graph.vertices)
        search_by_hops(self.space.graph, self._weight, source, found)
        return found


@compiled_in_place
def _pair(
    graph: Adjacency,
    guard: Guard,
    components: Array,
    weight: float,
    frontier: Frontier,
    source: int,
    target: int,
    traced: bool,
) -> float:
    check(guard, source)
    check(guard, target)
    if components[source] != components[target]:
        return np.inf
    return length_of_hops(
        hops_between(graph, guard, frontier, source, target, len(components), traced, UNLIMITED), weight
    )


@compiled_in_place
def _pairs(
    graph: Adjacency,
    guard: Guard,
    components: Array,
    weight: float,
    frontier: Frontier,
    sources: Array,
    targets: Array,
    rows: Array,
    found: Array,
) -> None:
    for i in rows:
        found[i] = _pair(graph, guard, components, weight, frontier, sources[i], targets[i], False)
