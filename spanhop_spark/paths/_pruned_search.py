"""Making hub labels by pruned searches (Akiba, Iwata and Yoshida).

Vertices are numbered by rank here, the most important first. The search from each in turn adds it to the
labels of the vertices that it reaches, and stops wherever the labels so far already give the distance. In a
directed graph each root searches both sides, and a vertex has a label for each.

Roots go in batches, which share the cores and see only the batches before. A batch's size does not depend on
the cores, so neither do the labels.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled, compiled_in_place, cores, real_at, vertex_at
from spanhop_spark.paths._adjacency import edges_of
from spanhop_spark.paths._digraph import Digraph
from spanhop_spark.paths._heap import as_key, pop, push
from spanhop_spark.paths._root_groups import through_groups

_BATCH_SHARE = 24  # A batch is this small a part of the roots before it, which keeps needless entries few.
LONGEST: dict[type, float] = {np.uint8: 253.0, np.float32: 2.0**24}  # Whole numbers that a type holds.
_CHUNKS = 16  # Of a batch, for the threads to take.


class Pool(NamedTuple):
    """Labels that grow.

    Label i is the first ``sizes[i]`` of ``rooms[i]`` entries, from ``starts[i]`` on. The labels of a vertex
    are consecutive, as in ``HubLabels``.
    """

    starts: Array
    sizes: Array
    rooms: Array
    hubs: Array
    distances: Array


class _Scratch(NamedTuple):
    distances: Array
    to_hubs: Array  # The root's label, by hub.
    touched: Array
    keys: Array
    queued: Array


class _Rules(NamedTuple):
    sides: int
    by_hops: bool
    longest: float


class _Entries(NamedTuple):
    labels: Array
    hubs: Array
    distances: Array
    work: int


class LabelBuilder:
    def __init__(
        self, graph: Digraph, rooms: Array, kind: np.dtype, groups: tuple[Array, Array], first: int
    ) -> None:
        """The roots before ``first`` are in the ``groups``. ``rooms`` guesses each vertex's label's size."""
        self._graph, self._groups, self._sides = graph, groups, len(graph.sides)
        rooms = np.repeat(rooms, self._sides)
        self._used, self._scratch = int(rooms.sum()), threading.local()
        hubs, distances = (np.empty(2 * self._used + 1024, each) for each in (np.int32, kind))
        self._pool = Pool(np.cumsum(rooms) - rooms, np.zeros(len(rooms), np.int64), rooms, hubs, distances)
        # No distance is longer, but a search that must go round a higher vertex can find a longer way.
        self._longest = LONGEST.get(kind.type, np.inf)
        self._first = self._next_root = first
        self.entries = self.work = 0

    def batches(self) -> Iterator[None]:
        """Yield after each batch, so that the caller can look at ``entries`` and ``work``, and give up."""
        with ThreadPoolExecutor(cores()) as threads:
            while self._next_root < self._graph.vertices:
                end = min(
                    self._next_root + 2 + (self._next_root - self._first) // _BATCH_SHARE,
                    self._graph.vertices,
                )
                cuts = np.unique(np.linspace(self._next_root, end, _CHUNKS + 1).astype(np.int64)).tolist()
                for entries in list(threads.map(self._search, cuts[:-1], cuts[1:])):
                    self._add(entries)
                self._next_root = end
                yield

    def packed(self, labels: Array) -> tuple[Array, Array, Array]:
        """Offsets, hubs and distances, for these labels in turn."""
        offsets = np.append(0, np.cumsum(self._pool.sizes[labels]))
        return offsets, *_pack(self._pool, labels, offsets)

    def _search(self, first: int, end: int) -> _Entries:
        if not hasattr(self._scratch, "arrays"):
            vertices, most_queued = self._graph.vertices, self._graph.forward.half_edges + 8
            self._scratch.arrays = _Scratch(
                np.full(vertices, np.inf),
                np.full(vertices, np.inf),
                np.empty(vertices, np.uint32),
                np.empty(most_queued, np.int64),
                np.empty(most_queued, np.uint32),
            )
        rules = _Rules(self._sides, self._graph.each_weight > 0, self._longest)
        scratch = self._scratch.arrays
        return _Entries(
            *_search_from_each(self._graph, self._pool, *self._groups, scratch, first, end, rules)
        )

    def _add(self, entries: _Entries) -> None:
        done = 0
        while True:
            done, self._used = _append(self._pool, self._used, *entries[:3], done)
            if done == len(entries.labels):
                break
            hubs, distances = (
                np.empty(2 * len(each), each.dtype) for each in (self._pool.hubs, self._pool.distances)
            )
            hubs[: self._used], distances[: self._used] = (
                self._pool.hubs[: self._used],
                self._pool.distances[: self._used],
            )
            self._pool = self._pool._replace(hubs=hubs, distances=distances)
        self.entries += len(entries.labels)
        self.work += entries.work


@compiled
def _search_from_each(
    graph: Digraph,
    pool: Pool,
    hops: Array,
    masks: Array,
    scratch: _Scratch,
    first: int,
    end: int,
    rules: _Rules,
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
    scratch: _Scratch,
    root: int,
    side: int,
    rules: _Rules,
    labels: Array,
    found: Array,
) -> tuple[int, int]:
    """Write the labels that need the root as a hub, with their distances. Return how many, and the work.

    A search on one side fills the labels of the other.
    """
    distances, touched, keys, queued = scratch.distances, scratch.touched, scratch.keys, scratch.queued
    lists, (sides, by_hops, longest) = graph[side], rules
    own = root * sides + side
    own_hubs = pool.hubs[pool.starts[own] : pool.starts[own] + pool.sizes[own]]
    for i, hub in enumerate(own_hubs):
        scratch.to_hubs[hub] = pool.distances[pool.starts[own] + i]
    distances[root], touched[0], touched_count, visited, added, work = 0.0, root, 1, 0, 0, 0
    waiting = push(keys, queued, np.uint64(0), 0, np.uint32(root))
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
        if _is_known(pool, scratch.to_hubs, label, distance):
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


@compiled_in_place
def _is_known(pool: Pool, to_hubs: Array, label: np.uint32, distance: float) -> bool:
    for i in range(np.uint64(pool.starts[label]), np.uint64(pool.starts[label] + pool.sizes[label])):
        if to_hubs[np.uint32(pool.hubs[i])] + pool.distances[i] <= distance:
            return True
    return False


@compiled_in_place
def _append(
    pool: Pool, used: int, labels: Array, hubs: Array, distances: Array, first: int
) -> tuple[int, int]:
    """Add the entries from ``first`` on, until the pool is full.

    Return the next entry, and the pool's use.
    """
    for i in range(first, len(labels)):
        label = labels[i]
        size = pool.sizes[label]
        if size == pool.rooms[label]:
            room = size + size // 2 + 4
            if used + room > len(pool.hubs):
                return i, used
            for j in range(size):
                pool.hubs[used + j] = pool.hubs[pool.starts[label] + j]
                pool.distances[used + j] = pool.distances[pool.starts[label] + j]
            pool.starts[label], pool.rooms[label], used = used, room, used + room
        end = pool.starts[label] + size
        pool.hubs[end], pool.distances[end] = hubs[i], distances[i]
        pool.sizes[label] += 1
    return len(labels), used


@compiled
def _pack(pool: Pool, labels: Array, offsets: Array) -> tuple[Array, Array]:
    hubs, distances = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], pool.distances.dtype)
    for at, label in enumerate(labels):
        for i in range(pool.sizes[label]):
            hubs[offsets[at] + i] = pool.hubs[pool.starts[label] + i]
            distances[offsets[at] + i] = pool.distances[pool.starts[label] + i]
    return hubs, distances
