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

from spanhop_spark.arrays import Records, match
from spanhop_spark.bellman_ford import Exploration, Rank, Search, explore, one_hop, sample_ranks
from spanhop_spark.rounds import Graph, Table, find_minima, union
from spanhop_spark.spanners._outcome import Outcome
from spanhop_spark.store import Progress

_RHO = 0.4  # No vertex relays for more than about n^ρ centres.
_FEW_CENTRES = 128  # A vertex may relay for this many all the same, which saves a small graph a phase.
_TWO_PHASES = 4  # The largest κ that never takes a third, with which β would be in the tens of thousands.


@dataclass(frozen=True)
class Joining:
    """How two centres are joined."""

    edges: Callable[[Table], Table]  # From labels, some ``wanted``, to (v, u, hops).
    by_paths: bool


def largest_kappa(vertices: int) -> int:
    """Theorem 4 holds for κ from 2 to (log n) / 4."""
    return max(2, (vertices.bit_length() - 1) // 4)


def default_kappa(vertices: int) -> int:
    return min(largest_kappa(vertices), _TWO_PHASES)


def most_degree(vertices: int) -> float:
    return max(vertices**_RHO, min(math.ceil(math.sqrt(vertices)), _FEW_CENTRES))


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
    machines, rank = graph.half_edges.machines, sample_ranks(graph, degrees, seed, "superclusters")
    deltas, beta = depths(len(degrees), parameters["epsilon"])
    added: list[Table] = []
    progress = []
    for i, delta in enumerate(deltas):
        search = Search(
            radius=min(delta, 2 * graph.vertex_count + 2), traced=joining.by_paths, length=one_hop
        )
        with machines.step(f"phase {i}"):
            if i < len(degrees):
                graph, edges, clusters = _phase(graph, i, rank, search, joining)
            else:
                centre_count = graph.vertex_count / math.prod(degrees)
                edges = _conclude(graph, i, rank, replace(search, per_vertex=centre_count), joining)
                clusters = 0
        added += edges
        progress.append(Progress(f"phase {i}", graph.edge_count, clusters, sum(each.rows for each in edges)))

    def with_weights(e: Records) -> Records:
        return Records(src=np.minimum(e.v, e.u), dst=np.maximum(e.v, e.u), weight=e.hops * weight)

    kept = find_minima(union(added).map(with_weights), ("src", "dst")).table()
    stretch = 1 + parameters["epsilon"] if degrees else 1
    additive = min(beta * weight, sys.float_info.max)  # No distance is that long.
    warnings = []
    if parameters["k"] > (largest := largest_kappa(graph.vertex_count)):
        warnings.append(
            f"for a graph of this size the paper bounds the edges only up to k = {largest}; "
            f"k = {parameters['k']} may save few more, and it can make the additive term far larger"
        )
    return Outcome(kept, parameters, len(deltas), stretch, progress, additive, not joining.by_paths, warnings)


def _phase(
    graph: Graph, i: int, rank: Rank, search: Search, joining: Joining
) -> tuple[Graph, list[Table], int]:
    """The graph as the phase has laid it out, the edges that it adds, and how many clusters it samples."""
    # Superclustering: a centre joins the nearest sampled one within δ.
    sample = graph.vertices().where(lambda each: rank(each.v) > i)
    near = explore(graph, sample, replace(search, nearest=True))
    joins = joining.edges(near.labels.assign(lambda each: {"wanted": rank(each.v) == i})).stay()
    count = sample.tally(lambda each: {"count": len(each)})
    joins.machines.run(joins, count)

    # Interconnection: the other centres are joined to all centres nearby, and at first to their neighbours.
    if i == 0:
        links = [_as_links(_unreached(near.graph.half_edges, near))]
    else:
        centres = near.graph.vertices().where(lambda each: rank(each.v) == i)
        links = _interconnect(near.graph, _unreached(centres, near), i, rank, search, joining)
    return near.graph, [joins, *links], count["count"]


def _conclude(graph: Graph, i: int, rank: Rank, search: Search, joining: Joining) -> list[Table]:
    """The concluding phase samples no cluster, so every centre that is left is interconnected."""
    if i == 0:
        return [_as_links(graph.half_edges)]
    centres = graph.vertices().where(lambda each: rank(each.v) == i)
    return _interconnect(graph, centres, i, rank, search, joining)


def _interconnect(
    graph: Graph, centres: Table, i: int, rank: Rank, search: Search, joining: Joining
) -> list[Table]:
    """Join each of ``centres`` to all centres of phase i within δ / 2."""
    centres = centres.stored()
    if not centres.rows:
        return []
    around = explore(graph, centres, replace(search, radius=search.radius // 2))
    return [joining.edges(around.labels.assign(lambda each: {"wanted": rank(each.v) >= i})).stored()]


def _as_links(half_edges: Table) -> Table:
    return half_edges.map(lambda e: e.select("v", "u").assign(hops=np.ones(len(e)))[e.v != e.u]).stored()


def _unreached(table: Table, near: Exploration) -> Table:
    return table.map(lambda each, labels: each[~match([labels.v], [each.v]).found()], near.copies)
