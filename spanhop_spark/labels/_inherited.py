"""Making hub labels from a contraction hierarchy (Abraham, Delling, Goldberg and Werneck).

Vertices are numbered by rank here, the most important first. A route from a contracted vertex to one of its
hubs starts with an upward edge, so the vertex *inherits* its hubs from its upward neighbours. It drops those
that a route over a more important hub reaches as soon. The graph must be undirected.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import Array, compiled, compiled_in_place, real_at, vertex_at
from spanhop_spark.graph import Adjacency, edges_of
from spanhop_spark.labels._pool import Pool, entries_of, is_known


@compiled
def inherit_labels(
    upward: Adjacency, pool: Pool, to_hubs: Array, first: int, end: int
) -> tuple[Array, Array, Array, int]:
    """Make the labels of the vertices from ``first`` up to ``end``, whose upward neighbours have theirs.

    It returns each entry's label, hub and distance, and the work. ``to_hubs`` is infinite before and after.
    """
    room = end - first
    for i in range(edges_of(upward, first)[0], edges_of(upward, end - 1)[1]):
        room += pool.sizes[vertex_at(upward.neighbours, i)]
    labels, hubs, distances = np.empty(room, np.uint32), np.empty(room, np.int32), np.empty(room)
    offered, count, work = np.empty(room, np.uint32), 0, 0
    for v in range(first, end):
        candidates, start = offered[: _gather(upward, pool, v, to_hubs, offered)], count
        for hub in candidates:
            distance, to_hubs[hub] = to_hubs[hub], np.inf  # A hub must not be dropped in favour of itself.
            if not is_known(pool, to_hubs, hub, distance):
                _insert_in_order(hubs[start : count + 1], hub)
                count += 1
            to_hubs[hub] = distance
            work += pool.sizes[hub]
        for at in range(start, count):
            labels[at], distances[at] = v, to_hubs[hubs[at]]
        labels[count], hubs[count], distances[count] = v, v, 0.0
        count += 1
        for hub in candidates:
            to_hubs[hub] = np.inf
    return labels[:count], hubs[:count], distances[:count], work


@compiled_in_place
def _gather(upward: Adjacency, pool: Pool, v: int, to_hubs: Array, offered: Array) -> int:
    """List the hubs of the upward neighbours of v, with the least distance to each. Return how many."""
    count = 0
    for i in range(*edges_of(upward, v)):
        weight = real_at(upward.weights, i)
        for j in range(*entries_of(pool, vertex_at(upward.neighbours, i))):
            hub, through = np.uint32(pool.hubs[j]), weight + pool.distances[j]
            if through < to_hubs[hub]:
                if to_hubs[hub] == np.inf:
                    offered[count] = hub
                    count += 1
                to_hubs[hub] = through
    return count


@compiled_in_place
def _insert_in_order(hubs: Array, hub: np.uint32) -> None:
    """Insert the hub. The last place of ``hubs`` is free, and the hubs before it ascend."""
    at = len(hubs) - 1
    while at and hubs[at - 1] > hub:
        hubs[at] = hubs[at - 1]
        at -= 1
    hubs[at] = hub
