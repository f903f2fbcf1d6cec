"""The true worst stretch.

A shortest path is made of edges, so no pair is stretched more than the worst of the input's edges.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from spanhop_spark.certify._detours import Detours
from spanhop_spark.certify._stream import EDGES, EdgeStream
from spanhop_spark.graph import ROUNDING, NumberedGraph, lightest_edge
from spanhop_spark.store import Witness


@dataclass(frozen=True)
class Certificate:
    stretch: float
    witness: Witness | None  # The edge that attains it; None if there is no edge.


def certify_whole_graph(spanner: NumberedGraph) -> Certificate:
    """The certificate of a spanner that has every edge. The lightest edge has no shorter detour."""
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
