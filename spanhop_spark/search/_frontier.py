"""The state of a search for a pair, which has two *sides*: one from each end.

A vertex gets a *slot* for its two labels when a search first reaches it, and a hash table finds the slots.
So a short search stays in the processor's cache, and memory that no search has touched is never mapped.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, compiled_in_place, compiled_inline
from spanhop_spark.graph import BACKWARD, FORWARD, UNGUARDED, Digraph, Guard, Resources
from spanhop_spark.search._heap import drop_stale, pop, push

UNLIMITED = 2**62  # As a search's budget of work, which counts the edges that it scans.
NO_SLOT = 0  # This slot has the labels of all vertices that have not been reached.
NO_ROOT = -1
_NOT_QUEUED = -1
_FIRST_TABLE = 2**11  # Entries. The table is kept at most a quarter full.

_LABEL = np.dtype(
    [
        ("distance", "f8"),
        ("key", "i8"),  # In the heap.
        ("parent", "u4"),  # A slot.
        ("edge", "u4"),  # Its place in the parent's list.
        ("scanned", "u4"),  # Edges of the vertex's own list.
        ("stamp", "u4"),  # The label counts only while this is its side's, so a side clears nothing.
    ]
)
# The last level of a breadth-first search is ``first:end`` of the side's queue. It has ``edges`` edges, if
# each vertex from ``counted`` on has just one. ``meeting`` is where the side's half of the route ends.
_SIDE = np.dtype(
    [
        ("waiting", "u8"),
        *((name, "i8") for name in ("stamp", "work", "first", "end", "counted", "edges", "meeting")),
    ]
)
# ``root`` is that of the forward side, if the next search may go on from it. ``turned`` is BACKWARD if it is
# a target, and each side then reads the other's lists.
_STATE = np.dtype(
    [*((name, "i8") for name in ("slots", "size", "root", "turned")), ("mask", "u8"), ("factor", "u8")]
)


class PairSearch(NamedTuple):
    """A graph, and one thread's scratch space for it."""

    graph: Digraph
    guard: Guard
    each_weight: float  # If above 0, the search is breadth-first.
    state: Array
    sides: Array
    # These five serve the search with a heap.
    table: Array
    vertices: Array  # By slot.
    labels: Array  # By slot and side.
    keys: Array
    queued: Array
    # These three serve the breadth-first search, for which a label would be far too wide.
    marks: Array
    parents: Array
    queues: Array

    @classmethod
    def of(
        cls,
        graph: Digraph,
        guard: Guard = UNGUARDED,
        by_heap: bool = False,
        zeros: Callable[..., Array] = np.zeros,
    ) -> PairSearch:
        """``zeros`` makes the arrays that grow with what a search with a heap visits."""
        each_weight = 0.0 if by_heap else graph.each_weight
        slots, marks = (0, graph.vertices + 1) if each_weight else (graph.vertices + 1, 0)
        state = np.zeros(1, _STATE)
        state["root"] = NO_ROOT
        return cls(
            graph,
            guard,
            each_weight,
            state,
            sides=np.zeros(2, _SIDE),
            table=np.zeros(slots, np.uint32),
            vertices=np.zeros(slots, np.uint32),
            labels=_side_by_side(slots, zeros),
            keys=zeros((2, 2 * slots + 8), np.int64),
            queued=zeros((2, 2 * slots + 8), np.uint32),
            marks=np.zeros(marks, np.uint16),
            parents=np.zeros(marks, np.int32),
            queues=np.zeros((2, marks), np.uint32),
        )

    @classmethod
    def within(cls, graph: Digraph, resources: Resources, by_heap: bool = False) -> PairSearch:
        """For searches that may visit every vertex."""
        fits = 3 * _LABEL.itemsize * graph.vertices <= resources.memory
        return cls.of(graph, UNGUARDED, by_heap, np.zeros if fits else resources.zeros)

    @property
    def work(self) -> int:
        """That of the last search."""
        return int(self.sides["work"].sum())


def _side_by_side(slots: int, zeros: Callable[..., Array]) -> Array:
    """A search reads both labels of a slot together, so they share a cache line."""
    size = 2 * _LABEL.itemsize
    memory = zeros(((slots + 1) * size,), np.uint8)
    start = -memory.ctypes.data % size
    return memory[start : start + slots * size].view(_LABEL).reshape(-1, 2)


@compiled_inline
def entry_of(search: PairSearch, vertex: np.uint32) -> np.uint64:
    """The entry of the table that has the vertex's slot, or the free one where that belongs."""
    state, table = search.state[0], search.table
    entry = np.uint64(vertex) * state.factor >> np.uint64(32) & state.mask
    while table[entry] != NO_SLOT and search.vertices[table[entry]] != vertex:
        entry = (entry + np.uint64(1)) & state.mask
    return entry


@compiled_inline
def make_room(search: PairSearch, more: int) -> None:
    """Make room in the table for so many more vertices."""
    state = search.state[0]
    if 4 * (state.slots + more) > state.size and state.size < len(search.table):
        _rebuild_table(search, 8 * (state.slots + more))


@compiled_in_place
def _rebuild_table(search: PairSearch, entries: int) -> None:
    """A table that has an entry for every vertex needs no hash, and keeps near numbers together."""
    state, size = search.state[0], _FIRST_TABLE
    search.table[: state.size] = NO_SLOT
    while size < entries:
        size *= 2
    if size < len(search.table):
        state.size, state.mask, state.factor = size, size - 1, np.uint64(0x9E3779B97F4A7C15)
    else:
        state.size, state.mask, state.factor = len(search.table), 2**32 - 1, 2**32
    for slot in range(1, state.slots + 1):
        search.table[entry_of(search, search.vertices[slot])] = slot


@compiled_inline
def slot_at(search: PairSearch, entry: np.uint64, vertex: np.uint32) -> np.uint32:
    """The vertex's slot, which it gets now if it has none."""
    if search.table[entry] == NO_SLOT:
        search.state[0].slots += 1
        slot = search.table[entry] = np.uint32(search.state[0].slots)
        search.vertices[slot] = vertex
        search.labels[slot, FORWARD].stamp = search.labels[slot, BACKWARD].stamp = 0
    return search.table[entry]


@compiled_inline
def distance_at(search: PairSearch, side: int, slot: np.uint32) -> float:
    label = search.labels[slot, side]
    return label.distance if label.stamp == search.sides[side].stamp else np.inf


@compiled_inline
def improve(
    search: PairSearch, side: int, slot: np.uint32, distance: float, parent: np.uint32, edge: int
) -> None:
    label = search.labels[slot, side]
    if label.stamp != search.sides[side].stamp:
        label.stamp, label.key = search.sides[side].stamp, _NOT_QUEUED
    label.distance, label.parent, label.edge, label.scanned = distance, parent, edge, 0


@compiled_inline
def queue(search: PairSearch, side: int, slot: np.uint32, key: int) -> None:
    own, keys, queued = search.sides[side], search.keys[side], search.queued[side]
    if key != search.labels[slot, side].key:
        search.labels[slot, side].key = key
        if own.waiting + np.uint64(4) >= np.uint64(len(keys)):
            own.waiting = drop_stale(keys, queued, own.waiting, search.labels[:, side]["key"])
        own.waiting = push(keys, queued, own.waiting, key, slot)


@compiled_inline
def take_next(search: PairSearch, side: int) -> np.uint32:
    """Take the slot with the least key off the heap. A stale entry gives NO_SLOT."""
    own, keys, queued = search.sides[side], search.keys[side], search.queued[side]
    key, slot = keys[0], queued[0]
    own.waiting = pop(keys, queued, own.waiting)
    if key != search.labels[slot, side].key:
        return np.uint32(NO_SLOT)
    search.labels[slot, side].key = _NOT_QUEUED
    return slot


@compiled_in_place
def start(search: PairSearch, side: int, root: int) -> np.uint32:
    """Return the root's slot. A new forward side frees all slots, so the backward one must start after it."""
    if side == FORWARD:
        search.state[0].slots = search.sides[FORWARD].stamp = search.sides[BACKWARD].stamp = 0
        _rebuild_table(search, 0)
    own = search.sides[side]
    own.stamp, own.waiting, own.work = own.stamp + 1, 0, 0
    make_room(search, 1)
    slot = slot_at(search, entry_of(search, np.uint32(root)), np.uint32(root))
    improve(search, side, slot, 0.0, np.uint32(NO_SLOT), 0)
    queue(search, side, slot, 0)
    return slot
