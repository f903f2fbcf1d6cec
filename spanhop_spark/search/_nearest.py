"""The few nearest targets that are known for each vertex, which are its *labels*."""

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
from spanhop_spark.graph import Adjacency, Digraph, Guard, check, edges_of
from spanhop_spark.search._balls import Bounds
from spanhop_spark.search._heap import as_key, drop_stale, pop, push

# Each vertex has its labels in the order of their distances, and then of their targets.
_LABEL = np.dtype([("distance", "f8"), ("target", "i4"), ("is_new", "?")], align=True)
_ROWS = 2**18
_EDGE = np.dtype([("weight", "f8"), ("place", "u4")])
_EXIT = -1  # As a target. It wins every tie.
_TARGET_BITS = 2**31 - 1
_NOT_QUEUED = np.iinfo(np.int64).max
_WIDENING = 4  # The region's margin grows by this factor, unless the sources have shrunk by as much.


def bytes_of_nearest(vertices: int, count: int) -> int:
    return vertices * count * _LABEL.itemsize


def no_labels(vertices: int, count: int, zeros: Callable[..., Array]) -> Array:
    labels = zeros((vertices, count), _LABEL)
    labels["distance"] = np.inf
    return labels


def in_steps(sources: int, count: int) -> list[slice]:
    """Slices of the sources, whose rows may be held at once."""
    step = max(_ROWS // count, 1)
    return [slice(first, min(first + step, sources)) for first in range(0, sources, step)]


def as_rows(sources: Array, labels: Array) -> Records:
    is_row = labels["distance"] < np.inf
    roots = np.repeat(sources.astype(np.int32), is_row.sum(axis=1))
    return Records(root=roots, vertex=labels["target"][is_row], distance=labels["distance"][is_row])


@compiled_inline
def offer(labels: Array, place: int, distance: float, target: int) -> bool:
    """Return whether the new label is kept. It replaces a worse one for its target, or else the last."""
    own = labels[place]
    gap = len(own) - 1
    for i in range(len(own)):
        gap = i if (own[i].target == target) & (own[i].distance < np.inf) else gap
    if not _precedes(distance, target, own, gap):
        return False
    while gap and _precedes(distance, target, own, gap - 1):
        own[gap], gap = own[gap - 1], gap - 1
    own[gap].distance, own[gap].target, own[gap].is_new = distance, target, True
    return True


@compiled_inline
def _precedes(distance: float, target: int, labels: Array, i: int) -> bool:
    return (distance < labels[i].distance) | ((distance == labels[i].distance) & (target < labels[i].target))


def nearest_targets(
    graph: Digraph, guard: Guard, sources: Array, bounds: Bounds, usual_ball: int, zeros: Callable[..., Array]
) -> Iterator[Records]:
    """The same rows as ``BallSearch.around`` gives, but for the order of the sources and of each sum.

    ``usual_ball`` is about how many vertices are nearer to a source than its last target.
    """
    slots, region = np.zeros(graph.vertices, np.uint32), np.empty(graph.vertices, np.uint32)
    wanted, margin = read_only(bounds.wanted), len(sources) // 2 + 4 * usual_ball
    while len(sources):
        region[: len(sources)] = sources
        members = region[: _grow_region(graph.forward, guard, region, slots, len(sources), margin)]
        labels = no_labels(len(members), bounds.nearest, zeros)
        degrees = graph.backward.ends.values[members].astype(np.int64) - graph.backward.starts.values[members]
        offsets, edges = np.zeros(len(members) + 1, np.int64), zeros((int(degrees.sum()),), _EDGE)
        _copy_region(graph.backward, members, slots, offsets, edges)
        _label_the_targets(graph.forward, members, slots, wanted, float(bounds.radius), labels)
        room = len(labels) + len(labels) // 4 + 8
        heap = np.empty(room + 4, np.int64), np.empty(room, np.uint32), np.full(len(labels), _NOT_QUEUED)
        _spread(offsets, edges, float(bounds.radius), labels, *heap)
        slots[members], undecided = 0, []
        for some in in_steps(len(sources), bounds.nearest):
            is_undecided = (labels[some]["target"] == _EXIT).any(axis=1)
            undecided.append(sources[some][is_undecided])
            yield as_rows(sources[some][~is_undecided], labels[some][~is_undecided])
        tried, sources = len(sources), np.concatenate(undecided)
        if _WIDENING * len(sources) > tried:
            margin *= _WIDENING


@compiled_in_place
def _grow_region(graph: Adjacency, guard: Guard, region: Array, slots: Array, size: int, margin: int) -> int:
    """Add the ``margin`` to the first vertices, breadth first. A vertex's slot is its place plus one."""
    most, scanned = size + margin, 0
    for place in range(size):
        slots[region[place]] = place + 1
    while scanned < size:
        check(guard, as_int64(region[scanned]))
        for i in range(*edges_of(graph, region[scanned])):
            u = vertex_at(graph.neighbours, i)
            if size == most:
                break
            if not slots[u]:
                region[size], slots[u], size = u, size + 1, size + 1
        scanned += 1
    return size


@compiled_in_place
def _label_the_targets(
    graph: Adjacency, members: Array, slots: Array, wanted: Array, radius: float, labels: Array
) -> None:
    for place, v in enumerate(members):
        if not len(wanted) or wanted[v]:
            offer(labels, place, 0.0, as_int64(v))
        for i in range(*edges_of(graph, v)):
            if not slots[vertex_at(graph.neighbours, i)]:
                if real_at(graph.weights, i) <= radius:
                    offer(labels, place, real_at(graph.weights, i), _EXIT)
                break  # The first edge out of the region is the lightest.


@compiled_in_place
def _copy_region(graph: Adjacency, members: Array, slots: Array, offsets: Array, edges: Array) -> None:
    """Copy the edges among the members, by their places, so that the search reads memory close together."""
    size = 0
    for place, v in enumerate(members):
        for i in range(*edges_of(graph, v)):
            slot = slots[vertex_at(graph.neighbours, i)]
            edges[size].weight, edges[size].place = real_at(graph.weights, i), slot - 1
            size += slot > 0
        offsets[place + 1] = size


@compiled_in_place
def _spread(
    offsets: Array,
    edges: Array,
    radius: float,
    labels: Array,
    keys: Array,
    queued: Array,
    current_keys: Array,
) -> None:
    """Offer each new label to the neighbours. A vertex waits in the heap under its nearest new label."""
    waiting = np.uint64(0)
    for place in range(len(labels)):
        if labels[place, 0].is_new:
            waiting = _queue(
                keys,
                queued,
                current_keys,
                waiting,
                np.uint32(place),
                _key(labels[place, 0].distance, labels[place, 0].target),
            )
    while waiting:
        key, own = keys[0], queued[0]
        waiting = pop(keys, queued, waiting)
        if key != current_keys[own]:
            continue
        current_keys[own] = _NOT_QUEUED
        for i in range(labels.shape[1]):
            label = labels[own, i]
            if not label.is_new:
                continue
            if _key(label.distance, label.target) > key:
                waiting = _queue(keys, queued, current_keys, waiting, own, _key(label.distance, label.target))
                break
            label.is_new, target = False, as_int64(label.target)
            for j in range(np.uint64(offsets[own]), np.uint64(offsets[own + 1])):
                theirs, through = edges[j].place, label.distance + edges[j].weight
                if through <= radius and offer(labels, theirs, through, target):
                    waiting = _queue(keys, queued, current_keys, waiting, theirs, _key(through, target))


@compiled_inline
def _key(distance: float, target: int) -> int:
    """A label's key in the heap.

    A round distance leaves room for the target, so that of tied labels the one that wins goes first. Each of
    the others could otherwise flood an area of weightless edges in turn.
    """
    key = as_key(distance)
    return key if key & _TARGET_BITS else key | (target - _EXIT)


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
