"""The spanner's way between the ends of an edge: cheap bounds first, and searches for the rest.

A shortest path is made of edges, so no pair is stretched more than the worst of the input's edges.
"""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spanhop_spark.arrays import Array, Records, as_int64, compiled, compiled_in_place, left_in_runs, order
from spanhop_spark.certify._stream import EDGES, EdgeStream
from spanhop_spark.certify._waypoints import WaypointTable
from spanhop_spark.common import for_each, per_thread
from spanhop_spark.graph import (
    IN_MEMORY,
    ROUNDING,
    Digraph,
    NumberedGraph,
    Reach,
    Resources,
    digraph_of_chunks,
    has_edges,
    lightest_edge,
    scratch_zeros,
    strong_parts,
)
from spanhop_spark.search import UNLIMITED, PairSearch, length_between
from spanhop_spark.store import Witness

_WAYPOINTS = 4  # More save fewer searches than their own take.
_SEEDS = 256  # How many of the most suspect edges are searched first, and about as many others.
_ROWS_TO_A_TASK = 512
_SHORTER = 1 - 4 * ROUNDING  # As a stretch.
_SMALLEST = math.ulp(0.0)
_LEAST_PRECISE = sys.float_info.min  # Doubles below this have fewer digits.
_LARGEST = sys.float_info.max
_STRETCH, _ROW, _DETOUR = 0, 1, 2  # The slots of the array that describes the worst edge so far.


def full_budget(vertices: int) -> int:
    """The work that the greedy choice may spend on one edge. In a random graph, balls of √n vertices meet."""
    return max(1024, 24 * math.isqrt(vertices))


@dataclass(frozen=True)
class Detours:
    """What an executor holds. Edges are given as an ``EdgeStream`` has them.

    Vertices at a distance of zero from each other are one node here, since a search would have to visit all.
    """

    nodes: Array | None  # Each vertex's node. None if each is a node of its own.
    graph: Digraph  # The graph, the reach and the waypoints go by node.
    reach: Reach
    waypoints: WaypointTable
    longest: float  # No route that visits no node twice is longer.

    @classmethod
    def of(
        cls,
        spanner: Digraph,
        resources: Resources = IN_MEMORY,
        reach: Reach | None = None,
        waypoints: int = _WAYPOINTS,
    ) -> Detours:
        """``reach`` is the spanner's, if it is known."""
        nodes, graph = None, spanner
        if lightest_edge(spanner.forward)[2] == 0:
            nodes, reach = strong_parts(spanner, heaviest=0.0), None
            between = partial(_between_nodes, spanner, nodes)
            graph = digraph_of_chunks(int(nodes.max()) + 1, between, spanner.is_directed, resources)
        reach = reach or Reach.of(graph, resources.zeros)
        longest = float(graph.forward.weights.values.max(initial=0)) * min(graph.vertices, graph.edge_count)
        table = WaypointTable.of(graph, reach.components.values, waypoints, resources)
        return cls(nodes, graph, reach, table, longest)

    def lacking(self, edges: Records, stretch: float, threads: int | None = 1) -> Array:
        """The edges for which a search of bounded work finds no detour within ``stretch`` times their weight.

        Edges with one ``src`` share a search, so each one's answer depends on the others.
        """
        allowed, (near, far) = allowance(edges.weight, stretch), self.ends(edges)
        bounds, may_connect = self._bounds(near, far)
        self._tighten(bounds, near, far, edges.weight, np.flatnonzero(bounds > allowed))
        lacks = bounds > allowed
        rows = _by_source(
            edges, self._hopeful(np.flatnonzero(lacks & may_connect), near, far, bounds, allowed)
        )
        cuts = np.unique(np.searchsorted(edges.src[rows], edges.src[rows[::_ROWS_TO_A_TASK]])).tolist()
        own_search, budget = per_thread(partial(PairSearch.of, self.graph)), full_budget(self.graph.vertices)

        def look(part: tuple[int, int]) -> None:
            own = rows[slice(*part)]
            sharers = left_in_runs(edges.src[own])
            lacks[own] = _lack(own_search(), near[own], far[own], allowed[own], sharers, budget)

        for_each(itertools.pairwise([*cuts, len(rows)]), look, threads, "looking for detours")
        return lacks

    def lacking_shorter(self, edges: Records, budget: int) -> Array:
        """The edges for which a search of their own finds no shorter detour within the ``budget``."""
        allowed, (near, far) = allowance(edges.weight, _SHORTER), self.ends(edges)
        bounds, may_connect = self._bounds(near, far)
        lacks = bounds > allowed
        if budget:
            rows = _by_source(
                edges, self._hopeful(np.flatnonzero(lacks & may_connect), near, far, bounds, allowed)
            )
            search, alone = PairSearch.of(self.graph), np.ones(len(rows), np.int64)
            lacks[rows] = _lack(search, near[rows], far[rows], allowed[rows], alone, budget)
        return lacks | (edges.weight == 0)

    def _hopeful(self, rows: Array, near: Array, far: Array, bounds: Array, allowed: Array) -> Array:
        return rows[~self.waypoints.rules_out(near[rows], far[rows], bounds[rows], allowed[rows])]

    def worst(self, edges: Records) -> Records:
        """The first of the edges with the greatest stretch; none if there is no edge."""
        worst = np.array([0.0, -1.0, 0.0])  # The row is -1 until an edge has been searched.
        near, far = self.ends(edges)
        bounds, may_connect = self._bounds(near, far)
        if not may_connect.all():
            worst[:] = np.inf, _by_source(edges, np.flatnonzero(~may_connect))[0], np.inf
        elif len(edges):
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                promise = np.where(bounds > 0, bounds / edges.weight, edges.weight == 0)
            # Edges that may be the worst go first. The worse they turn out, the more the bounds clear.
            seeds = np.zeros(len(edges), bool)
            seeds[np.argpartition(promise, max(0, len(edges) - _SEEDS))[-_SEEDS:]] = True
            seeds[:: len(edges) // _SEEDS + 1] = True
            search = PairSearch.of(self.graph, zeros=scratch_zeros)  # It may visit every vertex.
            bounded = near, far, edges.src, edges.dst, edges.weight, bounds
            rows = _by_source(edges, np.flatnonzero(seeds))
            _search_worst(search, bounded, rows, left_in_runs(edges.src[rows]), worst)
            rest = np.flatnonzero(~seeds & (promise >= worst[_STRETCH] * (1 - ROUNDING)))
            self._tighten(bounds, near, far, edges.weight, rest)
            rows = _by_source(edges, rest)
            _search_worst(search, bounded, rows, left_in_runs(edges.src[rows]), worst)
        found = edges[np.array([int(worst[_ROW])] if len(edges) else [], np.int64)]
        stretch, detour = np.full(len(found), worst[_STRETCH]), np.full(len(found), worst[_DETOUR])
        return found.assign(stretch=stretch, detour=detour)

    def ends(self, edges: Records) -> tuple[Array, Array]:
        """The nodes of each edge."""
        if self.nodes is None:
            return edges.src, edges.dst
        return self.nodes[edges.src].astype(np.int32), self.nodes[edges.dst].astype(np.int32)

    def _bounds(self, near: Array, far: Array) -> tuple[Array, Array]:
        """The length of some detour or infinity, and whether there may be any."""
        are_sure = may_connect = self.reach.may_join(near, far)
        if self.graph.is_directed:
            are_sure = self.reach.strong_parts[near] == self.reach.strong_parts[far]
        bounds = self.waypoints.bounds(near, far)
        np.minimum(bounds, self.longest, out=bounds, where=are_sure)
        bounds[near == far], bounds[~may_connect] = 0, np.inf
        return bounds, may_connect

    def _tighten(self, bounds: Array, near: Array, far: Array, weight: Array, rows: Array) -> None:
        """An edge of the spanner is its own detour."""
        own = rows[has_edges(self.graph, Records(src=near, dst=far, weight=weight)[rows])]
        bounds[own] = np.minimum(bounds[own], weight[own])


def _between_nodes(spanner: Digraph, nodes: Array) -> Iterator[Records]:
    for edges in spanner.edge_chunks():
        e = edges.assign(src=nodes[edges.src], dst=nodes[edges.dst])
        yield e[e.src != e.dst]


def allowance(weights: Array, stretch: float) -> Array:
    """The longest detours that keep to ``stretch``. Never infinite, so that no route at all is too long."""
    return _at_most_each(weights, stretch * (1 + ROUNDING))


@compiled
def _at_most_each(weights: Array, factor: float) -> Array:
    lengths = np.empty(len(weights))
    for i in range(len(weights)):
        lengths[i] = min(_at_most(weights[i], factor), _LARGEST)
    return lengths


@compiled_in_place
def _at_most(weight: float, factor: float) -> float:
    """``weight * factor``. The tiniest doubles have so few digits that one that was rounded up goes down."""
    length = weight * factor
    return length - _SMALLEST if 0 < length < _LEAST_PRECISE and length / weight > factor else length


def _by_source(edges: Records, rows: Array) -> Array:
    return rows[order([edges.src[rows], edges.dst[rows]])]


@compiled_in_place
def _search_within(
    search: PairSearch, ends: Array, allowed: Array, sharers: Array, budget: int, lacks: Array
) -> None:
    for i, most in enumerate(allowed):
        lacks[i] = length_between(search, ends[0, i], ends[1, i], most, most, sharers[i], budget) > most


def _lack(search: PairSearch, near: Array, far: Array, allowed: Array, sharers: Array, budget: int) -> Array:
    _search_within(
        search, np.array([near, far], np.int64), allowed, sharers, budget, lacks := np.empty(len(near), bool)
    )
    return lacks


@compiled_in_place
def _search_worst(
    search: PairSearch, edges: tuple[Array, ...], rows: Array, sharers: Array, worst: Array
) -> None:
    near, far, src, dst, weight, bounds = edges
    for at, i in enumerate(rows):
        j = int(worst[_ROW])
        wins_a_tie = j < 0 or src[i] < src[j] or (src[i] == src[j] and dst[i] < dst[j])
        enough = _at_most(weight[i], worst[_STRETCH] * (1 - ROUNDING if wins_a_tie else 1 + ROUNDING))
        if bounds[i] <= enough and weight[i] > 0 and j >= 0:
            continue
        detour = length_between(
            search, as_int64(near[i]), as_int64(far[i]), enough, np.inf, sharers[at], UNLIMITED
        )
        if detour > enough or weight[i] == 0 or j < 0:
            stretch = 1.0 if detour == weight[i] else detour / weight[i]
            if stretch > worst[_STRETCH] * (1 - ROUNDING if wins_a_tie else 1 + ROUNDING) or j < 0:
                worst[_STRETCH], worst[_ROW], worst[_DETOUR] = stretch, i, detour


@dataclass(frozen=True)
class Certificate:
    stretch: float
    witness: Witness | None  # The edge that attains it; None if there is no edge.


def certify_exact(spanner: NumberedGraph) -> Certificate:
    """For a spanner with all edges but some that have a shorter detour. The lightest edge has none."""
    src, dst, weight = lightest_edge(spanner.digraph.forward)
    if weight == math.inf:
        return Certificate(1.0, None)
    return Certificate(1.0, Witness(spanner.ids.id_of(src), spanner.ids.id_of(dst), weight, weight))


def certify_stretch(stream: EdgeStream, spanner: NumberedGraph) -> Certificate:
    edges = stream.edges()
    detours = stream.share(Detours.of(spanner.digraph, stream.resources, spanner.reach))
    schema = EDGES.assign(stretch=EDGES.weight, detour=EDGES.weight)
    reply = edges.map_by_machine(lambda _, own: detours.value.worst(own), schema=schema).collect()
    with stream.machines.step("certify"):
        stream.machines.run(reply)
    found = reply.records
    if not len(found):
        return Certificate(1.0, None)
    tied = found[found.stretch >= found.stretch.max() * (1 - ROUNDING)]
    src, dst, weight, stretch, detour = min(
        zip(*(column.tolist() for column in vars(tied).values()), strict=True)
    )
    witness = Witness(spanner.ids.id_of(src), spanner.ids.id_of(dst), weight, detour)
    return Certificate(max(stretch, 1.0), witness)


def rounded_to(certificate: Certificate, stretch: float) -> Certificate:
    """A certificate that differs from the greedy choice's ``stretch`` by rounding alone gets that stretch."""
    if math.isclose(certificate.stretch, stretch, rel_tol=1e-12):
        return replace(certificate, stretch=stretch)
    return certificate
