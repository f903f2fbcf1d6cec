"""The unweighted spanner of O(k) stretch in O(log k) rounds.

Biswas et al., theorem 1.3 and appendix B, with γ = 1/2 under any cap, so that the result does not depend on
the cap. A ball's size counts vertices alone. That is enough because the sparse vertices simulate Elkin and
Neiman's spanner, which needs only distances, where the paper takes Baswana and Sen's, which needs edges.
"""

from __future__ import annotations

import math

import numpy as np

from spanhop_spark.arrays import Records, coin, match, minima, salt
from spanhop_spark.rounds import (
    Graph,
    broadcast_values,
    contract_graph,
    distinct_values,
    find_minima,
    keyed,
    merge,
)
from spanhop_spark.spanners._balls import Balls
from spanhop_spark.spanners._contraction import contraction_spanner
from spanhop_spark.spanners._elkin_neiman import shifts_for
from spanhop_spark.spanners._outcome import Outcome, as_edges, with_ends
from spanhop_spark.spanners._schedule import best_lengths, default_k, stretch_of
from spanhop_spark.spanners._shifts import Shifts, to_each_cluster
from spanhop_spark.store import Progress

_GAMMA = 0.5
_LABELS = ("sparse", "root", "time", "centre", "depth")


def ball_growing_spanner(graph: Graph, k: int | None, seed: int) -> Outcome:
    """A vertex is sparse if its ball of radius 2k is small, and otherwise dense.

    Always: the stretch is at most 2k - 1 at a sparse vertex, and below 64k between dense ones, which are
    fewer than 4k edges from their centres. In expectation: O(k n^(1 + 1/k)) edges.
    """
    machines, n = graph.half_edges.machines, graph.vertex_count
    k = k or default_k(n)
    balls = Balls(max(4, math.ceil(n ** (_GAMMA / 2))))
    neighbourhoods, doublings = balls.grow(graph, 2 * k)
    labels = neighbourhoods.map(lambda each: _labels(balls, each, k, shifts_for(n, k), seed)).stored()
    with machines.step("labels"):
        machines.run(sparse := labels.tally(lambda each: {"count": np.count_nonzero(each.sparse)}))
        radius = max(distinct_values(labels, lambda each: each.depth), default=0)
        own = broadcast_values(
            keyed(labels, ("v",), graph.half_edges), graph.half_edges, {name: name for name in _LABELS}
        )
        # Stored with its labels, each half-edge would be on its machine twice.
        labelled = graph.half_edges.assign(lambda _, each: dict(vars(each)), own.select(*_LABELS).stored())
        edges = graph.with_far(labelled, *_LABELS)

    # Sparse vertices. All that they depend on are near enough to know their clusters.
    clustered = edges.where(lambda e: (e.time < np.inf) & (e.far_time < np.inf))
    local = to_each_cluster(clustered, from_both_ends=False).stay()
    # Dense vertices. The next vertex on the way to a centre has that centre too, so parents make the paths.
    towards = edges.where(lambda e: (e.centre == e.far_centre) & (e.far_depth < e.depth))
    forest = as_edges(find_minima(towards, ("v",), ("u",))).stay()
    between = edges.map(lambda e: with_ends(e[~e.sparse & ~e.far_sparse & (e.centre != e.far_centre)]))
    with machines.step("contraction"):
        machines.run(local, forest)
        cluster_edges = between.select("weight", "src", "dst", v="centre", u="far_centre")
        quotient = contract_graph(cluster_edges, ("weight", "src", "dst"), graph.reserve)
    with machines.step("centres"), machines.without_checkpoints():
        dense = machines.call(
            "on one machine", quotient.load, contraction_spanner, quotient, *_for_the_centres(k, radius), seed
        )

    stretch = max(2 * k - 1, dense.proven_stretch * (2 * radius + 1) + 2 * radius)
    progress = [
        Progress("balls", graph.edge_count, quotient.vertex_count, local.rows + forest.rows),
        *dense.progress,
    ]
    kept = merge([local, forest, dense.edges], ("src", "dst"))
    parameters = {"k": k, "ball_size": balls.size, "sparse_vertices": sparse["count"]}
    return Outcome(kept, parameters, doublings + dense.iterations, stretch, progress)


def _for_the_centres(k: int, radius: int) -> tuple[int, int]:
    """The k and t of the centres' spanner.

    There are Õ(n^(1 - γ/2)) centres, so with the paper's 2 / γ for k it has Õ(n) edges. But in a real graph
    nearly every vertex is dense and near its centre, and k would then change nothing. So a larger k is spent
    here, as far as the stretch stays linear in k and the iterations logarithmic.
    """
    papers = round(2 / _GAMMA)
    allowed = (2 * papers - 1) * k * min(1 / papers, 8 / (2 * radius + 1))
    larger = [each for each in range(papers + 1, k + 1) if stretch_of(best_lengths(each, 1)) <= allowed]
    return (larger[-1], 1) if larger else (min(k, papers),) * 2


def _labels(balls: Balls, neighbourhoods: Records, k: int, shifts: Shifts, seed: int) -> Records:
    """All that a vertex can tell from its ball."""
    pairs = balls.unpack(neighbourhoods)
    last = pairs.depth[np.cumsum(neighbourhoods.count) - 1]
    # The radius within which nothing is missing from a ball.
    whole = np.where(neighbourhoods.count < balls.size, 2 * k, last - 1)

    arrivals = shifts.start(pairs.member, salt(seed, "shifts")) + pairs.depth
    first = minima([pairs.v], [arrivals, pairs.member])
    time = np.where(whole >= k - 1, arrivals[first], np.inf).astype(np.float32)

    # The hitting set Z. A vertex whose ball it misses is a centre of its own.
    is_in_z = coin(pairs.member, salt(seed, "Z"), math.log(balls.size) / balls.size)
    hits = pairs[minima([pairs.v], where=is_in_z)]
    matches = match([hits.v], [neighbourhoods.v])
    return Records(
        v=neighbourhoods.v,
        sparse=whole >= 2 * k,
        root=pairs.member[first],
        time=time,
        centre=np.where(matches.found(), matches.spread(hits.member), neighbourhoods.v),
        depth=matches.spread(hits.depth),
    )
