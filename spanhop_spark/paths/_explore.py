"""Dijkstra's algorithm over the whole graph.

Its time goes to mispredicted branches, so this is not the frontier that the searches between two vertices
use. The heap keeps stale entries, its keys are the distances' bits, and its choices are made by arithmetic.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark._compiled import Array, compiled, compiled_in_place
from spanhop_spark.paths._adjacency import Adjacency

_BEYOND = np.iinfo(
    np.int64
).max  # Fills the slots after the heap's end, so that every node has four children.
_ONE, _TWO = np.uint64(1), np.uint64(2)


def explore(graph: Adjacency, sources: Array, distances: Array, parents: Array | None = None) -> None:
    """Fill in each vertex's distance from the nearest source, and its parent. A source is its own."""
    parents = np.empty(graph.vertices, np.int32) if parents is None else parents
    _explore(graph, np.array(sources, np.int64, ndmin=1), distances, parents)


@compiled
def _explore(graph: Adjacency, sources: Array, distances: Array, parents: Array) -> None:
    keys = np.empty(len(graph.neighbours) + len(sources) + 8, np.int64)
    queued, improved = np.empty(len(keys), np.uint32), np.empty(len(distances) + 1, np.uint32)
    distances[:] = np.inf
    bits, size = distances.view(np.int64), np.uint64(0)  # Doubles that are not negative sort as their bits.
    for source in sources:
        distances[source], parents[source] = 0.0, source
        size = _push(keys, queued, size, 0, np.uint32(source))
    while size:
        key, v = keys[0], queued[0]
        size = _pop(keys, queued, size)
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
            size = _push(keys, queued, size, bits[improved[j]], improved[j])


@compiled_in_place
def _rise(keys: Array, queued: Array, place: np.uint64, key: int, vertex: np.uint32) -> None:
    while place and keys[(place - _ONE) >> _TWO] > key:
        above = (place - _ONE) >> _TWO
        keys[place], queued[place], place = keys[above], queued[above], above
    keys[place], queued[place] = key, vertex


@compiled_in_place
def _push(keys: Array, queued: Array, size: np.uint64, key: int, vertex: np.uint32) -> np.uint64:
    keys[size + _ONE] = keys[size + _TWO] = keys[size + _TWO + _ONE] = _BEYOND
    _rise(keys, queued, size, key, vertex)
    return size + _ONE


@compiled_in_place
def _pop(keys: Array, queued: Array, size: np.uint64) -> np.uint64:
    """The gap sinks to a leaf with no test on the way, and the last entry rises from there."""
    size -= _ONE
    key, vertex, keys[size] = keys[size], queued[size], _BEYOND
    gap, child = np.uint64(0), _ONE
    while child < size:
        a, b, c, d = keys[child], keys[child + _ONE], keys[child + _TWO], keys[child + _TWO + _ONE]
        left, right = np.uint64(b < a), np.uint64(d < c) + _TWO
        child += left + (right - left) * np.uint64(min(c, d) < min(a, b))
        keys[gap], queued[gap], gap = keys[child], queued[child], child
        child = (child << _TWO) + _ONE
    if size:
        _rise(keys, queued, gap, key, vertex)
    return size
