"""The state of a search from each of two sides: labels, and a 4-ary heap of the vertices to settle.

A vertex gets a *slot* for its two labels when a search first reaches it. So a search takes 4 bytes for each
vertex of the graph, and beyond that only what it visits: memory that no search has touched is never mapped.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled_in_place, compiled_inline
from spanhop_spark.graph import BACKWARD, FORWARD, Resources

SETTLED = -1
UNLIMITED = 2**62  # As a search's budget of work, which counts the edges that it scans.
OVERDRAFT = 2.0  # A search gives up at a vertex whose edges alone would take this many budgets.
_LAST_MARK = np.iinfo(np.uint16).max

# A label counts only while its stamp is its side's. So the backward side can start again and clear nothing.
_LABEL = np.dtype(
    [("distance", "f8"), ("step", "f8"), ("stamp", "i4"), ("vertex", "u4"), ("parent", "i4"), ("place", "i4")]
)
_ENTRY = np.dtype([("key", "f8"), ("vertex", "i4"), ("slot", "u4")])
_SIDE = np.dtype(
    [
        *((name, "i8") for name in ("stamp", "size", "work", "root")),
        ("slots", "i8"),  # The forward side counts the slots that are in use.
        # The last level of a breadth-first search is ``first:end`` of the side's queue. It has ``edges``
        # edges, if each vertex from ``counted`` on has just one.
        *((name, "i8") for name in ("first", "end", "counted", "edges")),
    ]
)


class Frontier(NamedTuple):
    """One thread's scratch space."""

    slots: Array  # For each vertex. Slot 0 has the labels of all that have not been reached.
    labels: Array  # By slot and side.
    heaps: Array
    sides: Array
    # These three serve the breadth-first search, for which a label would be far too wide.
    marks: Array
    parents: Array
    queues: Array

    @classmethod
    def of(cls, vertices: int, zeros: Callable[..., Array] = np.zeros) -> Frontier:
        """``zeros`` makes the two arrays that grow with what a search visits."""
        return cls(
            slots=np.zeros(vertices, np.uint32),
            labels=_side_by_side(vertices + 1, zeros),
            heaps=zeros((2, vertices + 2), _ENTRY),
            sides=np.zeros(2, _SIDE),
            marks=np.zeros(vertices + 1, np.uint16),
            parents=np.zeros(vertices, np.int32),
            queues=np.zeros((2, vertices + 1), np.uint32),
        )

    @classmethod
    def within(cls, vertices: int, resources: Resources) -> Frontier:
        """For searches with a heap that may visit every vertex."""
        fits = 2 * (_LABEL.itemsize + _ENTRY.itemsize) * vertices <= resources.memory
        return cls.of(vertices, np.zeros if fits else resources.zeros)


def _side_by_side(slots: int, zeros: Callable[..., Array]) -> Array:
    """A search reads both labels of a slot together, so they share a cache line."""
    size = 2 * _LABEL.itemsize
    memory = zeros((slots + 1) * size, np.uint8)
    start = -memory.ctypes.data % size
    return memory[start : start + slots * size].view(_LABEL).reshape(-1, 2)


@compiled_in_place
def distance_to(frontier: Frontier, side: int, vertex: int) -> float:
    label = frontier.labels[frontier.slots[vertex], side]
    return label.distance if label.stamp == frontier.sides[side].stamp else np.inf


@compiled_in_place
def way_back(frontier: Frontier, side: int, vertex: int) -> tuple[int, float]:
    """The vertex before this one on the side's route, and the weight of the edge. A root is its own."""
    label = frontier.labels[frontier.slots[vertex], side]
    return as_int64(label.parent), label.step


@compiled_in_place
def least_key(frontier: Frontier, side: int) -> float:
    return frontier.heaps[side, 0].key if frontier.sides[side].size else np.inf


@compiled_in_place
def next_vertex(frontier: Frontier, side: int) -> int:
    """The vertex that ``settle`` would take."""
    return as_int64(frontier.heaps[side, 0].vertex)


@compiled_inline
def improve(
    frontier: Frontier, side: int, vertex: int, distance: float, key: float, parent: int, step: float
) -> None:
    """Record a shorter way to ``vertex``, whose last edge weighs ``step``, and queue it under ``key``."""
    labels, heap, state = frontier.labels, frontier.heaps[side], frontier.sides[side]
    slot = frontier.slots[vertex]
    if not slot:
        frontier.sides[FORWARD].slots += 1
        slot = frontier.slots[vertex] = np.uint32(frontier.sides[FORWARD].slots)
        labels[slot, FORWARD].vertex = vertex
        labels[slot, FORWARD].stamp = labels[slot, BACKWARD].stamp = 0
    label = labels[slot, side]
    place = np.int64(label.place)
    if label.stamp != state.stamp or place == SETTLED:
        place = state.size
        state.size += 1
    label.stamp, label.distance, label.parent, label.step = state.stamp, distance, parent, step
    while place and heap[(place - 1) >> 2].key > key:
        heap[place] = heap[(place - 1) >> 2]
        labels[heap[place].slot, side].place = place
        place = (place - 1) >> 2
    heap[place].key, heap[place].vertex, heap[place].slot = key, vertex, slot
    label.place = place


@compiled_in_place
def start(frontier: Frontier, side: int, root: int) -> None:
    """A new forward search frees all slots, so the backward side must start after it."""
    sides = frontier.sides
    if side == FORWARD:
        for slot in range(1, sides[FORWARD].slots + 1):
            frontier.slots[frontier.labels[slot, FORWARD].vertex] = 0
        sides[FORWARD].slots = sides[FORWARD].stamp = sides[BACKWARD].stamp = 0
    sides[side].stamp += 1
    sides[side].size = sides[side].work = 0
    sides[side].root = root
    improve(frontier, side, root, distance=0.0, key=0.0, parent=root, step=0.0)


@compiled_inline
def settle(frontier: Frontier, side: int) -> tuple[int, float]:
    """Take the vertex with the least key off the heap. Return it and its distance."""
    labels, heap, state = frontier.labels, frontier.heaps[side], frontier.sides[side]
    vertex, settled = as_int64(heap[0].vertex), labels[heap[0].slot, side]
    state.size -= 1
    size = state.size
    key, place = heap[size].key, 0
    while 4 * place + 1 < size:
        child = 4 * place + 1
        least = heap[child].key
        for other in range(child + 1, min(child + 4, size)):
            child = other if heap[other].key < least else child
            least = min(least, heap[other].key)
        if least >= key:
            break
        heap[place] = heap[child]
        labels[heap[place].slot, side].place = place
        place = child
    heap[place] = heap[size]
    labels[heap[place].slot, side].place = place
    settled.place = SETTLED
    return vertex, settled.distance


@compiled_in_place
def two_new_marks(marks: Array) -> int:
    """The first of two marks that no vertex has. The last entry of ``marks`` holds the highest so far.

    Marks are narrow, so that they stay in the cache.
    """
    if marks[-1] >= _LAST_MARK - 1:
        marks[:] = 0
    marks[-1] += 2
    return as_int64(marks[-1]) - 1
