"""Groups of hubs that share one search, where every edge weighs the same (Akiba, Iwata and Yoshida).

A group is a root and up to 64 of its neighbours. From any vertex, each of those is one hop nearer than the
root, as near, or one hop farther. So the root's distance and two masks of 64 bits stand for 65 entries of a
label. In a directed graph that holds for the neighbours that have an edge to the root and one from it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, vertex_at
from spanhop_spark.common import for_each
from spanhop_spark.graph import Adjacency, Digraph, edges_of

UNREACHED = 255
_MOST_HOPS = 254
BYTES_PER_GROUP = 17  # For each label.
_MEMBERS = 64


def choose_groups(graph: Digraph, by_degree: Array, most: int) -> list[Array]:
    """Each group's root and then its other members: the vertices of highest degree not yet taken."""
    rank, is_free = np.argsort(by_degree), np.ones(graph.vertices, bool)
    groups: list[Array] = []
    for root in by_degree[: most * (_MEMBERS + 1)].tolist():
        if is_free[root] and len(groups) < most:
            leaving = _neighbours_of(graph.forward, root)
            entering = _neighbours_of(graph.backward, root)
            neighbours = np.intersect1d(leaving, entering, assume_unique=True)
            free = neighbours[is_free[neighbours]]
            groups.append(np.append(root, free[np.argsort(rank[free])[:_MEMBERS]]))
            is_free[groups[-1]] = False
    return groups


def _neighbours_of(graph: Adjacency, v: int) -> Array:
    return graph.neighbours.values[graph.starts.values[v] : graph.ends.values[v]]


def search_from_groups(graph: Digraph, groups: Sequence[Array]) -> tuple[Array, Array]:
    """For each label and group: the hops to its root, and the members that are nearer and those as near.

    There are no columns if a byte cannot hold the hops.
    """
    sides = len(graph.sides)
    hops = np.empty((sides * graph.vertices, len(groups)), np.uint8)
    masks = np.empty((*hops.shape, 2), np.uint64)

    def search(i: int) -> None:
        for side in range(sides):  # A search on one side fills the labels of the other.
            hops[side::sides, i], masks[side::sides, i] = _search(graph[1 - side], groups[i].astype(np.int64))

    for_each(range(len(groups)), search, threads=None)
    return search_from_groups(graph, []) if (hops == _MOST_HOPS).any() else (hops, masks)


@compiled
def _search(graph: Adjacency, group: Array) -> tuple[Array, Array]:
    vertices = graph.vertices
    hops, masks = np.full(vertices, UNREACHED, np.uint8), np.zeros((vertices, 2), np.uint64)
    for bit, member in enumerate(group[1:]):
        masks[member, 0] = np.uint64(1) << np.uint64(bit)
    queue, start, end = np.empty(vertices, np.uint32), 0, 1
    queue[0], hops[group[0]] = group[0], 0
    while start < end and hops[queue[start]] < _MOST_HOPS:
        level, size = hops[queue[start]], end
        # A member is as near as the root if it is nearer for the vertex before, on the same level.
        for v in queue[start:end]:
            nearer = masks[v, 0]
            if nearer:
                for i in range(*edges_of(graph, v)):
                    u = vertex_at(graph.neighbours, i)
                    if hops[u] == level:
                        masks[u, 1] |= nearer
        for v in queue[start:end]:
            for i in range(*edges_of(graph, v)):
                u = vertex_at(graph.neighbours, i)
                if hops[u] == UNREACHED:
                    hops[u], queue[size] = level + 1, u
                    size += 1
                if hops[u] > level:
                    masks[u, 0] |= masks[v, 0]
                    masks[u, 1] |= masks[v, 1]
        start, end = end, size
    return hops, masks


@compiled_in_place
def through_groups(hops: Array, masks: Array, u: int, v: int) -> float:
    """The fewest hops over a member of any group, between the vertices with the labels u and v."""
    best = 2 * UNREACHED
    for i in range(hops.shape[1]):
        a, b = as_int64(hops[u, i]), as_int64(hops[v, i])
        if a + b - 2 < best and max(a, b) < UNREACHED:
            nearer_u, nearer_v = masks[u, i, 0], masks[v, i, 0]
            saves_one = (nearer_u & masks[v, i, 1]) | (masks[u, i, 1] & nearer_v)
            best = min(best, a + b - (2 if nearer_u & nearer_v else 1 if saves_one else 0))
    return np.inf if best == 2 * UNREACHED else float(best)
