"""The order of a contraction hierarchy (Geisberger and others), for roads, meshes and trees.

The least important vertex is removed again and again, and its neighbours are joined wherever it lay on their
only shortest route. Only the order is kept, so a shortcut too many can make labels longer but never wrong.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled, compiled_in_place, salt, uniform
from spanhop_spark.paths._adjacency import Adjacency
from spanhop_spark.paths._heap import as_key, pop, push

_MOST_SETTLED = 150  # By a search for a route that makes a shortcut needless.
_MOST_DEGREE = 64  # A vertex with more edges waits until it has fewer, or else stays to the end.
_WORK = 3000  # Edges to scan for each vertex and edge of the graph. What is left after that goes by degree.
_EDGE = np.dtype([("weight", "f8"), ("to", "i4"), ("hops", "i4")])


class _Graph(NamedTuple):
    """A graph that changes.

    The edges of v are the first ``sizes[v]`` of ``rooms[v]``, from ``starts[v]`` on.
    """

    starts: Array
    sizes: Array
    rooms: Array
    edges: Array
    used: Array  # How many of the edges are handed out, and how much work is left.


class _Scratch(NamedTuple):
    distances: Array
    touched: Array
    keys: Array
    queued: Array
    shortcuts: Array  # Pairs of places among the edges of the vertex that was last tried.


def contraction_order(graph: Adjacency) -> Array:
    """The vertices of an undirected graph, most important first."""
    sizes, rooms = graph.degrees, graph.degrees + 2
    edges = np.empty(12 * rooms.sum() + 2**17, _EDGE)  # The part that is never used is never mapped.
    starts = np.cumsum(rooms) - rooms
    places = np.arange(graph.half_edges) + np.repeat(starts - graph.starts.values, sizes)
    edges["weight"][places] = graph.weights.values
    edges["to"][places] = graph.neighbours.values
    edges["hops"][places] = 1
    used = np.array([rooms.sum(), _WORK * (graph.vertices + graph.half_edges // 2)])
    most_queued = _MOST_SETTLED * _MOST_DEGREE + 8
    scratch = _Scratch(
        np.full(graph.vertices, np.inf),
        np.empty(most_queued, np.int64),
        np.empty(most_queued, np.int64),
        np.empty(most_queued, np.uint32),
        np.empty((_MOST_DEGREE**2, 2), np.int64),
    )
    ties = uniform(np.arange(graph.vertices), salt("contraction order"))
    removed = _contract_all(_Graph(starts, sizes, rooms, edges, used), scratch, ties)
    left = np.setdiff1d(np.arange(graph.vertices), removed, assume_unique=True)
    return np.concatenate([left[np.lexsort((ties[left], -sizes[left]))], removed[::-1]])


@compiled
def _contract_all(graph: _Graph, scratch: _Scratch, ties: Array) -> Array:
    """The vertices in the order of their removal. A priority is brought up to date when its turn comes."""
    vertices = len(ties)
    keys, queued, waiting = np.empty(vertices + 8, np.int64), np.empty(vertices + 8, np.uint32), np.uint64(0)
    levels, removed, count = np.zeros(vertices), np.empty(vertices, np.int64), 0
    for v in range(vertices):
        waiting = push(keys, queued, waiting, _priority(graph, scratch, v, ties[v] / 64)[0], np.uint32(v))
    while waiting and graph.used[1] > 0:
        v = as_int64(queued[0])
        waiting = pop(keys, queued, waiting)
        key, shortcuts = _priority(graph, scratch, v, levels[v] + ties[v] / 64)
        if waiting and key > keys[0]:
            waiting = push(keys, queued, waiting, key, np.uint32(v))
        elif graph.sizes[v] <= _MOST_DEGREE:
            if not _has_room(graph, v):
                break
            for edge in graph.edges[graph.starts[v] : graph.starts[v] + graph.sizes[v]]:
                levels[edge.to] = max(levels[edge.to], levels[v] + 1)
            _remove(graph, v, scratch.shortcuts[:shortcuts])
            removed[count] = v
            count += 1
    return removed[:count]


@compiled_in_place
def _priority(graph: _Graph, scratch: _Scratch, v: int, level: float) -> tuple[int, int]:
    """Lower if removing v adds few and short edges for those that it takes away. Also, how many it adds."""
    first, last = graph.starts[v], graph.starts[v] + graph.sizes[v]
    if last - first > _MOST_DEGREE:
        return 2**40 + last - first, 0
    edges, count, added_hops, removed_hops = graph.edges, 0, 0, 1
    for i in range(first, last):
        removed_hops += edges[i].hops
        farthest = -1.0
        for j in range(i + 1, last):
            farthest = max(farthest, edges[i].weight + edges[j].weight)
        touched = _search_around(graph, scratch, as_int64(edges[i].to), v, farthest)
        for j in range(i + 1, last):
            if scratch.distances[edges[j].to] > edges[i].weight + edges[j].weight:
                scratch.shortcuts[count, 0], scratch.shortcuts[count, 1] = i, j
                count, added_hops = count + 1, added_hops + edges[i].hops + edges[j].hops
        for u in scratch.touched[:touched]:
            scratch.distances[u] = np.inf
    return as_int64(2**20 * (level + 4 * count / max(last - first, 1) + 3 * added_hops / removed_hops)), count


@compiled_in_place
def _search_around(graph: _Graph, scratch: _Scratch, source: int, avoided: int, radius: float) -> int:
    """A short search that keeps off one vertex. It returns how many vertices it touched."""
    distances, keys, queued = scratch.distances, scratch.keys, scratch.queued
    distances[source], scratch.touched[0], touched = 0.0, source, 1
    waiting = push(keys, queued, np.uint64(0), 0, np.uint32(source))
    for _ in range(_MOST_SETTLED if radius >= 0 else 0):
        if not waiting:
            break
        key, v = keys[0], queued[0]
        waiting = pop(keys, queued, waiting)
        if key != as_key(distances[v]):
            continue
        size = min(graph.sizes[v], _MOST_DEGREE)
        graph.used[1] -= size
        for edge in graph.edges[graph.starts[v] : graph.starts[v] + size]:
            through = distances[v] + edge.weight
            if through <= radius and through < distances[edge.to] and edge.to != avoided:
                if distances[edge.to] == np.inf:
                    scratch.touched[touched] = edge.to
                    touched += 1
                distances[edge.to] = through
                waiting = push(keys, queued, waiting, as_key(through), np.uint32(edge.to))
    return touched


@compiled_in_place
def _has_room(graph: _Graph, v: int) -> bool:
    """For the edges of every neighbour to move as often as removing v may make them."""
    needed = 0
    for edge in graph.edges[graph.starts[v] : graph.starts[v] + graph.sizes[v]]:
        needed += 5 * (graph.rooms[edge.to] + 2 * _MOST_DEGREE)
    return graph.used[0] + needed <= len(graph.edges)


@compiled_in_place
def _remove(graph: _Graph, v: int, shortcuts: Array) -> None:
    edges = graph.edges
    for edge in edges[graph.starts[v] : graph.starts[v] + graph.sizes[v]]:
        u = as_int64(edge.to)
        place = _find(graph, u, v)
        graph.sizes[u] -= 1
        edges[place] = edges[graph.starts[u] + graph.sizes[u]]
    for pair in range(len(shortcuts)):
        a, b = edges[shortcuts[pair, 0]], edges[shortcuts[pair, 1]]
        _join(graph, as_int64(a.to), as_int64(b.to), a.weight + b.weight, as_int64(a.hops + b.hops))
        _join(graph, as_int64(b.to), as_int64(a.to), a.weight + b.weight, as_int64(a.hops + b.hops))


@compiled_in_place
def _find(graph: _Graph, v: int, u: int) -> int:
    """The place of the edge from v to u, or the place after the last edge of v."""
    place, end = graph.starts[v], graph.starts[v] + graph.sizes[v]
    while place < end and graph.edges[place].to != u:
        place += 1
    graph.used[1] -= (place - graph.starts[v]) // 8
    return place


@compiled_in_place
def _join(graph: _Graph, v: int, u: int, weight: float, hops: int) -> None:
    edges, offset = graph.edges, _find(graph, v, u) - graph.starts[v]
    if offset < graph.sizes[v] and edges[graph.starts[v] + offset].weight <= weight:
        return
    if offset == graph.rooms[v]:
        for i in range(offset):
            edges[graph.used[0] + i] = edges[graph.starts[v] + i]
        graph.starts[v], graph.rooms[v] = graph.used[0], offset + _MOST_DEGREE // 8 + offset // 2
        graph.used[0] += graph.rooms[v]
    edge = edges[graph.starts[v] + offset]
    edge.weight, edge.to, edge.hops = weight, u, hops
    graph.sizes[v] = max(graph.sizes[v], offset + 1)
