"""One search for a detour: breadth-first if every edge weighs the same, and else Dijkstra's."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from spanhop_spark.common import compiled_in_place
from spanhop_spark.paths import (
    BACKWARD,
    FORWARD,
    NO_ROUTE,
    UNLIMITED,
    Digraph,
    Frontier,
    Guard,
    hops_between,
    hops_within,
    length_of_hops,
    length_of_route,
    meet,
)

_HOPS_FOR_A_HEAP_STEP = 8  # Edges that a breadth-first search scans while one with a heap scans one.


class DetourSearch(NamedTuple):
    """What a search for a detour needs. It starts at the root of the frontier's forward side."""

    graph: Digraph
    guard: Guard
    frontier: Frontier
    each_weight: float  # ``graph.each_weight``, a property that compiled code cannot read.


def full_budget(vertices: int) -> int:
    """The work that the greedy choice may spend on one edge. In a random graph, balls of √n vertices meet."""
    return max(1024, 24 * math.isqrt(vertices))


@compiled_in_place
def has_detour(search: DetourSearch, target: int, allowed: float, targets: int, budget: int) -> bool:
    """Whether the budget suffices to find a route of at most ``allowed``.

    ``targets`` is how many targets of this root are still to come.
    """
    graph, guard, frontier, each_weight = search
    if not each_weight:
        found = meet(graph, guard, frontier, target, allowed, limit=allowed, targets=targets, budget=budget)
        return found <= allowed
    most = hops_within(allowed, each_weight, graph.forward.vertices)
    return _hops(search, target, most, _HOPS_FOR_A_HEAP_STEP * budget) != NO_ROUTE


@compiled_in_place
def is_exhausted(search: DetourSearch, budget: int) -> bool:
    """Whether the last search, which was its root's first, ran out of its budget."""
    work = search.frontier.sides[FORWARD].work + search.frontier.sides[BACKWARD].work
    return work > (_HOPS_FOR_A_HEAP_STEP * budget if search.each_weight else budget)


@compiled_in_place
def detour_beyond(search: DetourSearch, target: int, enough: float, targets: int) -> float:
    """The distance to the target, or else the length of some route that is no longer than ``enough``."""
    graph, guard, frontier, each_weight = search
    if each_weight:
        return length_of_hops(_hops(search, target, graph.forward.vertices, UNLIMITED), each_weight)
    found = meet(graph, guard, frontier, target, enough, limit=np.inf, targets=targets, budget=UNLIMITED)
    return found if found <= enough else length_of_route(frontier, FORWARD)


@compiled_in_place
def _hops(search: DetourSearch, target: int, most: int, budget: int) -> int:
    graph, guard, frontier, _ = search
    source = frontier.sides[FORWARD].root
    hops = hops_between(graph, guard, frontier, source, target, most, traced=False, budget=budget)
    frontier.sides[FORWARD].root = source
    return hops
