"""A contraction hierarchy.

Its vertices go by *rank*, which is higher the later they were contracted. Each has the edges and shortcuts
that it had then, which all lead upward. Some shortest route goes up and then down, so two searches that only
climb, one from each end, meet at its summit. The vertices of a *core* that was too dense to contract rank
highest and keep all edges among them, so the same searches cross it as Dijkstra's would.
"""

from __future__ import annotations

from typing import NamedTuple

from spanhop_spark.arrays import AnyArray, compiled_in_place, compiled_inline, real_at
from spanhop_spark.graph import BACKWARD, FORWARD, UNGUARDED, Adjacency, Guard, Length, scan_for_edge


class Hierarchy(NamedTuple):
    """The checksums of a vertex's block cover what is stored for its number *as a rank*, too."""

    # For each rank the edges that leave it; and if it is directed, then those that enter. Lighter ones first.
    lists: Adjacency
    remainders: AnyArray  # One for each weight. A repeated zero says that no sum is ever rounded.
    middles: AnyArray  # The rank that each shortcut passes. An edge of the graph has that of its list.
    ranks: AnyArray
    vertices: AnyArray  # By rank.
    sides: int
    guard: Guard = UNGUARDED

    @property
    def is_whole(self) -> bool:
        return self.remainders.is_repeated


@compiled_inline
def list_of(hierarchy: Hierarchy, rank: int, side: int) -> int:
    return rank * hierarchy.sides + (side if hierarchy.sides > 1 else 0)


@compiled_inline
def length_of_edge(hierarchy: Hierarchy, place: int) -> Length:
    return real_at(hierarchy.lists.weights, place), real_at(hierarchy.remainders, place)


@compiled_in_place
def edge_between(hierarchy: Hierarchy, tail: int, head: int) -> int:
    """The place of the edge from one rank to another, or NO_EDGE. It is in the lower rank's list."""
    if tail < head:
        return scan_for_edge(hierarchy.lists, list_of(hierarchy, tail, FORWARD), head)
    return scan_for_edge(hierarchy.lists, list_of(hierarchy, head, BACKWARD), tail)
