"""The nearest few targets of every vertex, by one search from all targets. Each vertex keeps *finds*."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from spanhop_spark.arrays import (
    Array,
    Records,
    as_int64,
    compiled_in_place,
    compiled_inline,
    read_only,
    real_at,
    vertex_at,
)
from spanhop_spark.common import TUNING
from spanhop_spark.graph import Adjacency, Digraph, edges_of
from spanhop_spark.search._balls import Bounds
from spanhop_spark.search._heap import as_key, drop_stale, pop, push

# Each vertex has its finds in the order of their distances, and then of their targets.
# The *giver* is the next vertex of the route. Its bits are inverted while the find is new: not yet passed on.
_FIND = np.dtype([("distance", "f8"), ("target", "i4"), ("giver", "i4")], align=True)
_TARGET_BITS = 2**31 - 1
_NOT_QUEUED = np.iinfo(np.int64).max
_OFFERED_FIND, _COMPARED_FIND = 1e-8, 5e-10  # Seconds.


def seconds_for_nearest(vertices: int, half_edges: int, count: int) -> float:
    return count * (
        TUNING.seconds_per_find * vertices + (_OFFERED_FIND + count * _COMPARED_FIND) * half_edges
    )


def find_nearest(graph: Digraph, bounds: Bounds, zeros: Callable[..., Array]) -> Array:
    """What ``BallSearch.around`` finds, but for the order of each sum. All checksums must have passed."""
    finds, room = no_finds(graph.vertices, bounds.nearest, zeros), graph.vertices + graph.vertices // 4 + 8
    heap = np.empty(room + 4, np.int64), np.empty(room, np.uint32), np.full(graph.vertices, _NOT_QUEUED)
    _spread(graph.backward, read_only(bounds.wanted), float(bounds.radius), finds, *heap)
    return finds


def no_finds(vertices: int, count: int, zeros: Callable[..., Array]) -> Array:
    finds = zeros((vertices, count), _FIND)
    finds["distance"] = np.inf
    return finds


def rows_of_finds(sources: Array, places: Array, finds: Array) -> Iterator[Records]:
    """``places`` says which row of the finds is each source's."""
    step = max(TUNING.result_rows_at_a_time // finds.shape[1], 1)
    for first in range(0, len(sources), step):
        own = finds.take(places[first : first + step], axis=0)
        is_row = own["distance"] < np.inf
        roots = np.repeat(sources[first : first + step].astype(np.int32), is_row.sum(axis=1))
        yield Records(root=roots, vertex=own["target"][is_row], distance=own["distance"][is_row])


@compiled_inline
def offer(finds: Array, place: int, distance: float, target: int, giver: int) -> bool:
    """Return whether the new find is kept. It replaces a worse one for its target, or else the last."""
    own = finds[place]
    gap = len(own) - 1
    for i in range(len(own)):
        gap = i if (own[i].target == target) & (own[i].distance < np.inf) else gap
    if not _precedes(distance, target, own, gap):
        return False
    while gap and _precedes(distance, target, own, gap - 1):
        own[gap], gap = own[gap - 1], gap - 1
    own[gap].distance, own[gap].target, own[gap].giver = distance, target, ~giver
    return True


@compiled_inline
def _precedes(distance: float, target: int, finds: Array, i: int) -> bool:
    return (distance < finds[i].distance) | ((distance == finds[i].distance) & (target < finds[i].target))


@compiled_in_place
def _spread(
    graph: Adjacency,
    wanted: Array,
    radius: float,
    finds: Array,
    keys: Array,
    queued: Array,
    current_keys: Array,
) -> None:
    """Offer each new find to the neighbours. A vertex waits in the heap under its nearest new find."""
    waiting = np.uint64(0)
    for target in range(len(finds)):
        if not len(wanted) or wanted[target]:
            offer(finds, target, 0.0, target, target)
            waiting = _queue(keys, queued, current_keys, waiting, np.uint32(target), _key(0.0, target))
    while waiting:
        key, own = keys[0], queued[0]
        waiting = pop(keys, queued, waiting)
        if key != current_keys[own]:
            continue
        current_keys[own] = _NOT_QUEUED
        for i in range(finds.shape[1]):
            find = finds[own, i]
            if find.giver >= 0:
                continue
            if _key(find.distance, find.target) > key:
                waiting = _queue(keys, queued, current_keys, waiting, own, _key(find.distance, find.target))
                break
            find.giver, target = ~find.giver, as_int64(find.target)
            for j in range(*edges_of(graph, own)):
                theirs, through = vertex_at(graph.neighbours, j), find.distance + real_at(graph.weights, j)
                if through <= radius and offer(finds, theirs, through, target, as_int64(own)):
                    waiting = _queue(keys, queued, current_keys, waiting, theirs, _key(through, target))


@compiled_inline
def _key(distance: float, target: int) -> int:
    """A find's key in the heap.

    A round distance leaves room for the target, so that of tied finds the one that wins goes first. Each of
    the others could otherwise flood an area of weightless edges in turn.
    """
    key = as_key(distance)
    return key if key & _TARGET_BITS else key | target


@compiled_inline
def _queue(
    keys: Array, queued: Array, current_keys: Array, waiting: np.uint64, place: np.uint32, key: int
) -> np.uint64:
    if key >= current_keys[place]:
        return waiting
    current_keys[place] = key
    if waiting == np.uint64(len(queued)):
        waiting = drop_stale(keys, queued, waiting, current_keys)
    return push(keys, queued, waiting, key, place)
