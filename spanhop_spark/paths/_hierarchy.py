"""A contraction hierarchy, and the search of it for one pair.

Its vertices go by *rank*, which is higher the later they were contracted. Each has the edges and shortcuts
that it had then, which all lead upward. Some shortest route goes up and then down, so two searches that only
climb, one from each end, meet at its top. The vertices of a *core* that was too dense to contract rank
highest and keep all edges among them, so the same searches cross it as Dijkstra's would.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.common import (
    AnyArray,
    Array,
    as_int64,
    compiled,
    compiled_in_place,
    compiled_inline,
    real_at,
    vertex_at,
)
from spanhop_spark.paths._adjacency import NO_EDGE, Adjacency, edges_of, scan_for_edge
from spanhop_spark.paths._digraph import BACKWARD, FORWARD
from spanhop_spark.paths._exact_sums import Length, is_surely_less, plus
from spanhop_spark.paths._frontier import Frontier, distance_to, improve, least_key, settle, start, way_back
from spanhop_spark.paths._guard import Guard, check

STALLED = -1


class Hierarchy(NamedTuple):
    """The checksums of a vertex's block cover what is stored for its number *as a rank*, too."""

    lists: Adjacency  # For each rank the edges that leave it; and if it is directed, then those that enter.
    remainders: AnyArray  # Of the weights. A repeated zero says that no sum of them is ever rounded.
    middles: AnyArray  # The rank that each shortcut passes. An edge of the graph has that of its list.
    ranks: AnyArray
    vertices: AnyArray  # By rank.
    sides: int

    @property
    def is_whole(self) -> bool:
        return self.remainders.is_repeated


@compiled_inline
def list_of(hierarchy: Hierarchy, rank: int, side: int) -> int:
    return rank * hierarchy.sides + (side if hierarchy.sides > 1 else 0)


@compiled_inline
def length_of_edge(hierarchy: Hierarchy, place: int) -> Length:
    return real_at(hierarchy.lists.weights, place), real_at(hierarchy.remainders, place)


@compiled_inline
def length_to(frontier: Frontier, side: int, rank: int) -> Length:
    """A search of a hierarchy keeps a label's remainder where others keep the weight of its last edge."""
    return distance_to(frontier, side, rank), way_back(frontier, side, rank)[1]


@compiled_in_place
def start_at(hierarchy: Hierarchy, guard: Guard, frontier: Frontier, side: int, vertex: int) -> None:
    check(guard, vertex)
    start(frontier, side, as_int64(vertex_at(hierarchy.ranks, vertex)))


@compiled_inline
def climb(hierarchy: Hierarchy, guard: Guard, frontier: Frontier, side: int, limit: float) -> int:
    """Settle a rank, and return it.

    One to which a route from above is shorter is STALLED: the search does not go on from it.
    """
    lists, state = hierarchy.lists, frontier.sides[side]
    v, base = settle(frontier, side)
    check(guard, v)
    first, end = edges_of(lists, list_of(hierarchy, v, 1 - side))
    state.work += 4 + end - first
    for i in range(first, end):
        above = distance_to(frontier, side, as_int64(vertex_at(lists.neighbours, i)))
        if is_surely_less(above + real_at(lists.weights, i), base):
            return STALLED
    length = length_to(frontier, side, v)
    for i in range(*edges_of(lists, list_of(hierarchy, v, side))):
        u = as_int64(vertex_at(lists.neighbours, i))
        if not is_surely_less(min(distance_to(frontier, side, u), limit), base + real_at(lists.weights, i)):
            through = plus(length, length_of_edge(hierarchy, i))
            if through < length_to(frontier, side, u):
                improve(frontier, side, u, through[0], through[0], v, through[1])
    return v


@compiled_in_place
def meet_at_the_top(
    hierarchy: Hierarchy, guard: Guard, frontier: Frontier, source: int, target: int
) -> float:
    """The distance. ``route`` then gives the ranks on the way, for ``unpacked``."""
    start_at(hierarchy, guard, frontier, FORWARD, source)
    start_at(hierarchy, guard, frontier, BACKWARD, target)
    best = np.inf, 0.0
    while True:
        near, far = least_key(frontier, FORWARD), least_key(frontier, BACKWARD)
        if min(near, far) > best[0] or min(near, far) == np.inf:
            return best[0]
        side = FORWARD if near <= far else BACKWARD
        v = climb(hierarchy, guard, frontier, side, best[0])
        if v != STALLED and distance_to(frontier, 1 - side, v) < np.inf:
            whole = plus(length_to(frontier, FORWARD, v), length_to(frontier, BACKWARD, v))
            if whole < best:
                best, frontier.sides[BACKWARD].root = whole, v


@compiled_in_place
def edge_between(hierarchy: Hierarchy, tail: int, head: int) -> int:
    """The place of the edge from one rank to another, or NO_EDGE. The lower one has it."""
    if tail < head:
        return scan_for_edge(hierarchy.lists, list_of(hierarchy, tail, FORWARD), head)
    return scan_for_edge(hierarchy.lists, list_of(hierarchy, head, BACKWARD), tail)


@compiled
def unpacked(hierarchy: Hierarchy, guard: Guard, ranks: Array) -> Array:
    """The vertices of a route through these ranks, with each shortcut replaced by what it stands for.

    Where edges weigh nothing, that may pass a vertex twice. Such a loop is cut out.
    """
    ahead, passed = [as_int64(rank) for rank in ranks[:0:-1]], [as_int64(ranks[0])]
    are_passed = {passed[0]}
    while ahead:
        tail, head = passed[-1], ahead[-1]
        check(guard, min(tail, head))
        place = edge_between(hierarchy, tail, head)
        middle = tail if place == NO_EDGE else as_int64(vertex_at(hierarchy.middles, place))
        if middle < min(tail, head):
            ahead.append(middle)
        elif ahead.pop() in are_passed:
            while passed[-1] != head:
                are_passed.remove(passed.pop())
        else:
            are_passed.add(head)
            passed.append(head)
    return np.array([as_int64(vertex_at(hierarchy.vertices, rank)) for rank in passed])
