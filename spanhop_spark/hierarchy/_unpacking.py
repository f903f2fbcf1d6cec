"""From the shortcuts that a search of a hierarchy has taken, to a route in the graph's own edges.

The route is a linked list of *stops*, and each shortcut's middle is put in between its ends. The middles wait
in a queue, so their edges can be fetched from memory ahead of their turn, which is most of the time.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import (
    Array,
    as_int64,
    compiled_in_place,
    compiled_inline,
    integer_at,
    prefetch_items,
    vertex_at,
)
from spanhop_spark.common import TUNING
from spanhop_spark.graph import BACKWARD, FORWARD, NO_EDGE, check, edges_of
from spanhop_spark.hierarchy._hierarchy import NO_SLOT, Hierarchy, UpwardSearch, clear, edge_between, list_of
from spanhop_spark.hierarchy._top import Router, distance_by_climbing
from spanhop_spark.search import Routes

STOP = np.dtype([("rank", "u4"), ("before", "u4"), ("after", "u4")])
NO_ROOM = -1
_AHEAD = 6  # Stops.


@compiled_in_place
def _unpack(hierarchy: Hierarchy, upward: UpwardSearch, stops: Array, vertices: Array) -> int:
    """Fill in the vertices of the route that the last search found. It returns their number, or NO_ROOM.

    ``stops`` is scratch space, at least as long as ``vertices``.
    """
    stops = stops[: len(vertices)]
    first, searched = _list_the_ranks(upward, stops)
    size = NO_ROOM if searched == NO_ROOM else _put_in_the_middles(hierarchy, stops, first, searched)
    if size == NO_ROOM:
        return NO_ROOM
    for at in range(size):
        vertices[at], first = stops[first].rank, as_int64(stops[first].after)
    clear(upward)  # The slots are all zero now, and can serve as marks.
    size = _cut_loops(vertices[:size], upward.slots)
    for at in range(size):
        vertices[at] = vertex_at(hierarchy.vertices, vertices[at])
    return size


@compiled_in_place
def _put_in_the_middles(hierarchy: Hierarchy, stops: Array, first: int, searched: int) -> int:
    """Split every shortcut between the first ``searched`` stops. Return the number of stops, or NO_ROOM."""
    lists, stop, size = hierarchy.lists, first, searched
    for _ in range(searched - 1):
        after = as_int64(stops[stop].after)
        tail, head = as_int64(stops[stop].rank), as_int64(stops[after].rank)
        check(hierarchy.guard, min(tail, head))
        if size == len(stops):
            return NO_ROOM
        size = _split(hierarchy, stops, size, stop, edge_between(hierarchy, tail, head))
        stop = after
    turn = searched
    while turn < size:
        if size + 2 > len(stops):
            return NO_ROOM
        later = as_int64(stops[min(turn + _AHEAD, size - 1)].rank)
        soon = integer_at(lists.starts, list_of(hierarchy, later, FORWARD))
        prefetch_items(lists.neighbours, soon, soon + 1)
        prefetch_items(hierarchy.middles, soon, soon + 1)
        middle, before, after = as_int64(stops[turn].rank), as_int64(stops[turn].before), stops[turn].after
        check(hierarchy.guard, middle)
        entering = _place_of(hierarchy, middle, BACKWARD, stops[before].rank)
        leaving = _place_of(hierarchy, middle, FORWARD, stops[after].rank)
        size = _split(hierarchy, stops, size, before, entering)
        size = _split(hierarchy, stops, size, turn, leaving)
        turn += 1
    return size


@compiled_in_place
def _list_the_ranks(upward: UpwardSearch, stops: Array) -> tuple[int, int]:
    """Link the stops from the summit to both ends. Return the source's stop, and their number or NO_ROOM."""
    summit, first, size = upward.state[0].summit, 0, 1
    if not len(stops):
        return 0, NO_ROOM
    stops[0].rank = upward.ranks[summit]
    for side in (FORWARD, BACKWARD):
        above, slot = 0, upward.parents[side, summit]
        while slot != NO_SLOT:
            if size == len(stops):
                return 0, NO_ROOM
            stops[size].rank = upward.ranks[slot]
            if side == FORWARD:
                stops[size].after, first = above, size
            else:
                stops[above].after = size
            above, size, slot = size, size + 1, upward.parents[side, slot]
    return first, size


@compiled_inline
def _place_of(hierarchy: Hierarchy, rank: int, side: int, other: np.uint32) -> int:
    """The place of the rank's edge to or from another. It cannot be foreseen, so this takes no branch."""
    found = NO_EDGE
    for i in range(*edges_of(hierarchy.lists, list_of(hierarchy, rank, side))):
        found = i if vertex_at(hierarchy.lists.neighbours, i) == other else found
    return found


@compiled_inline
def _split(hierarchy: Hierarchy, stops: Array, size: int, stop: int, place: int) -> int:
    """Add a stop after this one, if the edge at ``place`` is a shortcut. It returns the number of stops."""
    after = stops[stop].after
    middle = vertex_at(hierarchy.middles, max(place, 0))
    if place == NO_EDGE or middle >= min(stops[stop].rank, stops[after].rank):
        return size
    own = list_of(hierarchy, as_int64(middle), FORWARD)
    prefetch_items(hierarchy.lists.starts, own, own + 1)
    stops[size].rank, stops[size].before, stops[size].after, stops[stop].after = middle, stop, after, size
    return size + 1


@compiled_in_place
def _cut_loops(ranks: Array, marks: Array) -> int:
    """Cut out the cycles that weightless edges can leave in a shortest route. Return its new length."""
    size = 0
    for rank in ranks:
        while marks[rank]:
            size -= 1
            marks[ranks[size]] = 0
        ranks[size], marks[rank], size = rank, 1, size + 1
    for rank in ranks[:size]:
        marks[rank] = 0
    return size


def routes_by_climbing(router: Router, sources: Array, targets: Array) -> Routes:
    """The routes of as many of the first pairs as have room, which is one at least."""
    offsets = np.zeros(min(len(sources), TUNING.route_vertices_at_a_time) + 1, np.int64)
    room, done = min(TUNING.usual_route * len(sources), TUNING.route_vertices_at_a_time), 0
    while not done:
        stops, vertices, room = np.empty(room, STOP), np.empty(room, np.uint32), 4 * room
        done = _climb_for_each(router, sources, targets, stops, offsets, vertices)
    return Routes(offsets[: done + 1], vertices[: offsets[done]].astype(np.int64))


@compiled_in_place
def _climb_for_each(
    router: Router, sources: Array, targets: Array, stops: Array, offsets: Array, vertices: Array
) -> int:
    """Fill in the routes of the pairs in turn. Return the number of pairs that had room."""
    for i in range(len(offsets) - 1):
        size = 0
        if distance_by_climbing(router, sources[i], targets[i], with_route=True) < np.inf:
            size = _unpack(router.hierarchy, router.upward, stops, vertices[offsets[i] :])
        if size == NO_ROOM:
            return i
        offsets[i + 1] = offsets[i] + size
    return len(offsets) - 1
