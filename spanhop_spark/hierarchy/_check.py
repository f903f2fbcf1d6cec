"""For ``verify``: whether a hierarchy stands for its graph."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from spanhop_spark.arrays import as_int64, compiled_in_place, real_at, vertex_at
from spanhop_spark.graph import (
    ARRAYS_FILE,
    FORWARD,
    NO_EDGE,
    Digraph,
    Length,
    NumberedGraph,
    edges_of,
    plus,
    weight_between,
)
from spanhop_spark.hierarchy._hierarchy import (
    NO_CEILING,
    Hierarchy,
    UpwardSearch,
    edge_between,
    length_of_edge,
    meet_by_climbing,
)
from spanhop_spark.store import DamagedFolder

NO_FAULT = (-1, -1)


def is_well_formed(hierarchy: Hierarchy, vertices: int) -> bool:
    """Whether the ranks and the vertices undo each other, and every number points into its array."""
    lists, ranks, by_rank = hierarchy.lists, hierarchy.ranks.values, hierarchy.vertices.values
    starts, ends = lists.starts.values, lists.ends.values
    numbers = (ranks, by_rank, lists.neighbours.values, hierarchy.middles.values)
    by_edge = (
        each for each in (lists.weights, hierarchy.remainders, hierarchy.middles) if not each.is_repeated
    )
    return bool(
        len(ranks) == len(by_rank) == vertices == len(starts) // hierarchy.sides
        and all(len(each.values) == lists.half_edges for each in by_edge)
        and all(each.max(initial=0) < vertices for each in numbers)
        and (starts <= ends).all()
        and ends.max(initial=0) <= lists.half_edges
        and (by_rank[ranks] == np.arange(vertices, dtype=by_rank.dtype)).all()
    )


@compiled_in_place
def first_false_edge(hierarchy: Hierarchy, graph: Digraph, core: int) -> tuple[int, int]:
    """The ends of an edge that is no route of its length, is out of order, or leads down below the ``core``.

    If there is none, no answer can be too short.
    """
    lists = hierarchy.lists
    for own in range(lists.vertices):
        rank, side, before = own // hierarchy.sides, own % hierarchy.sides, 0.0
        for i in range(*edges_of(lists, own)):
            other = as_int64(vertex_at(lists.neighbours, i))
            tail, head = (rank, other) if side == FORWARD else (other, rank)
            v = as_int64(vertex_at(hierarchy.vertices, tail))
            u = as_int64(vertex_at(hierarchy.vertices, head))
            middle = as_int64(vertex_at(hierarchy.middles, i))
            if middle < min(tail, head):
                true = plus(_length(hierarchy, tail, middle), _length(hierarchy, middle, head))
            else:
                true = weight_between(graph, v, u), 0.0
            leads_down = other < min(rank + 1, graph.forward.vertices - core)
            if true != length_of_edge(hierarchy, i) or true[0] < before or leads_down:
                return v, u
            before = true[0]
    return NO_FAULT


def first_lost_edge(hierarchy: Hierarchy, graph: Digraph) -> tuple[int, int]:
    """The ends of an edge of the graph for which the hierarchy has no route as short."""
    return _first_lost_edge(hierarchy, graph, UpwardSearch.of(graph.vertices))


@compiled_in_place
def _first_lost_edge(hierarchy: Hierarchy, graph: Digraph, upward: UpwardSearch) -> tuple[int, int]:
    for v in range(graph.forward.vertices):
        for i in range(*edges_of(graph.forward, v)):
            u, weight = as_int64(vertex_at(graph.forward.neighbours, i)), real_at(graph.forward.weights, i)
            tail, head = as_int64(vertex_at(hierarchy.ranks, v)), as_int64(vertex_at(hierarchy.ranks, u))
            has_the_edge = _length(hierarchy, tail, head)[0] <= weight
            if not has_the_edge and meet_by_climbing(hierarchy, upward, v, u, NO_CEILING) > weight:
                return v, u
    return NO_FAULT


@compiled_in_place
def _length(hierarchy: Hierarchy, tail: int, head: int) -> Length:
    place = edge_between(hierarchy, tail, head)
    return (np.inf, 0.0) if place == NO_EDGE else length_of_edge(hierarchy, place)


def check_hierarchy(folder: Path, graph: NumberedGraph, hierarchy: Hierarchy, core: int) -> None:
    """Check that every shortcut is a route of its length, and that no edge is left out."""
    if hierarchy.sides != len(graph.sides) or not is_well_formed(hierarchy, graph.vertices):
        raise DamagedFolder(folder, f"the contraction hierarchy in {ARRAYS_FILE} does not fit its graph")
    if (ends := first_false_edge(hierarchy, graph.digraph, core)) != NO_FAULT:
        raise DamagedFolder(folder, f"edge {graph.edge_text(*ends)} of the contraction hierarchy is wrong")
    if (ends := first_lost_edge(hierarchy, graph.digraph)) != NO_FAULT:
        raise DamagedFolder(folder, f"the contraction hierarchy lacks edge {graph.edge_text(*ends)}")
