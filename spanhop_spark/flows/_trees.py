"""The trees that hang from an undirected graph need no search, since only one route leads out of each.

A vertex of the core then stands for itself and for its trees, both as a source and as a target.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, compiled_in_place
from spanhop_spark.graph import Adjacency, leaves_in_turn, scan_for_edge


class Trees(NamedTuple):
    leaves: Array  # The vertices outside the core, each before its parent.
    parents: Array
    anchors: Array  # For each vertex, the one in the core that stands for it.
    sizes: Array  # For each vertex, how many hang from it, with itself.

    @classmethod
    def of(cls, graph: Adjacency) -> Trees:
        leaves, parents = leaves_in_turn(graph, graph.degrees)
        anchors, sizes = np.arange(graph.vertices, dtype=np.int32), np.ones(graph.vertices)
        trees = cls(leaves[parents[leaves] >= 0], parents, anchors, sizes)
        _weigh(trees)
        return trees

    @property
    def sizes_in_the_core(self) -> Array:
        return np.where(self.parents < 0, self.sizes, 0).astype(np.int32)


@compiled_in_place
def _weigh(trees: Trees) -> None:
    for leaf in trees.leaves:
        trees.sizes[trees.parents[leaf]] += trees.sizes[leaf]
    for leaf in trees.leaves[::-1]:
        trees.anchors[leaf] = trees.anchors[trees.parents[leaf]]


@compiled_in_place
def add_tree_loads(graph: Adjacency, trees: Trees, in_component: Array, of_edges: bool, loads: Array) -> None:
    """Add the pairs that a vertex or an edge of a tree parts from each other."""
    for leaf in trees.leaves:
        parent, size = trees.parents[leaf], trees.sizes[leaf]
        if of_edges:
            loads[scan_for_edge(graph, leaf, parent)] += size * (in_component[leaf] - size)
        else:  # A pair in two of the parent's branches is met twice.
            in_other_branches = trees.sizes[parent] - 1 - size
            loads[parent] += size * (in_component[leaf] - trees.sizes[parent] + in_other_branches / 2)
