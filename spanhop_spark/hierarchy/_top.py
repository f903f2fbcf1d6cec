"""Crossing the *top* of a hierarchy, which is the ranks from some *ceiling* on.

A long search does most of its work there, and reaches most of the top anyway. So searches stop at the
ceiling, and a sweep in the order of the ranks does the rest. It needs no heap, and no branch for an edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled_in_place, compiled_inline, real_at, vertex_at
from spanhop_spark.graph import BACKWARD, FORWARD, Reach, check, check_each, edges_of, may_reach, plus
from spanhop_spark.hierarchy._hierarchy import (
    LARGEST_TOP,
    NO_CEILING,
    Hierarchy,
    UpwardSearch,
    improve,
    length_to,
    list_of,
    meet_by_climbing,
)
from spanhop_spark.hierarchy._tables import Buckets, SearchSpaces

_ABOVE_ONE = 1 + 2.0**-36  # Above 1 by more than rounding can change a sum of LARGEST_TOP weights.


def ceiling_of(hierarchy: Hierarchy, core: int, top_edges: float) -> int:
    """The ceiling of a top that has about ``top_edges`` edges on each side.

    There is none if there is a ``core``, whose edges a sweep would not follow.
    """
    if core:
        return NO_CEILING
    starts = hierarchy.lists.starts.values
    edges_below = max(hierarchy.lists.half_edges - int(top_edges) * hierarchy.sides, 0)
    lists_below = int(np.searchsorted(starts, starts.dtype.type(edges_below)))
    return max(lists_below, len(starts) - LARGEST_TOP * hierarchy.sides) // hierarchy.sides


class Top(NamedTuple):
    """A copy of the top's edges, each in the list of its *upper* end. Ranks count from the ceiling here."""

    ceiling: int
    sides: int
    offsets: Array  # By rank and side, as in the hierarchy.
    lower_ends: Array
    weights: Array
    remainders: Array
    is_whole: bool  # Whether no sum is ever rounded.

    @classmethod
    def of(cls, hierarchy: Hierarchy, ceiling: int) -> Top:
        lists, sides = hierarchy.lists, hierarchy.sides
        check_each(hierarchy.guard, np.arange(ceiling, lists.vertices // sides))
        starts = np.append(lists.starts.values[ceiling * sides :].astype(np.int64), lists.half_edges)
        lower_ends, side = np.divmod(np.repeat(np.arange(len(starts) - 1), np.diff(starts)), sides)
        upper_lists = (lists.neighbours.values[starts[0] :].astype(np.int64) - ceiling) * sides + side
        in_order = np.argsort(upper_lists, kind="stable")
        places = starts[0] + in_order
        remainders = np.zeros(len(places)) if hierarchy.is_whole else hierarchy.remainders.values[places]
        return cls(
            ceiling,
            sides,
            offsets=np.searchsorted(upper_lists[in_order], np.arange(len(starts))).astype(np.uint32),
            lower_ends=lower_ends[in_order].astype(np.uint16),
            weights=lists.weights.values[places].astype(np.float64),
            remainders=remainders.astype(np.float64),
            is_whole=hierarchy.is_whole,
        )


class Router(NamedTuple):
    """All that one thread needs for a pair."""

    hierarchy: Hierarchy
    reach: Reach
    top: Top
    upward: UpwardSearch


@compiled_inline
def _edges_below(top: Top, v: int, side: int) -> tuple[np.uint32, np.uint32]:
    own = v * top.sides + (side if top.sides > 1 else 0)
    return top.offsets[own], top.offsets[own + 1]


@compiled_in_place
def distance_by_climbing(router: Router, source: int, target: int, with_route: bool) -> float:
    """The distance of a pair. ``with_route`` leaves in the router all that is needed to unpack the route."""
    hierarchy, reach, top, upward = router
    check(hierarchy.guard, source)
    check(hierarchy.guard, target)
    if not may_reach(reach, source, target):
        return np.inf
    best = meet_by_climbing(hierarchy, upward, source, target, top.ceiling)
    if _least_through_the_top(top, upward) >= best * _ABOVE_ONE:
        return best
    distances = upward.top[: (len(top.offsets) - 1) // top.sides]
    through = _sweep_up(top, upward, distances)
    if through >= best * _ABOVE_ONE or (top.is_whole and not with_route):
        return min(best, through)
    _mark_the_best_routes(top, distances, through, upward.top_marks)
    return _climb_the_marked(top, upward, upward.top_marks[: len(distances)], best)


@compiled_in_place
def _least_through_the_top(top: Top, upward: UpwardSearch) -> float:
    """A lower bound, which spares near pairs the sweep."""
    forward = backward = np.inf
    for slot in range(1, upward.state[0].slots + 1):
        if upward.ranks[slot] >= top.ceiling:
            forward = _lesser(upward.distances[FORWARD, slot], forward)
            backward = _lesser(upward.distances[BACKWARD, slot], backward)
    return forward + backward


@compiled_in_place
def _sweep_up(top: Top, upward: UpwardSearch, distances: Array) -> float:
    """Fill in each rank's distances on both sides, by plain sums. It returns the least total of the two."""
    best = np.inf
    for v in range(len(distances)):
        slot = upward.slots[top.ceiling + v]
        forward, backward = upward.distances[FORWARD, slot], upward.distances[BACKWARD, slot]
        if top.sides == 1:  # One list serves both searches.
            for i in range(*_edges_below(top, v, FORWARD)):
                forward = _lesser(distances[top.lower_ends[i], FORWARD] + top.weights[i], forward)
                backward = _lesser(distances[top.lower_ends[i], BACKWARD] + top.weights[i], backward)
        else:
            for i in range(*_edges_below(top, v, FORWARD)):
                forward = _lesser(distances[top.lower_ends[i], FORWARD] + top.weights[i], forward)
            for i in range(*_edges_below(top, v, BACKWARD)):
                backward = _lesser(distances[top.lower_ends[i], BACKWARD] + top.weights[i], backward)
        distances[v, FORWARD], distances[v, BACKWARD] = forward, backward
        best = _lesser(forward + backward, best)
    return best


@compiled_in_place
def _mark_the_best_routes(top: Top, distances: Array, best: float, marks: Array) -> None:
    """Mark, on each side, the ranks of all routes that rounding may have made seem longer than the best."""
    for v in range(len(distances)):
        is_a_summit = distances[v, FORWARD] + distances[v, BACKWARD] <= best * _ABOVE_ONE
        marks[v, FORWARD] = marks[v, BACKWARD] = is_a_summit
    for v in range(len(distances) - 1, -1, -1):
        for side in (FORWARD, BACKWARD):
            if marks[v, side]:
                for i in range(*_edges_below(top, v, side)):
                    u = top.lower_ends[i]
                    marks[u, side] |= distances[u, side] + top.weights[i] <= distances[v, side] * _ABOVE_ONE


@compiled_in_place
def _climb_the_marked(top: Top, upward: UpwardSearch, marks: Array, best: float) -> float:
    """Go on with both searches through the marked ranks, by exact sums. It returns the distance."""
    slots = upward.slots[top.ceiling :]
    for v in range(len(marks)):
        for side in (FORWARD, BACKWARD):
            if marks[v, side]:
                for i in range(*_edges_below(top, v, side)):
                    below = slots[top.lower_ends[i]]
                    if upward.distances[side, below] < np.inf:
                        through = plus(length_to(upward, side, below), (top.weights[i], top.remainders[i]))
                        if through < length_to(upward, side, slots[v]):
                            improve(upward, side, np.uint32(top.ceiling + v), through, below)
        if marks[v, FORWARD] and marks[v, BACKWARD]:
            whole = plus(length_to(upward, FORWARD, slots[v]), length_to(upward, BACKWARD, slots[v]))[0]
            if whole < best:
                best, upward.state[0].summit = whole, slots[v]
    return best


def cross_the_top(
    hierarchy: Hierarchy, ceiling: int, sources: SearchSpaces, buckets: Buckets, found: Array
) -> None:
    """As ``scan_buckets``, for the routes that reach the ceiling. The sources go side by side.

    The weights must be whole.
    """
    entries = np.flatnonzero(sources.ranks.astype(np.int64) >= ceiling)
    if len(entries):
        by_rank = np.full((len(hierarchy.ranks.values) - ceiling, len(found)), np.inf)
        by_rank[sources.ranks[entries] - ceiling, sources.roots[entries]] = sources.distances[entries]
        _sweep_up_and_down(hierarchy, ceiling, by_rank)
        by_target = found.T.copy()
        _leave_the_top(buckets, ceiling, by_rank, by_target)
        found[:] = by_target.T


@compiled_in_place
def _sweep_up_and_down(hierarchy: Hierarchy, ceiling: int, by_rank: Array) -> None:
    lists = hierarchy.lists
    for v in range(len(by_rank)):
        check(hierarchy.guard, ceiling + v)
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
    """The lesser of two, in one instruction. ``min`` takes more, since it looks out for NaN."""
    return a if a < b else b
