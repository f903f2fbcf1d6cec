"""Making hub labels by pruned searches (Akiba, Iwata and Yoshida).

Vertices are numbered by rank here, the most important first. The search from each in turn adds it to the
labels of the vertices that it reaches, and stops wherever the labels so far already give the distance. In a
directed graph each root searches both sides, and a vertex has a label for each.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, real_at, vertex_at
from spanhop_spark.graph import Digraph, edges_of
from spanhop_spark.labels._pool import Pool, is_known
from spanhop_spark.labels._root_groups import through_groups
from spanhop_spark.search import as_key, pop, push


class Scratch(NamedTuple):
    """One thread's scratch space."""

    distances: Array
    to_hubs: Array  # The root's label, by hub.
    touched: Array
    keys: Array
    queued: Array

    @classmethod
    def of(cls, graph: Digraph) -> Scratch:
        most_queued = graph.forward.half_edges + 8
        return cls(
            distances=np.full(graph.vertices, np.inf),
            to_hubs=np.full(graph.vertices, np.inf),
            touched=np.empty(graph.vertices, np.uint32),
            keys=np.empty(most_queued, np.int64),
            queued=np.empty(most_queued, np.uint32),
        )


class Rules(NamedTuple):
    sides: int
    by_hops: bool
    longest: float


@compiled
def search_from_each(
    graph: Digraph,
    pool: Pool,
    hops: Array,
    masks: Array,
    scratch: Scratch,
    first: int,
    end: int,
    rules: Rules,
) -> tuple[Array, Array, Array, int]:
    room, count, work = graph.forward.vertices + 1024, 0, 0
    labels, hubs, distances = np.empty(room, np.uint32), np.empty(room, np.int32), np.empty(room)
    for root in range(first, end):
        for side in range(rules.sides):
            if count + graph.forward.vertices > len(labels):
                labels, hubs = np.concatenate((labels, labels)), np.concatenate((hubs, hubs))
                distances = np.concatenate((distances, distances))
            added, scanned = _search(
                graph, pool, hops, masks, scratch, root, side, rules, labels[count:], distances[count:]
            )
            hubs[count : count + added] = root
            count, work = count + added, work + scanned
    return labels[:count].copy(), hubs[:count].copy(), distances[:count].copy(), work


@compiled_in_place
def _search(
    graph: Digraph,
    pool: Pool,
    hops: Array,
    masks: Array,
    scratch: Scratch,
    root: int,
    side: int,
    rules: Rules,
    labels: Array,
    found: Array,
) -> tuple[int, int]:
    """Write the labels that need the root as a hub, with their distances. Return how many, and the work.

    A search on one side fills the labels of the other.
    """
    distances, touched, keys, queued = scratch.distances, scratch.touched, scratch.keys, scratch.queued
    lists = graph[side]
    sides, by_hops, longest = rules
    own = root * sides + side
    own_hubs = pool.hubs[pool.starts[own] : pool.starts[own] + pool.sizes[own]]
    for i, hub in enumerate(own_hubs):
        scratch.to_hubs[hub] = pool.distances[pool.starts[own] + i]
    distances[root] = 0.0
    touched[0], touched_count = root, 1
    visited, added, work = 0, 0, 0
    waiting = push(keys, queued, size=np.uint64(0), key=0, vertex=np.uint32(root))
    while visited < touched_count if by_hops else waiting:
        if by_hops:  # The vertices are touched in the order of their distances.
            v = touched[visited]
            visited += 1
        else:
            key, v = keys[0], queued[0]
            waiting = pop(keys, queued, waiting)
            if key != as_key(distances[v]):
                continue
        distance, label = distances[v], np.uint32(v * sides + sides - 1 - side)
        work += pool.sizes[label] + hops.shape[1]
        if through_groups(hops, masks, own, as_int64(label)) <= distance:
            continue
        if is_known(pool, scratch.to_hubs, label, distance):
            continue
        labels[added], found[added] = label, distance
        first, end = edges_of(lists, v)
        added, work = added + 1, work + end - first
        for i in range(first, end):
            u, through = vertex_at(lists.neighbours, i), distance + real_at(lists.weights, i)
            if u > root and through < distances[u] and through <= longest:
                if distances[u] == np.inf:
                    touched[touched_count] = u
                    touched_count += 1
                distances[u] = through
                if not by_hops:
                    waiting = push(keys, queued, waiting, as_key(through), u)
    for v in touched[:touched_count]:
        distances[v] = np.inf
    for hub in own_hubs:
        scratch.to_hubs[hub] = np.inf
    return added, work
