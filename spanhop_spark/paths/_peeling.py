"""Peeling off the trees that hang from a graph, which leaves its core.

Every route out of such a tree passes the core vertex that it hangs from, its anchor. So a vertex in a tree
needs no hubs outside it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled
from spanhop_spark.paths._adjacency import Adjacency, subgraph


@dataclass(frozen=True)
class Peeling:
    anchors: Array  # A vertex of the core is its own. So is one vertex of a component that is a tree.
    climbs: Array  # The distance to the anchor.
    core: Adjacency  # These two have all the vertices. Neither has the edges between a tree and its anchor.
    trees: Adjacency
    in_core: Array


def peel(graph: Adjacency) -> Peeling:
    anchors, climbs = _anchors(graph)
    in_core = anchors == np.arange(graph.vertices)
    near, far = np.repeat(in_core, graph.degrees), in_core[graph.neighbours]
    return Peeling(anchors, climbs, subgraph(graph, near & far), subgraph(graph, ~near & ~far), in_core)


@compiled
def _anchors(graph: Adjacency) -> tuple[Array, Array]:
    degrees = graph.ends - graph.starts
    edge_up = np.full(len(degrees), -1)
    leaves = [v for v in range(len(degrees)) if degrees[v] == 1]
    for at in range(len(degrees)):
        if at == len(leaves):
            break
        leaf = leaves[at]
        for i in range(graph.starts[leaf], graph.ends[leaf] if degrees[leaf] else 0):
            parent = as_int64(graph.neighbours[i])
            if edge_up[parent] < 0:
                edge_up[leaf] = i
                degrees[parent] -= 1
                if degrees[parent] == 1:
                    leaves.append(parent)

    anchors, climbs = np.arange(len(degrees)).astype(np.int32), np.zeros(len(degrees))
    for leaf in leaves[::-1]:
        if edge_up[leaf] >= 0:
            parent = as_int64(graph.neighbours[edge_up[leaf]])
            anchors[leaf], climbs[leaf] = anchors[parent], climbs[parent] + graph.weights[edge_up[leaf]]
    return anchors, climbs
