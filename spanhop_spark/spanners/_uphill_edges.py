"""Each vertex's edge to its greatest hub, for a graph in which every edge weighs the same.

Most shortest routes in a social or web graph run over vertices of high degree. These edges, at most one for
each vertex, bring a spanner's typical distance much closer to the true one.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.rounds import AnyGraph, Table, broadcast_values, count_by, find_minima
from spanhop_spark.spanners._outcome import as_edges

_HUB_RATIO = 1.5  # A neighbour is a hub if it has at least so many times a vertex's edges.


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
        where=lambda e: e.far_degree >= _HUB_RATIO * np.maximum(e.degree, 1),
        carry=("weight",),
    )
    return as_edges(best).stored()
