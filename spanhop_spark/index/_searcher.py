"""Every kind of query, in vertex numbers."""

from __future__ import annotations

import itertools
import threading

import numpy as np

from spanhop_spark.common import Array, compiled_in_place
from spanhop_spark.index._landmarks import Landmarks, Leg
from spanhop_spark.paths import (
    BLOCK,
    FORWARD,
    Adjacency,
    Frontier,
    Guard,
    check,
    check_each,
    for_each,
    guided_search,
    length_of_route,
    meet,
    read_only,
    route,
    search_whole_graph,
    settle_next,
    start,
)

_PAIRS_TO_A_TASK = 128
# With this many targets, one growing search from their source beats a guided search for each.
_WORTH_SHARING = 24


class Searcher:
    """Safe to share between threads: the arrays are only read, and each thread has its own frontier."""

    def __init__(self, arrays: dict[str, Array], guard: Guard) -> None:
        self.arrays, self.guard = {name: read_only(array) for name, array in arrays.items()}, guard
        self.graph = Adjacency.over(arrays["offsets"], arrays["neighbours"], arrays["weights"])
        self._common = (self.graph, guard, self.arrays["components"], self.arrays["guides"])
        self._local = threading.local()
        self.landmarks = Landmarks.among(self.arrays)

    def _frontier(self) -> Frontier:
        try:
            return self._local.frontier
        except AttributeError:
            self._local.frontier = Frontier.of(self.graph.vertices)
            return self._local.frontier

    def check_all(self) -> None:
        check_each(self.guard, np.flatnonzero(~self.guard.passed) * BLOCK)

    def distance(self, source: int, target: int) -> float:
        found = _pair(*self._common, self._frontier(), source, target)
        return min(found, self.landmarks.through(source, target)) if self.landmarks else found

    def legs(self, source: int, target: int) -> list[Leg] | None:
        """The edges of the route; None if there is no route."""
        found = _pair(*self._common, self._frontier(), source, target)
        if self.landmarks and self.landmarks.through(source, target) < found:
            return self.landmarks.legs(self.guard, source, target)
        if found == np.inf:
            return None
        vertices = route(self._frontier())
        check_each(self.guard, vertices)
        return [(v, u, self._weight(v, u)) for v, u in itertools.pairwise(vertices.tolist())]

    def _weight(self, v: int, u: int) -> float:
        edges = slice(self.graph.starts[v], self.graph.ends[v])
        return float(self.graph.weights[edges][self.graph.neighbours[edges] == u][0])

    def distances(self, sources: Array, targets: Array, threads: int | None) -> Array:
        if len(sources) > 64 and 4 * len(np.unique(targets[:4096])) < len(np.unique(sources[:4096])):
            sources, targets = targets, sources  # It is the targets that repeat.
        rows = np.argsort(sources)
        sources, targets, found = (
            sources[rows].astype(np.int64),
            targets[rows].astype(np.int64),
            np.empty(len(rows)),
        )
        cuts = np.unique(np.searchsorted(sources, sources[::_PAIRS_TO_A_TASK])).tolist()

        def work(part: slice, frontier: Frontier) -> None:
            _pairs(*self._common, frontier, sources[part], targets[part], found[part])

        parts = itertools.starmap(slice, itertools.pairwise([*cuts, len(rows)]))
        for_each(parts, work, self.graph.vertices, threads)
        if self.landmarks:
            self.landmarks.shorten(sources, targets, found)
        in_callers_order = np.empty_like(found)
        in_callers_order[rows] = found
        return in_callers_order

    def from_source(self, source: int) -> Array:
        self.check_all()
        found = np.empty(self.graph.vertices)
        search_whole_graph(self.graph, np.array([source]), found)
        if self.landmarks:
            self.landmarks.shorten_from(source, found)
        return found

    def matrix(self, sources: Array, targets: Array, threads: int | None) -> Array:
        found, targets = np.empty((len(sources), len(targets))), targets.astype(np.int64)

        def work(i: int, frontier: Frontier) -> None:
            if 8 * len(targets) > self.graph.vertices:
                found[i] = self.from_source(int(sources[i]))[targets]
            else:
                repeated = np.full(len(targets), sources[i], np.int64)
                _pairs(*self._common, frontier, repeated, targets, found[i])
                if self.landmarks:
                    self.landmarks.shorten(repeated, targets, found[i])

        for_each(range(len(sources)), work, self.graph.vertices, threads)
        return found

    def nearest(self, source: int, count: int) -> tuple[Array, Array]:
        count = min(count, self.graph.vertices - 1)
        if self.landmarks:
            found = self.from_source(source)
            found[source] = np.inf
            vertices = np.argsort(found, kind="stable")[: min(count, np.count_nonzero(found < np.inf))]
            return vertices, found[vertices]
        vertices, found = np.empty(count, np.int64), np.empty(count)
        count = _nearest(self.graph, self.guard, self._frontier(), source, vertices, found)
        return vertices[:count], found[:count]


@compiled_in_place
def _pair(
    graph: Adjacency,
    guard: Guard,
    components: Array,
    guides: Array,
    frontier: Frontier,
    source: int,
    target: int,
) -> float:
    check(guard, source)
    check(guard, target)
    if components[source] != components[target]:
        return np.inf
    if guides.shape[1]:
        return guided_search(graph, guard, guides, frontier, source, target)
    start(frontier, FORWARD, source)
    meet(graph, guard, frontier, target, 0.0, np.inf, 1)
    return length_of_route(frontier)


@compiled_in_place
def _pairs(
    graph: Adjacency,
    guard: Guard,
    components: Array,
    guides: Array,
    frontier: Frontier,
    sources: Array,
    targets: Array,
    found: Array,
) -> None:
    """Pairs with one source are consecutive."""
    end, shares = 0, False
    for i, source in enumerate(sources):
        if i == end:
            while end < len(sources) and sources[end] == source:
                end += 1
            shares = end - i >= (_WORTH_SHARING if guides.shape[1] else 2)
            start(frontier, FORWARD, source)
        check(guard, source)
        check(guard, targets[i])
        if shares and components[source] == components[targets[i]]:
            meet(graph, guard, frontier, targets[i], 0.0, np.inf, end - i)
            found[i] = length_of_route(frontier)
        else:
            found[i] = _pair(graph, guard, components, guides, frontier, source, targets[i])


@compiled_in_place
def _nearest(
    graph: Adjacency, guard: Guard, frontier: Frontier, source: int, vertices: Array, found: Array
) -> int:
    start(frontier, FORWARD, source)
    count = 0
    while count < len(vertices) and frontier.sides[FORWARD].size:
        check(guard, frontier.heaps[FORWARD, 0].vertex)
        v = settle_next(graph, frontier)
        if v != source:
            vertices[count], found[count] = v, frontier.labels[FORWARD, v].distance
            count += 1
    return count
