"""Peeling off the trees that hang from a graph, which leaves its core.

Every route out of such a tree passes the core vertex that it hangs from, its anchor. So a vertex in a tree
needs no hubs outside it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled, real_at, vertex_at
from spanhop_spark.paths._adjacency import Adjacency, edges_of
from spanhop_spark.paths._building import LEFT_OUT, subgraph


@dataclass(frozen=True)
class Peeling:
    anchors: Array  # A vertex of the core is its own. So is one vertex of a component that is a tree.
    climbs: Array  # The distance to the anchor.
    core: Adjacency  # These two have all the vertices. Neither has the edges between a tree and its anchor.
    trees: Adjacency
    in_core: Array


def peel(graph: Adjacency) -> Peeling:
    anchors, climbs = _anchors(graph, graph.degrees)
    in_core = anchors == np.arange(graph.vertices)
    core, trees = (subgraph(graph, np.where(wanted, 0, LEFT_OUT)) for wanted in (in_core, ~in_core))
    return Peeling(anchors, climbs, core, trees, in_core)


@compiled
def _anchors(graph: Adjacency, degrees: Array) -> tuple[Array, Array]:
    edge_up = np.full(len(degrees), -1)
    leaves = [v for v in range(len(degrees)) if degrees[v] == 1]
    for at in range(len(degrees)):
        if at == len(leaves):
            break
        leaf = leaves[at]
        first, end = edges_of(graph, leaf)
        for i in range(first, end if degrees[leaf] else 0):
            parent = as_int64(vertex_at(graph.neighbours, i))
            if edge_up[parent] < 0:
                edge_up[leaf] = i
                degrees[parent] -= 1
                if degrees[parent] == 1:
                    leaves.append(parent)

    anchors, climbs = np.arange(len(degrees)).astype(np.int32), np.zeros(len(degrees))
    for leaf in leaves[::-1]:
        if edge_up[leaf] >= 0:
            parent = as_int64(vertex_at(graph.neighbours, edge_up[leaf]))
            anchors[leaf] = anchors[parent]
            climbs[leaf] = climbs[parent] + real_at(graph.weights, edge_up[leaf])
    return anchors, climbs
