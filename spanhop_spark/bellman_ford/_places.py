"""Laying a graph out by place, so that a machine holds a region and a search crosses it in one round.

Clusters are grown and contracted until the quotient graph fits one machine, which puts its vertices in order.
The places decide only where a vertex is held, so no result depends on them.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from spanhop_spark.arrays import Array, Records, run_starts, salt, uniform
from spanhop_spark.bellman_ford._region_order import order_by_region
from spanhop_spark.rounds import (
    REGION_SHIFT,
    Graph,
    Table,
    broadcast_values,
    contract_graph,
    count_by,
    find_minima,
    keyed,
    least_cap,
    place_graph,
    room_for,
)

_HOPS = 6  # How far a cluster grows. Each hop takes a round, and a contraction takes about ten.
_ROOM_TO_ORDER = 8  # Bytes for each edge, beside its two ends, on the machine that orders a graph.
_PLACES_BYTES = 16  # The places of a half-edge's two ends.
_BUSY = 16  # A vertex with this many times the mean degree says nothing of place, so its edges are left out.
_WORTH_PLACING = 0.1  # If a smaller share of the half-edges cross machines, the ids say enough of place.


def may_gain_from_places(graph: Graph) -> bool:
    """Whether many edges cross machines, and the cap would leave a search room beside the places."""
    room = room_for(graph.half_edges.width + _PLACES_BYTES, 0)
    least = least_cap(graph.half_edges.rows, room, spare=2 * graph.reserve)
    return not graph.is_placed and graph.crossing > _WORTH_PLACING and graph.half_edges.machines.cap >= least


def lay_out_by_place(graph: Graph) -> Graph:
    machines = graph.half_edges.machines
    with machines.step("place"), machines.in_few_tasks():
        return place_graph(graph, _find_places(_without_shortcuts(graph)))


def _find_places(graph: Graph) -> Table:
    machines, ids = graph.half_edges.machines, graph.half_edges.schema.v.dtype
    room = _ROOM_TO_ORDER + 2 * ids.itemsize
    # From here on, the weight of a half-edge counts the half-edges of the input that it stands for.
    half_edges = graph.half_edges.assign(lambda e: {"weight": np.ones(len(e))})
    loops = graph.half_edges.rows - 2 * graph.edge_count
    if max(graph.edge_count + loops, graph.vertex_count) * room <= machines.cap:
        return _order_on_one_machine(half_edges)

    numbered = replace(graph, half_edges=graph.numbered())
    members = numbered.vertices(number="number", cluster="v").rebalance(10 * ids.itemsize + 16)
    for level in itertools.count(1):
        with machines.step(f"level {level}"):
            half_edges = _grow_clusters(graph, half_edges, salt("places", level))
            clusters = replace(graph, half_edges=half_edges).vertices(joins="cluster")
            members = _relabel(members, clusters.select("joins", cluster="v"))
            half_edges, size = _quotient(half_edges)
            if size * room <= machines.cap:
                break
            graph = contract_graph(half_edges, ("weight",), 6 * ids.itemsize)
            half_edges = graph.half_edges
    return _places_of_members(members, _order_on_one_machine(half_edges))


def _without_shortcuts(graph: Graph) -> Graph:
    """A hopset's edges would tie distant regions together. They become loops, so that no vertex is lost."""
    if "origin" not in graph.half_edges.schema.names:
        return graph
    half_edges = graph.half_edges.map(
        lambda e: Records(v=e.v, u=np.where(e.origin == 0, e.u, e.v), weight=e.weight)
    )
    return contract_graph(half_edges, ("weight",), graph.reserve)


def _grow_clusters(graph: Graph, half_edges: Table, step: np.uint64) -> Table:
    """Each vertex joins the vertex with the least random number within some hops. One round for each hop.

    The half-edges come back with the ``cluster`` of v and the ``far_cluster`` of u.
    """
    split, most_edges = graph.split_vertices.v, _BUSY * graph.half_edges.rows / graph.vertex_count

    def at_start(e: Records) -> Records:
        degrees = np.diff(run_starts([e.v]), append=len(e))
        return Records(cluster=e.v, is_busy=(np.repeat(degrees, degrees) > most_edges) | np.isin(e.v, split))

    def with_far_labels(labels: Table) -> Table:
        own_labels, far_labels = labels.stay(), graph.swap(labels)
        labels.machines.run(own_labels, far_labels)
        return half_edges.assign(
            lambda _, own, far: vars(own) | {"far_cluster": far.cluster, "far_is_busy": far.is_busy},
            own_labels,
            graph.align(far_labels),
        )

    def with_best_offer(e: Records) -> dict[str, Array]:
        own, far = uniform(e.cluster, step), uniform(e.far_cluster, step)
        takes = (far < own) & ~e.is_busy & ~e.far_is_busy
        return {"offer": np.where(takes, e.far_cluster, e.cluster), "draw": np.where(takes, far, own)}

    edges = with_far_labels(half_edges.map(at_start))
    for _ in range(_HOPS):
        best = find_minima(edges.assign(with_best_offer), ("v",), ("draw", "offer"), carry=())
        edges = with_far_labels(
            broadcast_values(best, edges, {"cluster": "offer"}).select("cluster", "is_busy")
        )
    return edges


def _quotient(half_edges: Table) -> tuple[Table, int]:
    """The half-edges between clusters and a loop for each, and how many edges and loops that makes.

    A cluster with no edge to another needs no place beside any, and is left out. So the graph shrinks even if
    it has millions of components.
    """
    between = half_edges.where(lambda e: ~e.is_busy & ~e.far_is_busy).select(
        "weight", v="cluster", u="far_cluster"
    )
    sums = count_by(between, ("v", "u"), each="weight").table().stored()
    outward = find_minima(sums, ("v",), where=lambda e: e.v != e.u, carry=())
    sums = broadcast_values(outward, sums, {}, found="has_neighbour")
    kept = sums.map(lambda e: Records(v=e.v, u=e.u, weight=e.count.astype(np.float64))[e.has_neighbour])
    quotient, once = kept.stay(), kept.tally(lambda e: {"count": np.count_nonzero(e.v <= e.u)})
    quotient.machines.run(quotient, once)
    return quotient, once["count"]


def _relabel(members: Table, clusters: Table) -> Table:
    """Move each member to the cluster that its own ``joins``, if that is still in the graph."""
    members = broadcast_values(
        keyed(clusters, ("cluster",), members), members, {"joins": "joins"}, found="moves"
    )
    return members.map(
        lambda each: each.select("v", "number").assign(cluster=np.where(each.moves, each.joins, each.cluster))
    ).stored()


def _order_on_one_machine(half_edges: Table) -> Table:
    def once(e: Records) -> Records:
        return Records(src=e.v, dst=e.u, count=e.weight.astype(np.float32))[e.v <= e.u]

    return half_edges.map(once).gather().map(order_by_region)


def _places_of_members(members: Table, cluster_places: Table) -> Table:
    """Each cluster is a region, which the sort keeps on one machine. Those that were left out come last."""

    def place(each: Records) -> Records:
        anywhere = (1 + uniform(each.cluster, salt("left out"))) * 2**30
        region = np.where(each.has_place, each.place, anywhere).astype(np.int64)
        return Records(v=each.v, place=(region << REGION_SHIFT) + each.number)

    values = keyed(cluster_places.select("place", cluster="v"), ("cluster",), members)
    return broadcast_values(values, members, {"place": "place"}, found="has_place").map(place)
