"""The contraction spanner.

Biswas, Dory, Ghaffari, Mitrović and Nazari, "Massively Parallel Algorithms for Distance Approximation
and Spanners", section 5. Steps are named as there.

A cluster is a set of vertices, named after its centre. A super-node is a cluster of an earlier epoch that has
been contracted to one vertex. A half-edge (v, u) carries the labels ``cluster`` (of v), ``far`` (the
cluster of u) and ``status``.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spanhop_spark.arrays import Array, Records, run_starts
from spanhop_spark.rounds import (
    AnyGraph,
    Attempt,
    Minima,
    Table,
    broadcast_values,
    contract_under_any_cap,
    find_minima,
    merge,
    resumable,
)
from spanhop_spark.spanners._draws import Draws, Sample
from spanhop_spark.spanners._outcome import Outcome, plain_edges, with_ends
from spanhop_spark.spanners._schedule import (
    Iteration,
    best_lengths,
    default_k,
    default_t,
    exponents,
    k_of,
    schedule,
    stretch_of,
)
from spanhop_spark.spanners._uphill_edges import uphill_edges
from spanhop_spark.store import Progress

OPEN, DISCARDED, KEPT = np.int8(0), np.int8(1), np.int8(2)


def label_bytes(id_bytes: int) -> int:
    """The bytes of a half-edge's labels: a cluster from each end, a status, and a flag."""
    return 2 * (id_bytes + 1)


@resumable
@dataclass(frozen=True)
class Plan:
    epochs: list[list[Iteration]]
    seed: int
    parameters: dict[str, int]


@resumable
@dataclass(frozen=True)
class _State:
    """All that one epoch leaves for the next."""

    epoch: int
    graph: AnyGraph | None  # The quotient graph; None when no edge is left.
    kept: list[Table]
    progress: list[Progress]


def default_spanner(graph: AnyGraph, seed: int, with_uphill_edges: bool) -> Outcome:
    """The contraction spanner, perhaps after a step that adds the uphill edges, which suit equal weights."""
    if not with_uphill_edges:
        return contraction_spanner(graph, None, None, seed)
    with graph.half_edges.machines.step("uphill edges"):
        uphill = uphill_edges(graph)
    step = Progress("uphill edges", graph.edge_count, graph.vertex_count, uphill.rows)
    return _finish(_State(0, graph, [uphill], [step]), _plan(graph, None, None, seed))


def contraction_spanner(graph: AnyGraph, k: int | None, t: int | None, seed: int) -> Outcome:
    """A spanner in about t log k / log(t + 1) iterations.

    Always: the stretch is at most what ``stretch_of`` gives, which is O(k^s) for s = log(2t + 1) /
    log(t + 1), and each iteration adds O(n^(1 + 1/k)) edges. In expectation: an iteration is drawn
    O(1) times.
    """
    return follow(graph, _plan(graph, k, t, seed))


def _plan(graph: AnyGraph, k: int | None, t: int | None, seed: int) -> Plan:
    k = k or default_k(graph.vertex_count)
    t = min(t or default_t(k), k)
    lengths = best_lengths(k, t)
    epochs = schedule(graph.vertex_count, k_of(lengths), exponents(lengths, graph.vertex_count))
    return Plan(epochs, seed, {"k": k, "t": t})


def baswana_sen_spanner(graph: AnyGraph, k: int | None, seed: int) -> Outcome:
    """No contraction: the most iterations, and the least stretch, 2k - 1."""
    return contraction_spanner(graph, k, k or default_k(graph.vertex_count), seed)


def cluster_merging_spanner(graph: AnyGraph, k: int | None, seed: int) -> Outcome:
    """The fewest iterations, log k of them, and a stretch of O(k^log2(3)) (section 4)."""
    return contraction_spanner(graph, k, 1, seed)


def follow(graph: AnyGraph, plan: Plan) -> Outcome:
    return _finish(_State(0, graph, [], []), plan)


@resumable
def _finish(state: _State, plan: Plan) -> Outcome:
    while state.graph is not None:
        machines, load = state.graph.half_edges.machines, state.graph.load
        if state.epoch and load <= machines.cap:
            rest = machines.call("last epochs", load, _all_epochs, replace(state, kept=[]), plan)
            state = replace(rest, kept=state.kept + rest.kept)
        else:
            with machines.step(f"epoch {state.epoch + 1}"):
                state = _epoch(state, plan)
            machines.checkpoint(f"epoch {state.epoch}", _finish, state, plan)
    lengths = [len(epoch) for epoch in plan.epochs]
    edges = merge(state.kept, ("src", "dst"))
    return Outcome(edges, plan.parameters, sum(lengths), stretch_of(lengths), state.progress)


def _all_epochs(state: _State, plan: Plan) -> _State:
    while state.graph is not None:
        state = _epoch(state, plan)
    return state


def _epoch(state: _State, plan: Plan) -> _State:
    graph, iterations = state.graph, plan.epochs[state.epoch]
    assert graph is not None
    machines, progress = graph.half_edges.machines, list(state.progress)

    # (A) Every super-node is a cluster of its own.
    edges = graph.half_edges.assign(
        lambda e: {"cluster": e.v, "far": e.u, "status": np.where(e.v == e.u, DISCARDED, OPEN)}
    )
    # (B) Grow the clusters t times.
    samples: list[Sample] = []
    for j, iteration in enumerate(iterations, start=1):
        with machines.step(f"iteration {j}"):
            edges, step = _iterate(graph, edges, iteration, samples, (plan.seed, state.epoch, j))
        progress.append(replace(step, name=f"epoch {state.epoch + 1}, iteration {j}"))
        if not step.edges_left:
            break

    if state.epoch + 1 == len(plan.epochs):
        all_kept, step = _phase_2(edges)
        return _State(state.epoch + 1, None, [*state.kept, *all_kept], [*progress, step])

    # (C) Contract the clusters, and keep the lightest edge between any two.
    kept = _kept(edges)
    between = edges.map(
        lambda e: with_ends(e.select("v", "u", "cluster", "far", *_order(e))[e.status == OPEN])
    )
    cluster_edges = between.select("weight", "src", "dst", v="cluster", u="far")
    with machines.step("contraction"):
        quotient = contract_under_any_cap(
            cluster_edges, ("weight", "src", "dst"), label_bytes(edges.schema.v.itemsize), kept
        )
    return _State(state.epoch + 1, quotient if quotient.edge_count else None, [*state.kept, kept], progress)


def _phase_2(edges: Table) -> tuple[list[Table], Progress]:
    """Join each super-node to each cluster beside it. This returns the last epoch's other edges too.

    The last clusters are not contracted first, which is what brings the stretch for t = k down to 2k - 1. It
    is enough for one end of each edge to act, and that halves the edges added here.
    """

    def acts(e: Records) -> Array:
        return (e.status == OPEN) & (e.cluster < e.far)

    lightest = find_minima(edges, ("v", "far"), _order(edges.schema), where=acts, carry=("u",))
    added = [part.map(plain_edges).stay() for part in lightest.parts]
    left, kept = edges.tally(lambda e: {"count": np.count_nonzero(acts(e))}), _kept(edges)
    with edges.machines.step("phase 2"):
        edges.machines.run(left, kept, *added)
    return [kept, *added], Progress("phase 2", left["count"], 0, sum(part.rows for part in added))


def _iterate(
    graph: AnyGraph, edges: Table, iteration: Iteration, samples: list[Sample], step: tuple[int, ...]
) -> tuple[Table, Progress]:
    """One iteration of step B, drawn again until it keeps to its limits (section 8)."""
    draws = Draws(graph, iteration, samples, step)
    for draw in draws.worth_trying(partial(_lightest_to_reached, edges)):
        # (B1) Sample the clusters.
        is_sampled = draws.sample(draw)
        next_edges = _grow(edges, is_sampled)
        # A machine keeps a status for each half-edge, but a cluster only for each super-node.
        statuses = next_edges.select("status").stay()
        clusters = next_edges.map(lambda e: e.select("cluster")[run_starts([e.v])]).stay()
        far_labels = graph.swap(next_edges.map(_for_the_far_end))
        counts = next_edges.tally(_count_edges)
        centres = draws.count_clusters([draw])
        edges.machines.run(statuses, clusters, far_labels, counts, centres)
        if counts["added"] <= draws.edge_limit and centres[str(draw)] <= iteration.cluster_limit:
            break
    samples.append(is_sampled)
    progress = Progress("", counts["open"] // 2, centres[str(draw)], counts["added"], draw)
    return graph.half_edges.assign(_settle, statuses, clusters, graph.align(far_labels)), progress


def _lightest_to_reached(edges: Table, is_sampled: Sample, attempt: Attempt | None = None) -> Minima:
    """The edges that an iteration would add."""
    return _choose(edges, is_sampled, attempt)[1]


def _choose(edges: Table, is_sampled: Sample, attempt: Attempt | None = None) -> tuple[Table, Minima]:
    """The half-edges with what v has decided, and the edges that it takes."""
    by = _order(edges.schema)

    # (B2) Only super-nodes outside the sampled clusters act.
    edges = edges.assign(lambda e: {"acts": (e.status == OPEN) & ~is_sampled(e.cluster)})

    # (B3) Find the closest sampled cluster, N(v).
    closest = find_minima(
        edges, ("v",), by, where=lambda e: e.acts & is_sampled(e.far), carry=("far",), attempt=attempt
    )
    edges = broadcast_values(closest, edges, {"target": "far", "limit": "weight"}, found="joins")

    # (B3, B4) Take the lightest edge to N(v) and to every cluster that is strictly closer. If there is no
    # N(v), take it to every cluster.
    def reached(e: Records) -> Array:
        return e.acts & (~e.joins | (e.weight < e.limit) | (e.far == e.target))

    return edges, find_minima(edges, ("v", "far"), by, where=reached, carry=("u",), attempt=attempt)


def _grow(edges: Table, is_sampled: Sample) -> Table:
    """Steps B2 to B5, as each super-node v sees them."""
    edges, lightest = _choose(edges, is_sampled)
    edges = broadcast_values(lightest, edges, {"chosen": "u"}, where=lambda e: e.acts, found="covered")

    # Keep those edges, discard the rest of E(v, c), and (B5) join N(v).
    def decide(e: Records) -> dict[str, Array]:
        added = e.covered & (e.u == e.chosen)
        return {
            "was_open": e.status == OPEN,
            "added": added,
            "status": _keep(_discard(e.status, where=e.covered), where=added),
            "cluster": np.where(e.joins, e.target, e.cluster),
        }

    return edges.assign(decide)


def _for_the_far_end(e: Records) -> Records:
    """The cluster of v. To say that the edge is gone, it names the cluster of which u is the centre.

    No open edge leads from u to that: either u is in it, or it was not sampled and has given up its edges.
    """
    return Records(cluster=np.where(e.status == OPEN, e.cluster, e.u))


def _settle(e: Records, own: Records, super_nodes: Records, far: Records) -> dict[str, Array]:
    """An edge that either end discarded is gone for both, and (B6) so is one inside a cluster."""
    cluster = np.repeat(super_nodes.cluster, np.diff(run_starts([e.v]), append=len(e)))
    gone = (far.cluster == e.v) | (far.cluster == cluster)
    return {"cluster": cluster, "far": far.cluster, "status": _discard(own.status, where=gone)}


def _discard(status: Array, where: Array) -> Array:
    """An open edge is discarded, and a kept one stays kept.

    The statuses are in the order OPEN, DISCARDED, KEPT, and a maximum is far quicker than ``np.where``.
    """
    return np.maximum(status, where * DISCARDED)


def _keep(status: Array, where: Array) -> Array:
    return np.maximum(status, where * KEPT)


def _count_edges(e: Records) -> dict[str, int]:
    return {"open": int(np.count_nonzero(e.was_open)), "added": int(np.count_nonzero(e.added))}


def _order(e: Records) -> tuple[str, ...]:
    """Ties in weight break on the edge's ends in the input. Before a contraction, u decides the same way."""
    return ("weight", "src", "dst") if "src" in e.names else ("weight", "u")


def _kept(edges: Table) -> Table:
    return edges.map(lambda e: plain_edges(e[e.status == KEPT])).stay()
