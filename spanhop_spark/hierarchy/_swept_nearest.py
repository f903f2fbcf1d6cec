"""The nearest few targets of every vertex, by one sweep up a hierarchy and one down. It needs no heap."""

from __future__ import annotations

from collections.abc import Iterator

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
from spanhop_spark.graph import BACKWARD, FORWARD, edges_of
from spanhop_spark.hierarchy._hierarchy import Hierarchy, list_of
from spanhop_spark.search import Bounds, Zeros, no_finds, offer, rows_of_finds


def nearest_by_sweeps(
    hierarchy: Hierarchy, sources: Array, bounds: Bounds, zeros: Zeros
) -> Iterator[Records]:
    """The rows of ``nearest_targets``. There must be no core, and all checksums must have passed."""
    ranks = hierarchy.ranks.values
    by_rank = no_finds(len(ranks), bounds.nearest, zeros)
    _sweep(hierarchy, read_only(bounds.wanted), float(bounds.radius), by_rank)
    return rows_of_finds(sources, ranks[sources], by_rank)


@compiled_in_place
def _sweep(hierarchy: Hierarchy, wanted: Array, radius: float, finds: Array) -> None:
    """A route climbs and then descends. So finds go up its second half backward, and then down its first."""
    lists = hierarchy.lists
    for rank in range(len(finds)):
        vertex = as_int64(vertex_at(hierarchy.vertices, rank))
        if not len(wanted) or wanted[vertex]:
            offer(finds, rank, 0.0, vertex)
        if finds[rank, 0].distance < np.inf:
            for i in range(*edges_of(lists, list_of(hierarchy, rank, BACKWARD))):
                above = as_int64(vertex_at(lists.neighbours, i))
                _pass_on(finds, rank, above, real_at(lists.weights, i), radius)
    for rank in range(len(finds) - 1, -1, -1):
        for i in range(*edges_of(lists, list_of(hierarchy, rank, FORWARD))):
            above = as_int64(vertex_at(lists.neighbours, i))
            _pass_on(finds, above, rank, real_at(lists.weights, i), radius)


@compiled_inline
def _pass_on(finds: Array, giver: int, taker: int, weight: float, radius: float) -> None:
    for i in range(finds.shape[1]):
        through = finds[giver, i].distance + weight
        if through == np.inf or through > min(radius, finds[taker, finds.shape[1] - 1].distance):
            break
        offer(finds, taker, through, as_int64(finds[giver, i].target))
