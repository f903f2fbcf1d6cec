"""Crossing the *top* of a hierarchy, which is the ranks from some *ceiling* on.

A long search does most of its work there, and reaches most of the top anyway. So searches stop at the
ceiling, and a sweep in the order of the ranks does the rest. It needs no heap, and where the weights are
whole, no branch for an edge.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.common import (
    Array,
    as_int64,
    compiled_in_place,
    compiled_inline,
    item_bytes,
    real_at,
    vertex_at,
)
from spanhop_spark.paths._adjacency import edges_of
from spanhop_spark.paths._climbing import LARGEST_TOP, NO_CEILING, Climbs
from spanhop_spark.paths._digraph import BACKWARD, FORWARD
from spanhop_spark.paths._exact_sums import is_surely_less, plus
from spanhop_spark.paths._guard import Guard, check
from spanhop_spark.paths._hierarchy import Hierarchy, length_of_edge, list_of
from spanhop_spark.paths._hierarchy_tables import Buckets, Spaces


def ceiling_of(hierarchy: Hierarchy, core: int, top_edges: float) -> int:
    """Of a top that has about so many edges on each side.

    There is none if there is a ``core``, whose edges a sweep would not follow.
    """
    if core:
        return NO_CEILING
    starts = hierarchy.lists.starts.values
    edges_below = max(hierarchy.lists.half_edges - int(top_edges) * hierarchy.sides, 0)
    lists_below = int(np.searchsorted(starts, starts.dtype.type(edges_below)))
    return max(lists_below, len(starts) - LARGEST_TOP * hierarchy.sides) // hierarchy.sides


@compiled_in_place
def meet_in_the_top(hierarchy: Hierarchy, guard: Guard, climbs: Climbs, ceiling: int, best: float) -> float:
    """The distance of a pair whose two searches have stopped at the ceiling, with this ``best`` route."""
    top = climbs.top[: max(hierarchy.lists.vertices // hierarchy.sides - ceiling, 0)]
    if not (len(top) and _enter(climbs, ceiling, top)):
        return best
    if not item_bytes(hierarchy.remainders):  # Whole weights have none stored.
        return _meet_by_whole_sums(hierarchy, guard, ceiling, top, best)
    return _meet_by_exact_sums(hierarchy, guard, ceiling, top, climbs.top_remainders, best)


@compiled_in_place
def _meet_by_whole_sums(hierarchy: Hierarchy, guard: Guard, ceiling: int, top: Array, best: float) -> float:
    lists = hierarchy.lists
    for v in range(len(top)):
        best = min(best, top[v, FORWARD] + top[v, BACKWARD])
        for side in range(hierarchy.sides):  # The one list of an undirected rank serves both searches.
            forward = top[v, FORWARD] if side == FORWARD else np.inf
            backward = top[v, BACKWARD] if side == hierarchy.sides - 1 else np.inf
            if min(forward, backward) < best:
                check(guard, ceiling + v)
                for i in range(*edges_of(lists, list_of(hierarchy, ceiling + v, side))):
                    u, weight = np.uint32(vertex_at(lists.neighbours, i) - ceiling), real_at(lists.weights, i)
                    top[u, FORWARD] = _lesser(forward + weight, top[u, FORWARD])
                    top[u, BACKWARD] = _lesser(backward + weight, top[u, BACKWARD])
    return best


@compiled_in_place
def _meet_by_exact_sums(
    hierarchy: Hierarchy, guard: Guard, ceiling: int, top: Array, remainders: Array, best: float
) -> float:
    lists = hierarchy.lists
    for v in range(len(top)):
        forward = top[v, FORWARD], remainders[v, FORWARD]
        backward = top[v, BACKWARD], remainders[v, BACKWARD]
        if forward[0] + backward[0] < np.inf:
            best = min(best, plus(forward, backward)[0])
        for side in (FORWARD, BACKWARD):
            base = top[v, side], remainders[v, side]
            if base[0] >= best:
                continue
            check(guard, ceiling + v)
            for i in range(*edges_of(lists, list_of(hierarchy, ceiling + v, side))):
                u = np.uint32(vertex_at(lists.neighbours, i) - ceiling)
                rounded = base[0] + real_at(lists.weights, i)
                if is_surely_less(best, rounded):
                    break
                if not is_surely_less(top[u, side], rounded):
                    through = plus(base, length_of_edge(hierarchy, i))
                    if through < (top[u, side], remainders[u, side]):
                        top[u, side], remainders[u, side] = through
    return best


@compiled_in_place
def _enter(climbs: Climbs, ceiling: int, top: Array) -> bool:
    """Fill ``top`` with the searches' distances. If they have not reached it, return False instead."""
    is_reached = False
    for slot in range(1, climbs.state[0].slots + 1):
        if climbs.ranks[slot] >= ceiling:
            if not is_reached:
                top[:], is_reached = np.inf, True
            for side in (FORWARD, BACKWARD):
                top[climbs.ranks[slot] - ceiling, side] = climbs.distances[side, slot]
                climbs.top_remainders[climbs.ranks[slot] - ceiling, side] = climbs.remainders[side, slot]
    return is_reached


def cross_the_top(
    hierarchy: Hierarchy, guard: Guard, ceiling: int, sources: Spaces, buckets: Buckets, found: Array
) -> None:
    """As ``scan_buckets``, for the routes that reach the ceiling. The sources go side by side.

    The weights must be whole.
    """
    entries = np.flatnonzero(sources.ranks.astype(np.int64) >= ceiling)
    if len(entries):
        by_rank = np.full((len(hierarchy.ranks.values) - ceiling, len(found)), np.inf)
        by_rank[sources.ranks[entries] - ceiling, sources.roots[entries]] = sources.distances[entries]
        _sweep_up_and_down(hierarchy, guard, ceiling, by_rank)
        by_target = found.T.copy()
        _leave_the_top(buckets, ceiling, by_rank, by_target)
        found[:] = by_target.T


@compiled_in_place
def _sweep_up_and_down(hierarchy: Hierarchy, guard: Guard, ceiling: int, by_rank: Array) -> None:
    lists = hierarchy.lists
    for v in range(len(by_rank)):
        check(guard, ceiling + v)
        for i in range(*edges_of(lists, list_of(hierarchy, ceiling + v, FORWARD))):
            u = as_int64(vertex_at(lists.neighbours, i)) - ceiling
            lower_each(by_rank[u], by_rank[v], real_at(lists.weights, i))
    for v in range(len(by_rank) - 1, -1, -1):
        for i in range(*edges_of(lists, list_of(hierarchy, ceiling + v, BACKWARD))):
            u = as_int64(vertex_at(lists.neighbours, i)) - ceiling
            lower_each(by_rank[v], by_rank[u], real_at(lists.weights, i))


@compiled_in_place
def _leave_the_top(buckets: Buckets, ceiling: int, by_rank: Array, by_target: Array) -> None:
    entries = buckets.entries
    for j in range(len(entries.ranks) - 1, -1, -1):
        if entries.ranks[j] < ceiling:
            break
        lower_each(by_target[entries.roots[j]], by_rank[entries.ranks[j] - ceiling], entries.distances[j])


@compiled_inline
def lower_each(distances: Array, before: Array, step: float) -> None:
    """Relax an edge for many searches side by side."""
    for i in range(len(distances)):
        distances[i] = _lesser(before[i] + step, distances[i])


@compiled_inline
def _lesser(a: float, b: float) -> float:
    """One instruction, which ``min`` is not, since that looks out for NaN."""
    return a if a < b else b
