"""Making hub labels by pruned searches (Akiba, Iwata and Yoshida).

Vertices are numbered by rank here, the most important first. The search from each in turn adds it to the
labels of the vertices that it reaches, and stops wherever the labels so far already give the distance. In a
directed graph each root searches both sides, and a vertex has a label for each.

Roots go in batches, which share the cores and see only the batches before. A batch's size does not depend on
the cores, so neither do the labels.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, real_at, vertex_at
from spanhop_spark.common import cores, per_thread
from spanhop_spark.graph import Digraph, edges_of
from spanhop_spark.labels._root_groups import through_groups
from spanhop_spark.search import as_key, pop, push

_BATCH_SHARE = 24  # A batch is this small a part of the roots before it, which keeps needless entries few.
LONGEST: dict[type, float] = {np.uint8: 253.0, np.float32: 2.0**24}  # Whole numbers that a type holds.
_CHUNKS = 16  # The pieces of a batch, for the threads to take.


class Pool(NamedTuple):
    """Label i is the first ``sizes[i]`` of ``rooms[i]`` entries, from ``starts[i]`` on.

    The labels of a vertex are consecutive, as in ``HubLabels``.
    """

    starts: Array
    sizes: Array
    rooms: Array
    hubs: Array
    distances: Array


@compiled_in_place
def entries_of(pool: Pool, label: np.uint32) -> tuple[np.uint64, np.uint64]:
    """Where the label's entries start and end."""
    return np.uint64(pool.starts[label]), np.uint64(pool.starts[label] + pool.sizes[label])


@compiled_in_place
def is_known(pool: Pool, to_hubs: Array, label: np.uint32, distance: float) -> bool:
    """Whether a route over one of the label's hubs is at most that long. ``to_hubs`` goes by hub."""
    for i in range(*entries_of(pool, label)):
        if to_hubs[np.uint32(pool.hubs[i])] + pool.distances[i] <= distance:
            return True
    return False


@compiled_in_place
def append(
    pool: Pool, used: int, labels: Array, hubs: Array, distances: Array, first: int
) -> tuple[int, int]:
    """Add the entries from ``first`` on until the pool is full. Return the next entry, and ``used``."""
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
def copy_labels(pool: Pool, labels: Array, offsets: Array) -> tuple[Array, Array]:
    """The hubs and distances of these labels, with no gaps: each label starts at its offset."""
    hubs, distances = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], pool.distances.dtype)
    for at, label in enumerate(labels):
        for i in range(pool.sizes[label]):
            hubs[offsets[at] + i] = pool.hubs[pool.starts[label] + i]
            distances[offsets[at] + i] = pool.distances[pool.starts[label] + i]
    return hubs, distances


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


class _Entries(NamedTuple):
    labels: Array
    hubs: Array
    distances: Array
    work: int


class LabelBuilder:
    def __init__(self, graph: Digraph, rooms: Array, kind: np.dtype, groups: tuple[Array, Array]) -> None:
        """``rooms`` guesses the size of each vertex's label."""
        self._graph, self._groups = graph, groups
        self._scratch = per_thread(partial(Scratch.of, graph))
        sides = len(graph.sides)
        rooms = np.repeat(rooms, sides)
        self._used = int(rooms.sum())
        pool_size = 2 * self._used + 1024
        self._pool = Pool(
            starts=np.cumsum(rooms) - rooms,
            sizes=np.zeros(len(rooms), np.int64),
            rooms=rooms,
            hubs=np.empty(pool_size, np.int32),
            distances=np.empty(pool_size, kind),
        )
        # No distance is longer, but a search that must go round a higher vertex can find a longer way.
        self._rules = Rules(sides, by_hops=graph.each_weight > 0, longest=LONGEST.get(kind.type, np.inf))
        self.entries = self.work = 0

    def batches(self, in_groups: int) -> Iterator[None]:
        """Yield after each batch, so that the caller can look at ``entries`` and ``work``, and give up.

        The first ``in_groups`` vertices are in groups, and need no search of their own.
        """
        first = in_groups
        with ThreadPoolExecutor(cores()) as threads:
            while first < self._graph.vertices:
                end = min(first + 2 + (first - in_groups) // _BATCH_SHARE, self._graph.vertices)
                cuts = np.unique(np.linspace(first, end, _CHUNKS + 1).astype(np.int64)).tolist()
                for entries in list(threads.map(self._search, cuts[:-1], cuts[1:])):
                    self._add(entries)
                first = end
                yield

    def finished(self, labels: Array) -> tuple[Array, Array, Array]:
        """Offsets, hubs and distances, for these labels in turn."""
        offsets = np.append(0, np.cumsum(self._pool.sizes[labels]))
        return offsets, *copy_labels(self._pool, labels, offsets)

    def _search(self, first: int, end: int) -> _Entries:
        arguments = (self._graph, self._pool, *self._groups, self._scratch())
        return _Entries(*search_from_each(*arguments, first, end, self._rules))

    def _add(self, entries: _Entries) -> None:
        done = 0
        while True:
            done, self._used = append(self._pool, self._used, *entries[:3], done)
            if done == len(entries.labels):
                break
            hubs = _doubled(self._pool.hubs, self._used)
            distances = _doubled(self._pool.distances, self._used)
            self._pool = self._pool._replace(hubs=hubs, distances=distances)
        self.entries += len(entries.labels)
        self.work += entries.work


def _doubled(values: Array, used: int) -> Array:
    """An array twice as long, which starts with the first ``used`` values."""
    longer = np.empty(2 * len(values), values.dtype)
    longer[:used] = values[:used]
    return longer
