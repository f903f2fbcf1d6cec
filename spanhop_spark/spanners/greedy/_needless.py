"""Whether it is worth looking for the edges that exact distances can do without."""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled_in_place, real_at, vertex_at
from spanhop_spark.certify import full_budget
from spanhop_spark.graph import ROUNDING, Digraph, edges_of
from spanhop_spark.search import PairSearch, length_between

_SAMPLE = 1000  # Edges.
_FIRST_STEPS = 8  # How many of a vertex's edges are tried as the start of a detour of the same length.


def needless_share(graph: Digraph) -> float:
    """About what share of the edges have a detour that is no longer than they are."""
    starts, search = graph.forward.starts.values, PairSearch.of(graph)
    places = np.random.default_rng(0).integers(graph.forward.half_edges, size=_SAMPLE)
    sources = np.searchsorted(starts, places.astype(starts.dtype), "right") - 1
    return _count_needless(search, sources, places, full_budget(graph.vertices)) / _SAMPLE


@compiled_in_place
def _count_needless(search: PairSearch, sources: Array, places: Array, budget: int) -> int:
    graph, count = search.graph, 0
    for i, v in enumerate(sources):
        u = as_int64(vertex_at(graph.forward.neighbours, places[i]))
        weight = real_at(graph.forward.weights, places[i])
        is_needless = _is_within(search, v, u, weight * (1 - ROUNDING), budget)
        # A search from v cannot tell a detour that ties from the edge itself. So it takes a step first.
        first = edges_of(graph.forward, v)[0]
        for step in range(first, min(first + _FIRST_STEPS, places[i])):
            rest = weight * (1 + ROUNDING) - real_at(graph.forward.weights, step)
            if not is_needless and rest < weight:
                other = as_int64(vertex_at(graph.forward.neighbours, step))
                is_needless = _is_within(search, other, u, rest, budget)
        count += is_needless
    return count


@compiled_in_place
def _is_within(search: PairSearch, source: int, target: int, length: float, budget: int) -> bool:
    return length_between(search, source, target, length, length, 1, budget) <= length
