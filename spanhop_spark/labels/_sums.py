"""A carried column's sum over the route of each entry of the hub labels. A pair's sum then needs no route."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    AnyArray,
    Array,
    as_int64,
    compiled_in_place,
    compiled_inline,
    real_at,
    vertex_at,
)
from spanhop_spark.graph import FORWARD, Adjacency, Digraph, Resources, check, edges_of, find_edge
from spanhop_spark.labels._hub_labels import HubLabels

_NO_ENTRY = -1


class LabelSums(NamedTuple):
    by_entry: Array
    by_climb: Array  # For each label.


def sums_for(
    labels: HubLabels, hub_vertices: Array, graph: Digraph, column: Array, resources: Resources
) -> LabelSums:
    """``column`` goes by the forward half-edges. The labels have no groups, and their unit is 1."""
    sums = LabelSums(resources.zeros(labels.hubs.shape, np.float64), np.zeros(len(labels.climbs)))
    next_entries, queue = labels.offsets[:-1].astype(np.int64), np.empty(graph.vertices, np.int64)
    for side in range(labels.sides):  # A label for the routes from a vertex is reached against the edges.
        lists, values = graph[1 - side], np.empty(graph.forward.half_edges)
        _values_on(graph.forward, lists, side == FORWARD, AnyArray.of(column), values)
        _sum_entries(labels, side, hub_vertices, lists, values, next_entries, queue, sums.by_entry)
        _sum_climbs(labels, side, lists, values, np.zeros(graph.vertices, bool), queue, sums.by_climb)
    assert np.array_equal(next_entries, labels.offsets[1:]), "each entry came from a neighbour's"
    return sums


@compiled_in_place
def _values_on(
    forward: Adjacency, lists: Adjacency, are_turned: bool, column: AnyArray, values: Array
) -> None:
    for v in range(lists.vertices):
        for i in range(*edges_of(lists, v)):
            u = as_int64(vertex_at(lists.neighbours, i))
            values[i] = real_at(
                column, find_edge(forward, u, v, real_at(lists.weights, i)) if are_turned else i
            )


@compiled_inline
def _take_entry(labels: HubLabels, next_entries: Array, label: int, hub: int, distance: float) -> int:
    """The label's next entry, if that is the hub's and has this very distance."""
    entry = next_entries[label]
    if entry == labels.offsets[label + 1] or labels.hubs[entry] != hub or labels.distances[entry] != distance:
        return _NO_ENTRY
    next_entries[label] += 1
    return entry


@compiled_in_place
def _sum_entries(
    labels: HubLabels,
    side: int,
    hub_vertices: Array,
    lists: Adjacency,
    values: Array,
    next_entries: Array,
    queue: Array,
    sums: Array,
) -> None:
    """Each hub's search is walked again. Hubs go in the order of the labels, so no entry is looked for."""
    for hub, root in enumerate(hub_vertices):
        queue[0], done = root, 0
        size = int(_take_entry(labels, next_entries, root * labels.sides + side, hub, 0.0) != _NO_ENTRY)
        while done < size:
            v, done = queue[done], done + 1
            own = next_entries[v * labels.sides + side] - 1
            for i in range(*edges_of(lists, v)):
                u, through = (
                    as_int64(vertex_at(lists.neighbours, i)),
                    labels.distances[own] + real_at(lists.weights, i),
                )
                entry = _take_entry(labels, next_entries, u * labels.sides + side, hub, through)
                if entry != _NO_ENTRY:
                    sums[entry], queue[size], size = sums[own] + values[i], u, size + 1


@compiled_in_place
def _sum_climbs(
    labels: HubLabels, side: int, lists: Adjacency, values: Array, is_seen: Array, queue: Array, sums: Array
) -> None:
    for anchor in range(lists.vertices):
        queue[0], done, size = anchor, 0, int(labels.anchors[anchor] == anchor)
        while done < size:
            v, done = queue[done], done + 1
            for i in range(*edges_of(lists, v)):
                u = as_int64(vertex_at(lists.neighbours, i))
                if labels.anchors[u] == anchor and u != anchor and not is_seen[u]:
                    sums[u * labels.sides + side] = sums[v * labels.sides + side] + values[i]
                    is_seen[u], queue[size], size = True, u, size + 1


@compiled_in_place
def fill_sums(labels: HubLabels, sums: LabelSums, sources: Array, targets: Array, found: Array) -> None:
    """NaN where there is no route."""
    inward = labels.sides - 1
    for row in range(len(found)):
        u, v = sources[row], targets[row]
        check(labels.guard, u)
        check(labels.guard, v)
        a, b = as_int64(labels.anchors[u]), as_int64(labels.anchors[v])
        climbs = labels.climbs[u * labels.sides] + labels.climbs[v * labels.sides + inward]
        climbed = sums.by_climb[u * labels.sides] + sums.by_climb[v * labels.sides + inward]
        if a == b:
            distance, total = (0.0, 0.0) if u == v else _by_the_best_hub(labels, sums.by_entry, u, v)
            distance, total = (distance, total) if distance <= climbs else (climbs, climbed)
        else:
            check(labels.guard, a)
            check(labels.guard, b)
            distance, total = _by_the_best_hub(labels, sums.by_entry, a, b)
            distance, total = distance + climbs, total + climbed
        found[row] = total if distance < np.inf else np.nan


@compiled_inline
def _by_the_best_hub(labels: HubLabels, sums: Array, u: int, v: int) -> tuple[float, float]:
    outward, inward = u * labels.sides, (v + 1) * labels.sides - 1
    i, j = as_int64(labels.offsets[outward]), as_int64(labels.offsets[inward])
    best, best_i, best_j = np.inf, 0, 0
    while i < labels.offsets[outward + 1] and j < labels.offsets[inward + 1]:
        a, b = labels.hubs[i], labels.hubs[j]
        if a == b and np.float64(labels.distances[i]) + np.float64(labels.distances[j]) < best:
            best, best_i, best_j = np.float64(labels.distances[i]) + np.float64(labels.distances[j]), i, j
        i, j = i + (a <= b), j + (b <= a)
    return best, sums[best_i] + sums[best_j] if best < np.inf else np.nan
