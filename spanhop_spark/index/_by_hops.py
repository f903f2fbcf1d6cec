"""Answering by breadth-first search, where every edge weighs the same."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from spanhop_spark.common import AnyArray, Array, compiled_in_place, for_these_types, integer_at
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
    whole_search_work,
)


class ByHops(Method):
    def __init__(self, space: SearchSpace, search_work: float) -> None:
        super().__init__(space)
        self._arguments = (space.graph, space.guard, space.components, space.graph.each_weight)
        # With so many targets, one search of the whole graph beats a search for each.
        self._worth_a_row = max(int(whole_search_work(space.graph) / (search_work + 20)), 2)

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


@compiled_in_place
def _pair(
    graph: Adjacency,
    guard: Guard,
    components: AnyArray,
    weight: float,
    frontier: Frontier,
    source: int,
    target: int,
    traced: bool,
) -> float:
    check(guard, source)
    check(guard, target)
    if integer_at(components, source) != integer_at(components, target):
        return np.inf
    return length_of_hops(
        hops_between(graph, guard, frontier, source, target, graph.vertices, traced, UNLIMITED), weight
    )


@compiled_in_place
def _pairs(
    graph: Adjacency,
    guard: Guard,
    components: AnyArray,
    weight: float,
    frontier: Frontier,
    sources: Array,
    targets: Array,
    rows: Array,
    found: Array,
) -> None:
    for i in rows:
        found[i] = _pair(graph, guard, components, weight, frontier, sources[i], targets[i], False)
