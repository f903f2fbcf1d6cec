"""Searches over the whole graph: Dijkstra's, or a breadth-first one if every edge weighs the same."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from spanhop_spark.arrays import (
    Array,
    as_int64,
    compiled,
    compiled_in_place,
    integer_at,
    prefetch_items,
    real_at,
    vertex_at,
)
from spanhop_spark.common import for_each, interruptibly
from spanhop_spark.graph import IN_MEMORY, Adjacency, Digraph, Resources, edges_of
from spanhop_spark.search._heap import drop_stale, pop, push

_NO_GRAPH = Adjacency.without_edges(0)
_NO_PARENTS = np.empty(0, np.int32)
_SECONDS_FOR_WORK = 1.5e-9
_HOPS_PER_HEAP = 16  # A breadth-first search is up to this many times as quick as one with a heap.
_IN_THE_CACHE = 2**18  # Vertices.
_AHEAD = 8  # Vertices. A breadth-first search asks for their lists this much before it reads them.


def search_whole_graph(
    graph: Adjacency, sources: Array, distances: Array, parents: Array | None = None
) -> None:
    """Fill in each vertex's distance from the nearest of the distinct sources, and its parent.

    A source is its own parent.
    """
    sources = np.array(sources, np.uint32, ndmin=1)
    distances[:] = np.inf
    if graph.each_weight and parents is None:
        by_hops = partial(_search_by_hops, graph, graph.each_weight, sources, distances)
        return interruptibly(by_hops, graph.half_edges // _HOPS_PER_HEAP)
    distances[sources] = 0.0
    if parents is not None:
        parents[sources] = sources
    parents = _NO_PARENTS if parents is None else parents
    interruptibly(partial(_search, graph, _NO_GRAPH, sources, distances, parents), graph.half_edges)


def search_on(graph: Adjacency, more: Digraph, distances: Array, parents: Array | None = None) -> None:
    """Lower the distances of an earlier search, now that the edges of ``more`` count too."""
    parents = _NO_PARENTS if parents is None else parents
    starts = _shortened_by(more.backward, distances, parents)
    interruptibly(partial(_search, graph, more.forward, starts, distances, parents), graph.half_edges)


@compiled
def _shortened_by(more: Adjacency, distances: Array, parents: Array) -> Array:
    shortened, count = np.empty(more.vertices, np.uint32), 0
    for v in range(more.vertices):
        before = distances[v]
        for i in range(*edges_of(more, v)):
            u = vertex_at(more.neighbours, i)
            if distances[u] + real_at(more.weights, i) < distances[v]:
                distances[v] = distances[u] + real_at(more.weights, i)
                if len(parents):
                    parents[v] = u
        if distances[v] < before:
            shortened[count] = v
            count += 1
    return shortened[:count]


@compiled
def _search(graph: Adjacency, more: Adjacency, starts: Array, distances: Array, parents: Array) -> None:
    room = graph.vertices + graph.vertices // 4 + 8  # When it is full, the stale entries go.
    keys, queued = np.empty(room + 4, np.int64), np.empty(room, np.uint32)
    improved = np.empty(graph.vertices + 1, np.uint32)
    bits, size = distances.view(np.int64), np.uint64(0)  # Doubles that are not negative sort as their bits.
    for v in starts:
        size = push(keys, queued, size, bits[v], v)
    while size:
        key, v = keys[0], queued[0]
        size = pop(keys, queued, size)
        if key != bits[v]:
            continue
        if size:  # The next vertex is most likely the one on top.
            soon = integer_at(graph.starts, queued[0])
            prefetch_items(graph.neighbours, soon, soon + _AHEAD)
            prefetch_items(graph.weights, soon, soon + _AHEAD)
        for turn in range(2 if more.vertices else 1):
            count = _relax(more, v, distances, improved) if turn else _relax(graph, v, distances, improved)
            for j in range(count):
                u = improved[j]
                if size == np.uint64(room):
                    size = drop_stale(keys, queued, size, bits)
                size = push(keys, queued, size, bits[u], u)
                if len(parents):
                    parents[u] = v


@compiled_in_place
def _relax(graph: Adjacency, v: int, distances: Array, improved: Array) -> np.uint64:
    """List the neighbours that v brings nearer, and return how many. Finding them takes no branch."""
    base, count = distances[v], np.uint64(0)
    first, end = edges_of(graph, v)
    for i in range(first, end):
        u, through = vertex_at(graph.neighbours, i), base + real_at(graph.weights, i)
        improved[count] = u
        count += np.uint64(through < distances[u])
        distances[u] = min(through, distances[u])
    return count


@compiled
def _search_by_hops(graph: Adjacency, weight: float, sources: Array, distances: Array) -> None:
    queue, is_seen = np.empty(graph.vertices + 1, np.uint32), np.zeros(graph.vertices, np.bool_)
    for at, v in enumerate(sources):
        queue[at], is_seen[v] = v, True
    first, size, length = 0, np.uint64(len(sources)), 0.0
    while first < as_int64(size):
        end = as_int64(size)
        for at in range(first, end):
            if at + 2 * _AHEAD < end:
                later, soon = as_int64(queue[at + 2 * _AHEAD]), integer_at(graph.starts, queue[at + _AHEAD])
                prefetch_items(graph.starts, later, later + 1)
                prefetch_items(graph.neighbours, soon, soon + 8)
            distances[queue[at]] = length
            for i in range(*edges_of(graph, queue[at])):
                u = vertex_at(graph.neighbours, i)
                queue[size] = u
                size += np.uint64(not is_seen[u])
                is_seen[u] = True
        first, length = end, length + weight


def whole_search_work(graph: Adjacency) -> int:
    """About how long a search of the whole graph takes, counted in edges or entries of a label scanned."""
    return 2 * graph.half_edges + (10 if graph.each_weight else 60) * graph.vertices


def seconds_to_search(graph: Adjacency) -> float:
    """A heap's search of a graph that is larger than the processor's cache waits for memory."""
    is_slow = not graph.each_weight and graph.vertices > _IN_THE_CACHE
    return _SECONDS_FOR_WORK * whole_search_work(graph) * (2 if is_slow else 1)


def bytes_to_search(graph: Adjacency, by_heap: bool = False) -> int:
    """The most that a search takes beside its distances: a heap at its fullest, or a queue and its marks."""
    return (5 if graph.each_weight and not by_heap else 16) * graph.vertices


def distance_rows(
    graph: Adjacency, sources: Iterable[Array], parents: Array | None = None, resources: Resources = IN_MEMORY
) -> Array:
    """A row for each set of sources: every vertex's distance from the nearest of them.

    ``parents``, which has the same shape, gets the vertex before each one that is reached.
    """
    sets = list(sources)
    rows = resources.zeros((len(sets), graph.vertices), np.float64)

    def search(i: int) -> None:
        search_whole_graph(graph, sets[i], rows[i], None if parents is None else parents[i])

    threads = resources.threads(bytes_to_search(graph, by_heap=parents is not None))
    for_each(range(len(sets)), search, threads, "searching the whole graph")
    return rows
