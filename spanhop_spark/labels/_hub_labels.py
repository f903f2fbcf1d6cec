"""Hub labels, and the queries that they answer.

A vertex's label lists some hubs with its distances to them. Any two vertices have a hub in common that lies
on a shortest route between them, so their distance is the least sum over their common hubs. In a directed
graph a vertex has two labels: one with its distances to hubs, and one with the distances from hubs to it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, prefetch
from spanhop_spark.graph import BACKWARD, FORWARD, UNGUARDED, Guard, check
from spanhop_spark.hierarchy import lower_each
from spanhop_spark.labels._root_groups import through_groups


class HubLabels(NamedTuple):
    """``anchors`` goes by vertex, ``hubs`` and ``distances`` by entry, and the other arrays by label."""

    anchors: Array  # As ``Peeling`` has them. The label of a vertex in a tree serves inside that tree alone.
    climbs: Array
    offsets: Array
    hubs: Array  # By their ranks, ascending within a label.
    distances: Array
    group_hops: Array  # As ``search_from_groups`` returns them.
    group_masks: Array
    unit: float  # What the distances and hops count.
    sides: int  # How many labels a vertex has. They are consecutive.
    guard: Guard = UNGUARDED


@compiled_in_place
def _outward(labels: HubLabels, v: int) -> int:
    """The label for routes from v."""
    return v * labels.sides


@compiled_in_place
def _inward(labels: HubLabels, v: int) -> int:
    """The label for routes to v."""
    return (v + 1) * labels.sides - 1


@compiled_in_place
def _entries(labels: HubLabels, label: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(labels.offsets[label]), np.uint64(labels.offsets[label + 1])


@compiled_in_place
def label_distance(labels: HubLabels, u: int, v: int) -> float:
    check(labels.guard, u)
    check(labels.guard, v)
    a, b = as_int64(labels.anchors[u]), as_int64(labels.anchors[v])
    climbs = labels.climbs[_outward(labels, u)] + labels.climbs[_inward(labels, v)]
    if a == b:
        return 0.0 if u == v else min(climbs, _scan(labels, u, v))
    check(labels.guard, a)
    check(labels.guard, b)
    return climbs + _scan(labels, a, b)


@compiled_in_place
def _scan(labels: HubLabels, u: int, v: int) -> float:
    """Merge the two labels from both ends at once, since each step of a merge waits for the one before."""
    hubs, distances, one = labels.hubs, labels.distances, np.uint64(1)
    outward, inward = _outward(labels, u), _inward(labels, v)
    i, end_i = _entries(labels, outward)
    j, end_j = _entries(labels, inward)
    best = through_groups(labels.group_hops, labels.group_masks, outward, inward)
    while i < end_i and j < end_j:
        a, b, last_a, last_b = hubs[i], hubs[j], hubs[end_i - one], hubs[end_j - one]
        if a == b:
            best = min(best, np.float64(distances[i]) + np.float64(distances[j]))
        if last_a == last_b:
            best = min(best, np.float64(distances[end_i - one]) + np.float64(distances[end_j - one]))
        # Which label moves on cannot be foreseen, so there is no branch for it.
        i, j = i + np.uint64(a <= b), j + np.uint64(b <= a)
        end_i, end_j = end_i - np.uint64(last_a >= last_b), end_j - np.uint64(last_b >= last_a)
    return best * labels.unit


@compiled_in_place
def single_label_distance(labels: HubLabels, u: int, v: int) -> float:
    """As ``label_distance``, for a pair whose labels have not been prefetched."""
    _prefetch_label(labels, u, FORWARD)
    _prefetch_label(labels, v, BACKWARD)
    return label_distance(labels, u, v)


@compiled_in_place
def label_distances(labels: HubLabels, sources: Array, targets: Array, found: Array) -> None:
    """Most of a query's time is spent waiting for memory, so the labels of later pairs are prefetched."""
    last = len(found) - 1
    for i in range(len(found)):
        soon, later = min(i + 2, last), min(i + 6, last)
        for v in (sources[later], targets[later]):
            prefetch(labels.anchors, v, v + 1)
            prefetch(labels.climbs, _outward(labels, v), _inward(labels, v) + 1)
            prefetch(labels.offsets, _outward(labels, v), _inward(labels, v) + 2)
        _prefetch_label(labels, sources[soon], FORWARD)
        _prefetch_label(labels, targets[soon], BACKWARD)
        found[i] = label_distance(labels, sources[i], targets[i])


@compiled_in_place
def _prefetch_label(labels: HubLabels, v: int, side: int) -> None:
    check(labels.guard, v)
    anchor = as_int64(labels.anchors[v])
    check(labels.guard, anchor)
    label = _outward(labels, anchor) if side == FORWARD else _inward(labels, anchor)
    prefetch(labels.hubs, labels.offsets[label], labels.offsets[label + 1])
    prefetch(labels.distances, labels.offsets[label], labels.offsets[label + 1])
    if labels.group_hops.shape[1]:
        prefetch(labels.group_hops, label, label + 1)
        prefetch(labels.group_masks, label, label + 1)


@compiled
def label_rows(labels: HubLabels, slots: Array, sources: Array, targets: Array, found: Array) -> None:
    """Fill in the distances from a few sources to many targets. One pass over a target's label serves all.

    ``slots`` has a zero for each vertex, before and after. Meanwhile it has each hub's row of ``to_hubs``.
    """
    for ends in (sources, targets):  # A failed check must not leave the slots half set.
        for v in ends:
            check(labels.guard, v)
            check(labels.guard, as_int64(labels.anchors[v]))
    anchors = labels.anchors[sources].astype(np.int64)
    outward, hubs = anchors * labels.sides, 0
    for label in outward:
        for i in range(*_entries(labels, label)):
            if not slots[labels.hubs[i]]:
                slots[labels.hubs[i]] = hubs = hubs + 1
    to_hubs, best = np.full((hubs + 1, len(sources)), np.inf), np.empty(len(sources))
    for row, label in enumerate(outward):
        for i in range(*_entries(labels, label)):
            to_hubs[slots[labels.hubs[i]], row] = labels.distances[i]
    _fill_columns(labels, slots, to_hubs, best, sources, anchors, targets, found)
    for label in outward:
        for i in range(*_entries(labels, label)):
            slots[labels.hubs[i]] = 0


@compiled_in_place
def _fill_columns(
    labels: HubLabels,
    slots: Array,
    to_hubs: Array,
    best: Array,
    sources: Array,
    anchors: Array,
    targets: Array,
    found: Array,
) -> None:
    for column, target in enumerate(targets):
        anchor = as_int64(labels.anchors[target])
        inward, descent = _inward(labels, anchor), labels.climbs[_inward(labels, target)]
        best[:] = np.inf
        for row in range(len(sources) if labels.group_hops.shape[1] else 0):
            best[row] = through_groups(
                labels.group_hops, labels.group_masks, _outward(labels, anchors[row]), inward
            )
        for i in range(*_entries(labels, inward)):
            if slots[np.uint32(labels.hubs[i])]:
                lower_each(best, to_hubs[slots[np.uint32(labels.hubs[i])]], np.float64(labels.distances[i]))
        for row, source in enumerate(sources):
            if anchors[row] == anchor:
                found[row, column] = label_distance(labels, source, target)
            else:
                found[row, column] = (
                    labels.climbs[_outward(labels, source)] + descent + best[row] * labels.unit
                )
