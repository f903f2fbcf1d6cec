"""A contraction hierarchy, and the searches that climb it.

Its vertices go by *rank*, which is higher the later they were contracted. Each has the edges and shortcuts
that it had then, which all lead upward. Some shortest route goes up and then down, so two searches that only
climb, one from each end, meet at its summit. The vertices of a *core* that was too dense to contract rank
highest and keep all edges among them, so the same searches cross it as Dijkstra's would.

A search reaches a few hundred ranks, and reads each one's distance many times. So its state is narrow arrays
that stay in the cache: the wide labels of a ``PairSearch`` would make it half as slow again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    AnyArray,
    Array,
    as_int64,
    compiled_in_place,
    compiled_inline,
    integer_at,
    prefetch_items,
    real_at,
    vertex_at,
)
from spanhop_spark.graph import (
    BACKWARD,
    FORWARD,
    UNGUARDED,
    Adjacency,
    Guard,
    Length,
    Reach,
    check,
    edges_of,
    is_surely_less,
    plus,
    scan_for_edge,
)
from spanhop_spark.search import as_key, drop_stale, mean_work, pop, push

NO_SLOT = 0  # This slot has the distances of all ranks that have not been reached.
NO_CEILING = 2**31  # A ceiling above all ranks.
LARGEST_TOP = 2**13  # Ranks above a ceiling.
_NOT_QUEUED = -1
_PREFETCHED = 16  # Edges of a rank.
_STATE = np.dtype([("slots", "i8"), ("summit", "i8"), ("work", "i8"), ("waiting", "u8", 2)])


class Hierarchy(NamedTuple):
    """The checksums of a vertex's block cover what is stored for its number *as a rank*, too."""

    # For each rank the edges that leave it; and if it is directed, then those that enter. Lighter ones first.
    lists: Adjacency
    remainders: AnyArray  # One for each weight. A repeated zero says that no sum is ever rounded.
    middles: AnyArray  # The rank that each shortcut passes. An edge of the graph has that of its list.
    ranks: AnyArray
    vertices: AnyArray  # By rank.
    sides: int
    guard: Guard = UNGUARDED

    @property
    def is_whole(self) -> bool:
        return self.remainders.is_repeated


@compiled_inline
def list_of(hierarchy: Hierarchy, rank: int, side: int) -> int:
    return rank * hierarchy.sides + (side if hierarchy.sides > 1 else 0)


@compiled_inline
def length_of_edge(hierarchy: Hierarchy, place: int) -> Length:
    return real_at(hierarchy.lists.weights, place), real_at(hierarchy.remainders, place)


@compiled_in_place
def edge_between(hierarchy: Hierarchy, tail: int, head: int) -> int:
    """The place of the edge from one rank to another, or NO_EDGE. It is in the lower rank's list."""
    if tail < head:
        return scan_for_edge(hierarchy.lists, list_of(hierarchy, tail, FORWARD), head)
    return scan_for_edge(hierarchy.lists, list_of(hierarchy, head, BACKWARD), tail)


class UpwardSearch(NamedTuple):
    """One thread's scratch space. A rank gets a *slot* when it is reached, and unused ones take no memory."""

    slots: Array  # By rank.
    ranks: Array  # By slot.
    # These four are by side and slot.
    distances: Array
    remainders: Array
    parents: Array
    current_keys: Array
    # A heap of slots for each side.
    keys: Array
    queued: Array
    state: Array
    # These two are by rank from the ceiling on, and by side.
    top: Array
    top_marks: Array

    @classmethod
    def of(cls, vertices: int) -> UpwardSearch:
        by_slot, heaps = (2, vertices + 1), (2, 2 * vertices + 8)
        upward = cls(
            slots=np.zeros(vertices, np.uint32),
            ranks=np.zeros(vertices + 1, np.uint32),
            distances=np.zeros(by_slot, np.float64),
            remainders=np.zeros(by_slot, np.float64),
            parents=np.zeros(by_slot, np.uint32),
            current_keys=np.zeros(by_slot, np.int64),
            keys=np.zeros(heaps, np.int64),
            queued=np.zeros(heaps, np.uint32),
            state=np.zeros(1, _STATE),
            top=np.zeros((LARGEST_TOP, 2)),
            top_marks=np.zeros((LARGEST_TOP, 2), bool),
        )
        upward.distances[:, NO_SLOT] = np.inf
        return upward

    @property
    def work(self) -> int:
        """The edges that the last searches scanned."""
        return int(self.state["work"][0])


@compiled_in_place
def clear(upward: UpwardSearch) -> None:
    state = upward.state[0]
    for slot in range(1, state.slots + 1):
        upward.slots[upward.ranks[slot]] = NO_SLOT
    state.slots = state.work = state.waiting[FORWARD] = state.waiting[BACKWARD] = 0


@compiled_in_place
def start_at(hierarchy: Hierarchy, upward: UpwardSearch, side: int, vertex: int) -> None:
    check(hierarchy.guard, vertex)
    slot = improve(upward, side, vertex_at(hierarchy.ranks, vertex), (0.0, 0.0), parent=np.uint32(NO_SLOT))
    _queue(upward, side, slot)


@compiled_inline
def length_to(upward: UpwardSearch, side: int, slot: np.uint32) -> Length:
    return upward.distances[side, slot], upward.remainders[side, slot]


@compiled_inline
def improve(upward: UpwardSearch, side: int, rank: np.uint32, length: Length, parent: np.uint32) -> np.uint32:
    """Record a shorter way to the rank, and return its slot."""
    state, slot = upward.state[0], upward.slots[rank]
    if slot == NO_SLOT:
        state.slots += 1
        slot = upward.slots[rank] = np.uint32(state.slots)
        upward.ranks[slot] = rank
        for each in (FORWARD, BACKWARD):
            upward.distances[each, slot], upward.current_keys[each, slot] = np.inf, _NOT_QUEUED
    upward.distances[side, slot], upward.remainders[side, slot] = length
    upward.parents[side, slot] = parent
    return slot


@compiled_inline
def _queue(upward: UpwardSearch, side: int, slot: np.uint32) -> None:
    state, key = upward.state[0], as_key(upward.distances[side, slot])
    if key != upward.current_keys[side, slot]:
        keys, queued, current = upward.keys[side], upward.queued[side], upward.current_keys[side]
        current[slot] = key
        if state.waiting[side] + 4 >= len(keys):
            state.waiting[side] = drop_stale(keys, queued, state.waiting[side], current)
        state.waiting[side] = push(keys, queued, state.waiting[side], key, slot)


@compiled_inline
def climb(hierarchy: Hierarchy, upward: UpwardSearch, side: int, limit: float, ceiling: int) -> np.uint32:
    """Settle the nearest rank, go on from it as far as the ``limit``, and return its slot.

    It returns NO_SLOT for a stale entry, and for a rank to which a route from above is shorter.
    The ranks from the ``ceiling`` on get their distances, but are not queued.
    """
    lists, state, slots, distances = hierarchy.lists, upward.state[0], upward.slots, upward.distances[side]
    keys, queued = upward.keys[side], upward.queued[side]
    key, slot = keys[0], queued[0]
    state.waiting[side] = pop(keys, queued, state.waiting[side])
    if state.waiting[side]:  # Much of a search's time is spent waiting for memory.
        first = integer_at(lists.starts, list_of(hierarchy, as_int64(upward.ranks[queued[0]]), FORWARD))
        prefetch_items(lists.neighbours, first, first + _PREFETCHED)
        prefetch_items(lists.weights, first, first + _PREFETCHED)
    if key != upward.current_keys[side, slot]:
        return np.uint32(NO_SLOT)
    upward.current_keys[side, slot] = _NOT_QUEUED
    v, base = as_int64(upward.ranks[slot]), distances[slot]
    check(hierarchy.guard, v)
    first, end = edges_of(lists, list_of(hierarchy, v, 1 - side))
    state.work += 4 + end - first
    for i in range(first, end):
        weight = real_at(lists.weights, i)
        if weight >= base:
            break
        if is_surely_less(distances[slots[vertex_at(lists.neighbours, i)]] + weight, base):
            return np.uint32(NO_SLOT)
    for i in range(*edges_of(lists, list_of(hierarchy, v, side))):
        u, rounded = vertex_at(lists.neighbours, i), base + real_at(lists.weights, i)
        if is_surely_less(limit, rounded):
            break
        if not is_surely_less(distances[slots[u]], rounded):
            through = plus(length_to(upward, side, slot), length_of_edge(hierarchy, i))
            if through < length_to(upward, side, slots[u]):
                improved = improve(upward, side, u, through, slot)
                if u < ceiling:
                    _queue(upward, side, improved)
                    own = list_of(hierarchy, as_int64(u), FORWARD)
                    prefetch_items(lists.starts, own, own + 1)
    return slot


@compiled_in_place
def meet_by_climbing(
    hierarchy: Hierarchy, upward: UpwardSearch, source: int, target: int, ceiling: int
) -> float:
    """The distance, unless the shortest route reaches the ceiling."""
    clear(upward)
    start_at(hierarchy, upward, FORWARD, source)
    start_at(hierarchy, upward, BACKWARD, target)
    state, best = upward.state[0], (np.inf, 0.0)
    while True:
        beyond = as_key(best[0]) + 1
        near = upward.keys[FORWARD, 0] if state.waiting[FORWARD] else beyond
        far = upward.keys[BACKWARD, 0] if state.waiting[BACKWARD] else beyond
        if min(near, far) >= beyond:
            return best[0]
        side = FORWARD if near <= far else BACKWARD
        slot = climb(hierarchy, upward, side, best[0], ceiling)
        if upward.distances[1 - side, slot] < np.inf:
            whole = plus(length_to(upward, FORWARD, slot), length_to(upward, BACKWARD, slot))
            if whole < best:
                best, state.summit = whole, slot


def hierarchy_search_work(hierarchy: Hierarchy, reach: Reach) -> float:
    upward = UpwardSearch.of(len(hierarchy.ranks.values))

    def search(source: int, target: int) -> int:
        meet_by_climbing(hierarchy, upward, source, target, NO_CEILING)
        return upward.work

    return mean_work(search, reach)
