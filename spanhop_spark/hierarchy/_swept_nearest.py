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
from spanhop_spark.search import Bounds, as_rows, in_steps, no_labels, offer


def nearest_by_sweeps(hierarchy: Hierarchy, sources: Array, bounds: Bounds) -> Iterator[Records]:
    """The rows of ``nearest_targets``. There must be no core, and all checksums must have passed."""
    ranks = hierarchy.ranks.values
    by_rank = no_labels(len(ranks), bounds.nearest, np.zeros)
    _sweep(hierarchy, read_only(bounds.wanted), float(bounds.radius), by_rank)
    for some in in_steps(len(sources), bounds.nearest):
        yield as_rows(sources[some], by_rank.take(ranks[sources[some]], axis=0))


@compiled_in_place
def _sweep(hierarchy: Hierarchy, wanted: Array, radius: float, labels: Array) -> None:
    """A route climbs and then descends. So labels go up its second half backward, and then down its first."""
    lists = hierarchy.lists
    for rank in range(len(labels)):
        vertex = as_int64(vertex_at(hierarchy.vertices, rank))
        if not len(wanted) or wanted[vertex]:
            offer(labels, rank, 0.0, vertex)
        if labels[rank, 0].distance < np.inf:
            for i in range(*edges_of(lists, list_of(hierarchy, rank, BACKWARD))):
                above = as_int64(vertex_at(lists.neighbours, i))
                _pass_on(labels, rank, above, real_at(lists.weights, i), radius)
    for rank in range(len(labels) - 1, -1, -1):
        for i in range(*edges_of(lists, list_of(hierarchy, rank, FORWARD))):
            above = as_int64(vertex_at(lists.neighbours, i))
            _pass_on(labels, above, rank, real_at(lists.weights, i), radius)


@compiled_inline
def _pass_on(labels: Array, giver: int, taker: int, weight: float, radius: float) -> None:
    for i in range(labels.shape[1]):
        through = labels[giver, i].distance + weight
        if through == np.inf or through > min(radius, labels[taker, labels.shape[1] - 1].distance):
            break
        offer(labels, taker, through, as_int64(labels[giver, i].target))
