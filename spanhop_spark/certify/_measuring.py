"""One search for a detour: breadth-first if every edge weighs the same, and else Dijkstra's."""

from __future__ import annotations

import numpy as np

from spanhop_spark.common import compiled_in_place
from spanhop_spark.paths import (
    FORWARD,
    NO_ROUTE,
    Adjacency,
    Frontier,
    Guard,
    hops_between,
    hops_within,
    length_of_hops,
    length_of_route,
    meet,
)


@compiled_in_place
def has_detour(
    graph: Adjacency,
    guard: Guard,
    frontier: Frontier,
    weight: float,
    target: int,
    allowed: float,
    targets: int,
) -> bool:
    """Whether a route of at most ``allowed`` leads to the target from the forward side's root.

    ``weight`` is that of every edge, or 0. So many ``targets`` of this root are still to come.
    """
    if not weight:
        return meet(graph, guard, frontier, target, allowed, allowed, targets) <= allowed
    source, most = frontier.sides[FORWARD].root, hops_within(allowed, weight, len(graph.starts))
    hops = hops_between(graph, guard, frontier, source, target, most, False)
    frontier.sides[FORWARD].root = source
    return hops != NO_ROUTE


@compiled_in_place
def detour_beyond(
    graph: Adjacency,
    guard: Guard,
    frontier: Frontier,
    weight: float,
    target: int,
    enough: float,
    targets: int,
) -> float:
    """The distance to the target, or else the length of some route that is no longer than ``enough``."""
    if not weight:
        found = meet(graph, guard, frontier, target, enough, np.inf, targets)
        return found if found <= enough else length_of_route(frontier)
    source = frontier.sides[FORWARD].root
    hops = hops_between(graph, guard, frontier, source, target, len(graph.starts), False)
    frontier.sides[FORWARD].root = source
    return length_of_hops(hops, weight)
