"""Superclustering and interconnection, which the near-additive spanner and the emulator share.

Elkin and Neiman, "Efficient Algorithms for Constructing Very Sparse Spanners and Emulators", section 3.1. A
cluster lasts as long as its centre is sampled, so a vertex's rank tells all that a phase needs to know of it.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spanhop_spark.mpc._exploration import Explored, Search, explore, hops
from spanhop_spark.mpc._graph import Graph
from spanhop_spark.mpc._grouping import match
from spanhop_spark.mpc._levels import Rank, sample_ranks
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._table import Table
from spanhop_spark.mpc._trees import find_min, union
from spanhop_spark.spanners._outcome import Outcome, Progress

RHO = 0.4  # No vertex relays for more than about n^ρ centres.


@dataclass(frozen=True)
class Joining:
    """How two centres are joined."""

    edges: Callable[[Table], Table]  # From labels, some ``wanted``, to (v, u, hops).
    by_paths: bool


def depths(phases: int, epsilon: float) -> tuple[list[int], int]:
    """δ_i for the phases 0 to ``phases``, and the β that they prove for a stretch of 1 + ε.

    Say that an edge has level i if phase i is the first to leave one of its ends unclustered. Cut a shortest
    path with no level above i into pieces of L_i edges. In a piece, go from the first edge of level i to the
    last through the centres of three clusters of radius R_i, which are joined if δ_i / 2 = L_i + 2 R_i. That
    adds 6 R_i, and the two ends add β_(i-1) each. So a piece adds β_i = 6 R_i + 2 β_(i-1), and the stretch
    grows by β_i / L_i, which is held to ε / phases. This is lemma 17 with its constants kept.
    """
    deltas, radius, beta = [1], 0, 0
    for _ in range(phases):
        radius += deltas[-1]
        beta = 6 * radius + 2 * beta
        deltas.append(2 * math.ceil(beta * phases / epsilon) + 4 * radius)
    return deltas, beta


def supercluster(
    graph: Graph, degrees: list[float], joining: Joining, weight: float, seed: int, parameters: dict[str, Any]
) -> Outcome:
    cluster, rank = graph.half_edges.cluster, sample_ranks(graph, degrees, seed, "superclusters")
    deltas, beta = depths(len(degrees), parameters["epsilon"])
    added: list[Table] = []
    progress = []
    for i, delta in enumerate(deltas):
        search = Search(radius=min(delta, 2 * graph.vertex_count + 2), traced=joining.by_paths, length=hops)
        last = graph.vertex_count / math.prod(degrees) if i == len(degrees) else 1
        with cluster.step(f"phase {i}"):
            edges, clusters = _phase(graph, i, rank, replace(search, per_vertex=last), joining)
        added += edges
        progress.append(Progress(f"phase {i}", graph.edge_count, clusters, sum(each.rows for each in edges)))

    def weighed(e: Records) -> Records:
        return Records(src=np.minimum(e.v, e.u), dst=np.maximum(e.v, e.u), weight=e.hops * weight)

    kept = find_min(union(added).map(weighed), ("src", "dst")).table()
    stretch = 1 + parameters["epsilon"] if degrees else 1
    additive = min(beta * weight, sys.float_info.max)  # No distance is that long.
    return Outcome(kept, parameters, len(deltas), stretch, progress, additive, not joining.by_paths)


def _phase(graph: Graph, i: int, rank: Rank, search: Search, joining: Joining) -> tuple[list[Table], int]:
    """The edges that phase i adds, and how many clusters it samples. The concluding phase samples none."""
    # Superclustering: a centre joins the nearest sampled one within δ.
    sampled = graph.vertices().where(lambda each: rank(each.v) > i)
    near = explore(graph, sampled, replace(search, nearest=True, per_vertex=1))
    joined = joining.edges(near.labels.assign(lambda each: {"wanted": rank(each.v) == i})).stay()
    count = sampled.tally(lambda each: {"count": len(each)})
    joined.cluster.run(joined, count)

    # Interconnection: the others are joined to all centres within δ / 2, and at first to their neighbours.
    if i == 0:
        edges = _unreached(near.graph.half_edges, near).where(lambda e: e.v != e.u)
        linked = edges.map(lambda e: e.select("v", "u").assign(hops=np.ones(len(e))))
    else:
        alone = _unreached(near.graph.vertices().where(lambda each: rank(each.v) == i), near).stored()
        if not alone.rows:
            return [joined], count["count"]
        around = explore(near.graph, alone, replace(search, radius=search.radius // 2))
        linked = joining.edges(around.labels.assign(lambda each: {"wanted": rank(each.v) >= i}))
    return [joined, linked.stored()], count["count"]


def _unreached(table: Table, near: Explored) -> Table:
    return table.map(lambda each, labels: each[~match([labels.v], [each.v]).found()], near.copies)
