"""The method that needs only the edges: Dijkstra's search, perhaps guided, and breadth-first search."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, for_these_types, left_in_runs
from spanhop_spark.common import TUNING, per_thread
from spanhop_spark.graph import (
    FORWARD,
    IndexArrays,
    NewIndex,
    NumberedGraph,
    Reach,
    Resources,
    check,
    may_reach,
)
from spanhop_spark.search._frontier import PairSearch
from spanhop_spark.search._guided import choose_guides, guided_search, no_guides
from spanhop_spark.search._method import Method, Routes
from spanhop_spark.search._pairs import distance_between, last_route, mean_work
from spanhop_spark.search._whole_graph import whole_search_work
from spanhop_spark.store import QueryFacts

# With this many targets, one growing search from their source beats a guided search for each.
_WORTH_SHARING = 24
_EDGES_TO_A_TASK = 2**22  # With fewer, a batch of quick searches spends much of its time in Python.
_COST_OF_A_HEAP = 4  # An edge takes this many times as long with a heap as in a breadth-first search.


def for_plain_search(graph: NumberedGraph, resources: Resources) -> NewIndex:
    """The least index of a graph, to which other techniques add."""
    search = PairSearch.within(graph.digraph, resources)

    def trial(source: int, target: int) -> int:
        distance_between(search, source, target, FORWARD, 1, False)
        return search.work

    weight, work = search.each_weight, mean_work(trial, graph.reach)
    facts = QueryFacts("breadth-first search" if weight else "bidirectional search", weight, work)
    return NewIndex(graph, graph.arrays() | {"guides": no_guides(graph.digraph)}, facts)


def plain_work(index: NewIndex) -> float:
    """The work of a plain search for a pair, in edges that pass through a heap."""
    return index.facts.search_work / (_COST_OF_A_HEAP if index.facts.common_weight else 1)


def with_guides(index: NewIndex, resources: Resources) -> NewIndex:
    """The index stays as it is, unless a guided search does less work in trials."""
    guides = choose_guides(index.graph.digraph, index.graph.reach, plain_work(index), resources)
    return index.with_more({"guides": guides}, method="guided search") if guides.shape[1] else index


class _Plain(NamedTuple):
    search: PairSearch
    reach: Reach
    guides: Array

    @classmethod
    def of(cls, stored: IndexArrays, by_heap: bool) -> _Plain:
        graph = stored.graph
        return cls(PairSearch.of(graph.digraph, stored.guard, by_heap), graph.reach, stored.arrays["guides"])


class BySearch(Method):
    def __init__(self, stored: IndexArrays, by_heap: bool = False) -> None:
        """Only a search with a heap lets the routes of one vertex share its work."""
        super().__init__(stored)
        guides, work = stored.arrays["guides"], stored.queries.get("search_work", 0) + 20
        graph, by_heap = self.graph, by_heap or guides.shape[1] > 0 or not self.graph.each_weight
        self._own = per_thread(partial(_Plain.of, stored, by_heap))
        # For each side: with this many pairs, one search of the whole graph beats a search for each.
        # From a target, it would add up unequal weights in another order.
        self._worth_a_row = [graph.vertices / 8, np.inf]
        if not by_heap:
            self._worth_a_row = 2 * [whole_search_work(graph.forward) / work]
            self.pairs_to_a_task = max(Method.pairs_to_a_task, int(_EDGES_TO_A_TASK / work))

    def distance(self, source: int, target: int) -> float:
        return self._pair(self._own(), source, target, FORWARD, 1, False)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(_pair, self._own(), 0, 0, FORWARD, 1, False)

    def route(self, source: int, target: int) -> Array:
        return self._route(self._own(), source, target, FORWARD, 1)

    @cached_property
    def _route(self) -> Callable[..., Array]:
        return for_these_types(_route, self._own(), 0, 0, FORWARD, 1)

    def routes(self, sources: Array, targets: Array, side: int = FORWARD) -> Iterator[Routes]:
        """Consecutive pairs with one source share a search, or on the backward side those with one target."""
        pairs, done = np.array([sources, targets, left_in_runs((sources, targets)[side])], np.int64), 0
        while done < len(sources):
            routes = Routes(*_routes(self._own(), pairs, side, done, TUNING.route_vertices_at_a_time))
            yield routes
            done += routes.pairs

    def fill_pairs(self, sources: Array, targets: Array, found: Array, side: int = FORWARD) -> None:
        rows = self._answer_runs(side, sources, targets, found, self._worth_a_row[side])
        _pairs(self._own(), sources, targets, side, left_in_runs((sources, targets)[side]), rows, found)


@compiled_in_place
def _pair(plain: _Plain, source: int, target: int, side: int, sharers: int, traced: bool) -> float:
    search, reach, guides = plain
    check(search.guard, source)
    check(search.guard, target)
    if not may_reach(reach, source, target):
        return np.inf
    has_begun = search.state[0].root == (source if side == FORWARD else target)
    if guides.shape[1] and sharers < _WORTH_SHARING and not has_begun:
        return guided_search(search, guides, len(reach.heights.bytes) > 0, source, target)
    return distance_between(search, source, target, side, sharers, traced)


@compiled
def _route(plain: _Plain, source: int, target: int, side: int, sharers: int) -> Array:
    has_route = _pair(plain, source, target, side, sharers, True) < np.inf
    return last_route(plain.search) if has_route else np.empty(0, np.int64)


@compiled
def _routes(plain: _Plain, pairs: Array, side: int, done: int, most: int) -> tuple[Array, Array]:
    """The next routes, until they have ``most`` vertices. ``pairs`` has the sources, targets and sharers."""
    offsets, vertices = [0], [as_int64(0) for _ in range(0)]  # Numba needs the type of an empty list.
    while done < pairs.shape[1] and len(vertices) < most:
        vertices.extend(_route(plain, pairs[0, done], pairs[1, done], side, pairs[2, done]))
        offsets.append(len(vertices))
        done += 1
    return np.array(offsets), np.array(vertices)


@compiled_in_place
def _pairs(
    plain: _Plain, sources: Array, targets: Array, side: int, sharers: Array, rows: Array, found: Array
) -> None:
    for i in rows:
        found[i] = _pair(plain, sources[i], targets[i], side, sharers[i], False)
