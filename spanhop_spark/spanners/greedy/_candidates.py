"""The edges that the greedy choice takes from, and the order in which it takes them.

Lighter edges come first. Where all weigh the same, those between vertices of high degree come first, since
many shortest routes use them.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from spanhop_spark.arrays import Array, Records, order, places_in_runs
from spanhop_spark.certify import EDGES, EdgeStream
from spanhop_spark.engine.files import Shared
from spanhop_spark.graph import Digraph, digraph_of
from spanhop_spark.rounds import Table, by_hash


class Candidates:
    def __init__(self, stream: EdgeStream) -> None:
        self.stream = stream
        self.edges = stream.distinct_edges()
        self.have_equal_weights = bool(stream.graph_input.common_weight)

    @cached_property
    def _degrees(self) -> Shared[Array]:
        return self.stream.share(self.stream.degrees)

    @cached_property
    def in_order(self) -> Table:
        """The edges, which are taken in the order of their ``turn``, ``src`` and ``dst``."""
        if not self.have_equal_weights:
            return self.edges.assign(lambda e: {"turn": e.weight})
        degrees = self._degrees

        def with_turn(_: int, e: Records) -> Records:
            a, b = (degrees.value[end].astype(np.float64) for end in (e.src, e.dst))
            return e.assign(turn=-a * b)

        return self.edges.map_by_machine(with_turn, schema=EDGES.assign(turn=EDGES.weight))

    def start(self, stretch: float) -> Digraph:
        """What the greedy choice starts from: with equal weights, each vertex's best uphill edges.

        The best two make answers much closer. One each makes a forest, as a loose stretch should allow.
        A directed graph has no such forest, and starts from nothing.
        """
        vertices, is_directed = self.stream.vertices, self.stream.is_directed
        if is_directed or not self.have_equal_weights:
            return Digraph.without_edges(vertices, is_directed)
        edges = self._uphill
        return digraph_of(vertices, edges[edges.place < (2 if stretch < 5 else 1)], is_directed)

    @cached_property
    def _uphill(self) -> Records:
        edges, degrees = self.edges, self._degrees
        schema = Records(v=EDGES.src, u=EDGES.dst, weight=EDGES.weight, place=EDGES.src)

        def best_two(_: int, e: Records) -> Records:
            e = e[order([e.v, -degrees.value[e.u], e.u])]
            place = places_in_runs(e.v).astype(np.int32)
            return e.assign(place=place)[place < 2]

        def upwards(machine: int, e: Records) -> Records:
            is_src_lower = degrees.value[e.src] < degrees.value[e.dst]
            v, u = np.where(is_src_lower, e.src, e.dst), np.where(is_src_lower, e.dst, e.src)
            return best_two(machine, Records(v=v, u=u, weight=e.weight)[degrees.value[u] > degrees.value[v]])

        local = edges.map_by_machine(upwards, schema=schema)
        gathered = local.send("", edges.layout, by_hash(("v",), edges.layout))
        with self.stream.machines.step("uphill edges"):
            best = self.stream.to_driver(
                gathered.map_by_machine(best_two, rows=2 * self.stream.vertices, schema=schema)
            )
        return best.select("weight", "place", src="v", dst="u")
