"""Dijkstra's algorithm over the whole graph."""

from __future__ import annotations

import numpy as np

from spanhop_spark.common import Array, compiled
from spanhop_spark.paths._adjacency import Adjacency
from spanhop_spark.paths._heap import pop, push


def search_whole_graph(
    graph: Adjacency, sources: Array, distances: Array, parents: Array | None = None
) -> None:
    """Fill in each vertex's distance from the nearest source, and its parent. A source is its own."""
    parents = np.empty(graph.vertices, np.int32) if parents is None else parents
    _search(graph, np.array(sources, np.int64, ndmin=1), distances, parents)


@compiled
def _search(graph: Adjacency, sources: Array, distances: Array, parents: Array) -> None:
    keys = np.empty(len(graph.neighbours) + len(sources) + 8, np.int64)
    queued, improved = np.empty(len(keys), np.uint32), np.empty(len(distances) + 1, np.uint32)
    distances[:] = np.inf
    bits, size = distances.view(np.int64), np.uint64(0)  # Doubles that are not negative sort as their bits.
    for source in sources:
        distances[source], parents[source] = 0.0, source
        size = push(keys, queued, size, 0, np.uint32(source))
    while size:
        key, v = keys[0], queued[0]
        size = pop(keys, queued, size)
        if key != bits[v]:
            continue
        base, count = distances[v], np.uint64(0)
        for i in range(np.uint64(graph.starts[v]), np.uint64(graph.ends[v])):
            u, through = np.uint32(graph.neighbours[i]), base + graph.weights[i]
            improved[count] = u
            count += np.uint64(through < distances[u])
            distances[u] = min(through, distances[u])
        for j in range(count):
            parents[improved[j]] = v
            size = push(keys, queued, size, bits[improved[j]], improved[j])


def whole_search_work(graph: Adjacency, by_hops: bool) -> int:
    """About how long a search of the whole graph takes, counted in edges or entries of a label scanned."""
    return 2 * len(graph.neighbours) + (10 if by_hops else 60) * graph.vertices
