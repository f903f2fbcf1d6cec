"""Sweeps of a hierarchy that serve all vertices at once: distance sums, and the nearest few targets.

For the sums, many roots go side by side. A sweep in the order of the ranks would then hold a row of distances
for every vertex, and wait for memory. So each rank comes just before a lower neighbour needs it, and its row
is used again after the last one has.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    Array,
    as_int64,
    compiled_in_place,
    compiled_inline,
    order,
    read_only,
    real_at,
    vertex_at,
)
from spanhop_spark.graph import edges_of
from spanhop_spark.hierarchy._hierarchy import NO_CEILING, Hierarchy, UpwardSearch, list_of
from spanhop_spark.hierarchy._tables import SearchSpaces, spaces_of
from spanhop_spark.hierarchy._top import lower_each
from spanhop_spark.search import (
    Bounds,
    Decay,
    Summing,
    Zeros,
    add_distances,
    add_values,
    finite,
    no_finds,
    no_sums,
    offer,
)

SWEPT_TOGETHER = 64  # Roots.
_STEP = np.dtype([("row", "u4"), ("edges", "u4")])
_EDGE = np.dtype([("weight", "f8"), ("row", "u4")])


class _Schedule(NamedTuple):
    """A sweep's *steps* in their order. Each works out the row of one rank, from the rows at its edges."""

    steps: Array
    edges: Array
    step_of_rank: Array
    rows: int


def sums_by_sweeps(hierarchy: Hierarchy, side: int, roots: Array, summing: Summing, zeros: Zeros) -> Array:
    """Each vertex's sums over the roots, by its distances on this side. All checksums must have passed."""
    schedule, (radius, values, decay) = _schedule(hierarchy, side, zeros), summing
    vertices = len(schedule.steps)
    by_step, upward = no_sums(vertices, values), UpwardSearch.of(vertices)
    distances = zeros((schedule.rows, SWEPT_TOGETHER), np.float64)
    for first in range(0, len(roots), SWEPT_TOGETHER):
        some = roots[first : first + SWEPT_TOGETHER].astype(np.int64)
        values_by_root = np.zeros((values.shape[1], SWEPT_TOGETHER))
        values_by_root[:, : len(some)] = values[some].T
        parts = spaces_of(hierarchy, upward, 1 - side, some, NO_CEILING)
        spaces = SearchSpaces(*map(np.concatenate, zip(*parts, strict=True)))
        in_turn = order([steps := schedule.step_of_rank[spaces.ranks]])
        starts = np.append(steps[in_turn], vertices), spaces.roots[in_turn], spaces.distances[in_turn]
        _sweep(
            schedule.steps, schedule.edges, *starts, distances, finite(radius), values_by_root, decay, by_step
        )
    return by_step[schedule.step_of_rank[hierarchy.ranks.values]]


def _schedule(hierarchy: Hierarchy, side: int, zeros: Zeros) -> _Schedule:
    vertices = len(hierarchy.ranks.values)
    steps, edges = np.empty(vertices, _STEP), zeros((hierarchy.lists.half_edges,), _EDGE)
    step_of_rank = np.full(vertices, -1, np.int32)
    readers, path, free_rows = np.zeros((3, vertices), np.int32)
    rows = _fill_schedule(hierarchy, side, steps, edges, step_of_rank, readers, path, free_rows)
    return _Schedule(steps, edges, step_of_rank, rows)


@compiled_in_place
def _fill_schedule(
    hierarchy: Hierarchy,
    side: int,
    steps: Array,
    edges: Array,
    step_of_rank: Array,
    readers: Array,
    path: Array,
    free_rows: Array,
) -> int:
    """Order the steps by a depth-first search upward. Return how many rows are needed.

    The edges that lead down, which only a core has, are left out: the searches from the roots cover the core.
    """
    lists = hierarchy.lists
    for v in range(len(steps)):
        for i in range(*edges_of(lists, list_of(hierarchy, v, side))):
            readers[vertex_at(lists.neighbours, i)] += vertex_at(lists.neighbours, i) > v
    done = size = rows = free = 0
    for lowest in range(len(steps)):
        path[0], depth = lowest, int(step_of_rank[lowest] < 0)
        while depth:
            v, waits = as_int64(path[depth - 1]), False
            first, end = edges_of(lists, list_of(hierarchy, v, side))
            for i in range(first, end):
                u = as_int64(vertex_at(lists.neighbours, i))
                if u > v and step_of_rank[u] < 0:
                    path[depth], depth, waits = u, depth + 1, True
                    break
            if waits:
                continue
            if not free:
                free_rows[0], free, rows = rows, 1, rows + 1
            free, before = free - 1, size
            steps[done].row = free_rows[free]
            for i in range(first, end):
                u = as_int64(vertex_at(lists.neighbours, i))
                if u > v:
                    edges[size].weight = real_at(lists.weights, i)
                    edges[size].row = steps[step_of_rank[u]].row
                    size, readers[u] = size + 1, readers[u] - 1
                    if not readers[u]:
                        free_rows[free], free = steps[step_of_rank[u]].row, free + 1
            if not readers[v]:
                free_rows[free], free = steps[done].row, free + 1
            steps[done].edges, step_of_rank[v] = size - before, done
            done, depth = done + 1, depth - 1
    return rows


@compiled_in_place
def _sweep(
    steps: Array,
    edges: Array,
    start_steps: Array,
    start_roots: Array,
    start_distances: Array,
    distances: Array,
    radius: float,
    values: Array,
    decay: Decay,
    sums: Array,
) -> None:
    """The *starts* are what the upward searches from the roots have found, in the order of the steps."""
    edge = start = 0
    for step in range(len(steps)):
        own = distances[steps[step].row]
        for i in range(len(own)):
            own[i] = np.inf
        while start_steps[start] == step:
            own[start_roots[start]], start = start_distances[start], start + 1
        for _ in range(steps[step].edges):
            lower_each(own, distances[edges[edge].row], edges[edge].weight)
            edge += 1
        add_distances(sums[step], own, radius)
        add_values(sums[step], own, radius, values, decay)


def nearest_by_sweeps(hierarchy: Hierarchy, side: int, bounds: Bounds, zeros: Zeros) -> Array:
    """The finds of ``find_nearest``, by rank. There must be no core, and all checksums must have passed."""
    by_rank = no_finds(len(hierarchy.ranks.values), bounds.nearest, zeros)
    _sweep_up_and_down(hierarchy, side, read_only(bounds.wanted), float(bounds.radius), by_rank)
    return by_rank


@compiled_in_place
def _sweep_up_and_down(hierarchy: Hierarchy, side: int, wanted: Array, radius: float, finds: Array) -> None:
    """A route climbs and then descends. So finds go up its second half backward, and then down its first."""
    lists = hierarchy.lists
    for rank in range(len(finds)):
        vertex = as_int64(vertex_at(hierarchy.vertices, rank))
        if not len(wanted) or wanted[vertex]:
            offer(finds, rank, 0.0, vertex, rank)
        if finds[rank, 0].distance < np.inf:
            for i in range(*edges_of(lists, list_of(hierarchy, rank, 1 - side))):
                above = as_int64(vertex_at(lists.neighbours, i))
                _pass_on(finds, rank, above, real_at(lists.weights, i), radius)
    for rank in range(len(finds) - 1, -1, -1):
        for i in range(*edges_of(lists, list_of(hierarchy, rank, side))):
            above = as_int64(vertex_at(lists.neighbours, i))
            _pass_on(finds, above, rank, real_at(lists.weights, i), radius)


@compiled_inline
def _pass_on(finds: Array, giver: int, taker: int, weight: float, radius: float) -> None:
    for i in range(finds.shape[1]):
        through = finds[giver, i].distance + weight
        if through == np.inf or through > min(radius, finds[taker, finds.shape[1] - 1].distance):
            break
        offer(finds, taker, through, as_int64(finds[giver, i].target), giver)
