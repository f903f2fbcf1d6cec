"""Each vertex's uphill edge to its neighbour of highest degree, where every edge weighs the same.

Most shortest routes in a social or web graph run over vertices of high degree. These edges, at most one for
each vertex, bring a spanner's typical distance much closer to the true one.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.rounds import AnyGraph, Table, broadcast_values, count_by, find_minima
from spanhop_spark.spanners._outcome import as_edges

_LEAST_RATIO = 1.5  # An edge is taken only if the neighbour's degree is this many times the vertex's own.


def uphill_edges(graph: AnyGraph) -> Table:
    half_edges = graph.half_edges
    degrees = count_by(half_edges.where(lambda e: e.v != e.u), ("v",))
    edges = broadcast_values(degrees, half_edges, {"degree": "count"})
    edges = edges.assign(lambda e: {"degree": np.minimum(e.degree, 2**31 - 1).astype(np.int32)})
    edges = graph.with_far(edges, "degree").assign(lambda e: {"rank": -e.far_degree})
    best = find_minima(
        edges,
        ("v",),
        ("rank", "u"),
        where=lambda e: e.far_degree >= _LEAST_RATIO * np.maximum(e.degree, 1),
        carry=("weight",),
    )
    return as_edges(best).stored()
