"""Answering by Dijkstra's search, from both ends or with guides. It suits any weights."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from spanhop_spark.common import AnyArray, Array, compiled_in_place, for_these_types, integer_at
from spanhop_spark.index._method import Method, SearchSpace
from spanhop_spark.paths import (
    BACKWARD,
    FORWARD,
    UNLIMITED,
    Adjacency,
    Frontier,
    Guard,
    check,
    guided_search,
    length_of_route,
    meet,
    route,
    start,
)

# With this many targets, one growing search from their source beats a guided search for each.
_WORTH_SHARING = 24


class ByHeap(Method):
    def __init__(self, space: SearchSpace, guides: Array) -> None:
        super().__init__(space)
        self._arguments = (space.graph, space.guard, space.components, guides)

    def distance(self, source: int, target: int) -> float:
        return self._pair(*self._arguments, self.space.frontier(), source, target)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(_pair, *self._arguments, self.space.frontier(), 0, 0)

    def route(self, source: int, target: int) -> Array:
        self.distance(source, target)
        return route(self.space.frontier())

    def pairs(self, sources: Array, targets: Array, found: Array) -> None:
        _pairs(*self._arguments, self.space.frontier(), sources, targets, False, found)

    def pairs_by_target(self, sources: Array, targets: Array, found: Array) -> None:
        _pairs(*self._arguments, self.space.frontier(), targets, sources, True, found)

    def row(self, source: int, targets: Array, found: Array) -> None:
        if 8 * len(targets) > self.space.graph.vertices:
            found[:] = self.from_source(source)[targets]
        else:
            self.pairs(np.full(len(targets), source, np.int64), targets, found)


@compiled_in_place
def _pair(
    graph: Adjacency,
    guard: Guard,
    components: AnyArray,
    guides: Array,
    frontier: Frontier,
    source: int,
    target: int,
) -> float:
    check(guard, source)
    check(guard, target)
    if integer_at(components, source) != integer_at(components, target):
        return np.inf
    if guides.shape[1]:
        return guided_search(graph, guard, guides, frontier, source, target)
    start(frontier, FORWARD, source)
    meet(graph, guard, frontier, target, 0.0, np.inf, 1, UNLIMITED)
    return length_of_route(frontier, FORWARD)


@compiled_in_place
def _pairs(
    graph: Adjacency,
    guard: Guard,
    components: AnyArray,
    guides: Array,
    frontier: Frontier,
    sources: Array,
    targets: Array,
    is_reversed: bool,
    found: Array,
) -> None:
    """Pairs with one source are consecutive. With ``is_reversed``, a route is summed from its target on."""
    end, shares = 0, False
    for i, source in enumerate(sources):
        if i == end:
            while end < len(sources) and sources[end] == source:
                end += 1
            shares = end - i >= (_WORTH_SHARING if guides.shape[1] else 2)
            start(frontier, FORWARD, source)
        check(guard, source)
        check(guard, targets[i])
        if shares and integer_at(components, source) == integer_at(components, targets[i]):
            meet(graph, guard, frontier, targets[i], 0.0, np.inf, end - i, UNLIMITED)
            found[i] = length_of_route(frontier, FORWARD)
        else:
            found[i] = _pair(graph, guard, components, guides, frontier, source, targets[i])
        if is_reversed and found[i] < np.inf:
            found[i] = length_of_route(frontier, BACKWARD)
