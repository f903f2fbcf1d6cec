"""From an unweighted spanner to a weighted one (Miller et al., algorithm 3; Elkin and Neiman, appendix A).

Edges go into buckets by weight, and buckets that lie far apart form a class. Within a class the buckets are
taken lightest first, each with the clusters of those before contracted. Every class has its own copy of the
vertices, so all classes are one graph and share their rounds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array, Records
from spanhop_spark.rounds import (
    Graph,
    Table,
    both_ways,
    broadcast_values,
    contract_graph,
    distinct_values,
    keyed,
    merge,
    union,
)
from spanhop_spark.spanners._outcome import Outcome
from spanhop_spark.spanners._shifts import Clustering, Shifts, cluster_and_connect

_ROUNDING = 1 + 1e-9  # A weight at a bucket's border may fall to either side.


@dataclass(frozen=True)
class Buckets:
    ratio: float  # The greatest ratio of two weights in one bucket.
    classes: int

    @classmethod
    def fewest(cls, ratio: float, shifts: Shifts, stretch: float) -> Buckets:
        """The buckets with the fewest classes that keep to ``stretch``."""
        classes = 1
        while cls(ratio, classes).stretch(shifts) > stretch:
            classes += 1
        return cls(ratio, classes)

    def stretch(self, shifts: Shifts) -> float:
        """A detour has ``shifts.stretch`` edges of its bucket, and crosses one more super-node than that.

        With weights below W in a bucket, its clusters have a diameter D <= 2R W + (2R + 1) D', where D' is
        that of the bucket before, whose weights are lighter by the factor ``apart``.
        """
        hops, apart = shifts.stretch, self.ratio**self.classes
        if apart <= hops:
            return math.inf
        diameter = 2 * shifts.radius / (1 - hops / apart)
        return _ROUNDING * self.ratio * (hops + (hops + 1) * diameter / apart)

    def of(self, weight: Array) -> tuple[Array, Array]:
        """Each edge's phase and class. Weights of zero have a class of their own."""
        bucket = np.floor(np.log(np.where(weight > 0, weight, 1)) / math.log(self.ratio)).astype(np.int32)
        return bucket // self.classes, np.where(weight > 0, bucket % self.classes, self.classes)


def spanner_by_shifts(
    graph: Graph, shifts: Shifts, buckets: Buckets | None, seed: int, parameters: dict[str, Any]
) -> Outcome:
    """``buckets`` is None if all edges weigh the same."""
    if buckets is None:
        clusterings = [cluster_and_connect(graph, shifts, "clustering", seed)]
    else:
        clusterings = _phases(graph, shifts, buckets, seed)
        parameters = parameters | {"classes": buckets.classes}
    parts = [each.edges for each in clusterings]
    edges = merge(parts, ("src", "dst")) if shifts.from_both_ends else union(parts)
    stretch = buckets.stretch(shifts) if buckets else shifts.stretch
    return Outcome(
        edges, parameters, len(clusterings) * shifts.radius, stretch, [each.progress for each in clusterings]
    )


def _phases(graph: Graph, shifts: Shifts, buckets: Buckets, seed: int) -> list[Clustering]:
    machines, clusterings = graph.half_edges.machines, []
    with machines.step("buckets"):
        later = _in_copies(graph, buckets).stored()
        phases = distinct_values(later, lambda e: e.phase) or [0]
    for number, phase in enumerate(phases, start=1):
        with machines.step(f"phase {number}"):
            now, later = _split(later, phase)
            # The machines of the lowest vertices have most of the edges, and no room to double them.
            quotient = contract_graph(
                both_ways(now.rebalance(2 * now.width)), ("weight", "src", "dst"), graph.reserve
            )
            clusterings.append(cluster_and_connect(quotient, shifts, f"phase {number}", seed))
            if not later.rows:
                break
            for end in ("v", "u"):
                later = _relabel(later, end, clusterings[-1].centres)
    return clusterings


def _in_copies(graph: Graph, buckets: Buckets) -> Table:
    """Each edge once, between the copies v and u that its class has of its ends."""
    copies = buckets.classes + 1
    is_narrow = graph.vertex_count * copies < 2**31 and graph.half_edges.schema.v.dtype == np.int32

    def place(e: Records) -> Records:
        e = e[e.v < e.u]
        phase, copy = buckets.of(e.weight)
        v, u = (
            (number.astype(np.int64) * copies + copy).astype(np.int32 if is_narrow else np.int64)
            for number in (e.number, e.far_number)
        )
        return Records(v=v, u=u, weight=e.weight, src=e.v, dst=e.u, phase=phase)

    return graph.with_far(graph.numbered(), "number").map(place)


def _split(edges: Table, phase: int) -> tuple[Table, Table]:
    """The edges of this phase, and those of later ones.

    An edge inside a super-node is dropped, since the way across the super-node is far lighter.
    """
    now = edges.map(lambda e: e.drop("phase")[(e.phase == phase) & (e.v != e.u)]).stay()
    later = edges.where(lambda e: (e.phase > phase) & (e.v != e.u)).stay()
    edges.machines.run(now, later)
    return now, later


def _relabel(edges: Table, end: str, centres: Table) -> Table:
    values = keyed(centres.select("root", **{end: "v"}), (end,), edges)
    found = broadcast_values(values, edges, {"root": "root"}, found="moves")
    return found.map(
        lambda e: e.assign(**{end: np.where(e.moves, e.root, getattr(e, end))}).drop("root", "moves")
    ).stored()
