"""Peeling off the trees that hang from a graph, which leaves its core.

Every route out of such a tree passes the core vertex that it hangs from, its anchor. So a vertex in a tree
needs no hubs outside it. Directions play no part in what is a tree.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, compiled, real_at
from spanhop_spark.graph import (
    LEFT_OUT,
    NO_EDGE,
    Adjacency,
    Digraph,
    leaves_in_turn,
    scan_for_edge,
    subgraph,
    without_directions,
)


@dataclass(frozen=True)
class Peeling:
    anchors: Array  # A vertex of the core is its own. So is one vertex of a component that is a tree.
    climbs: Array  # A column for each side: the distance to the anchor, and the distance from it.
    core: Digraph  # These two have all the vertices. Neither has the edges between a tree and its anchor.
    trees: Adjacency  # Without directions.
    in_core: Array


def peel(graph: Digraph) -> Peeling:
    undirected = without_directions(graph).forward
    leaves, parents = leaves_in_turn(undirected, undirected.degrees)
    climbed = [_climb(side, leaves, parents) for side in graph.sides]
    anchors, climbs = climbed[0][0], np.column_stack([lengths for _, lengths in climbed])
    in_core = anchors == np.arange(graph.vertices)
    core = graph.map(lambda side: subgraph(side, np.where(in_core, 0, LEFT_OUT)))
    return Peeling(anchors, climbs, core, subgraph(undirected, np.where(in_core, LEFT_OUT, 0)), in_core)


@compiled
def _climb(graph: Adjacency, leaves: Array, parents: Array) -> tuple[Array, Array]:
    """Each vertex's anchor, and the length of the way there over the edges of this side."""
    anchors, climbs = np.arange(len(parents)).astype(np.int32), np.zeros(len(parents))
    for leaf in leaves[::-1]:
        parent = parents[leaf]
        if parent >= 0:
            edge = scan_for_edge(graph, leaf, parent)
            step = np.inf if edge == NO_EDGE else real_at(graph.weights, edge)
            anchors[leaf] = anchors[parent]
            climbs[leaf] = climbs[parent] + step
    return anchors, climbs
