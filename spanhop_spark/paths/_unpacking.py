"""From the shortcuts that a search of a hierarchy has taken, to a route in the graph's own edges.

The route is a linked list of *stops*, and each shortcut's middle is put in between its ends. The middles wait
in a queue, so their edges can be fetched from memory ahead of their turn, which is most of the time. A
shortcut that an earlier route has unpacked is copied instead.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled_in_place, compiled_inline, integer_at, vertex_at
from spanhop_spark.paths._adjacency import NO_EDGE, edges_of
from spanhop_spark.paths._climbing import NO_SLOT, Climbs, clear
from spanhop_spark.paths._digraph import BACKWARD, FORWARD
from spanhop_spark.paths._guard import Guard, check
from spanhop_spark.paths._hierarchy import Hierarchy, edge_between, list_of
from spanhop_spark.paths._known_shortcuts import (
    UNKNOWN_SHORTCUT,
    KnownShortcuts,
    entry_of,
    forget_if_full,
    places_inside,
    remember,
)
from spanhop_spark.paths._prefetch import prefetch_items

# A stop that the search has found has the ``entry`` of the shortcut after it, if that is a known one.
STOP = np.dtype([("rank", "u4"), ("before", "u4"), ("after", "u4"), ("entry", "u4")])
NO_ROOM = -1
_AHEAD = 6  # Stops.


@compiled_in_place
def unpack(
    hierarchy: Hierarchy, guard: Guard, climbs: Climbs, known: KnownShortcuts, stops: Array, vertices: Array
) -> int:
    """Fill in the vertices of the route that the last search found. It returns their number, or NO_ROOM.

    ``stops`` is scratch space, at least as long as ``vertices``.
    """
    stops = stops[: len(vertices)]
    first, searched = _list_the_ranks(climbs, stops)
    forget_if_full(known)
    if searched == NO_ROOM or not _put_in_the_middles(hierarchy, guard, known, stops, first, searched):
        return NO_ROOM
    size = _spell_out(known, stops, first, searched, vertices)
    if size == NO_ROOM:
        return NO_ROOM
    clear(climbs)  # The slots are all zero now, and can serve as marks.
    size = _cut_loops(vertices[:size], climbs.slots)
    for at in range(size):
        vertices[at] = vertex_at(hierarchy.vertices, vertices[at])
    return size


@compiled_in_place
def _put_in_the_middles(
    hierarchy: Hierarchy, guard: Guard, known: KnownShortcuts, stops: Array, first: int, searched: int
) -> bool:
    """Split every shortcut between the first ``searched`` stops but known ones. False if room runs out."""
    lists, stop, size = hierarchy.lists, first, searched
    for _ in range(searched - 1):
        after = as_int64(stops[stop].after)
        tail, head = as_int64(stops[stop].rank), as_int64(stops[after].rank)
        stops[stop].entry = entry_of(known, tail, head)
        if stops[stop].entry == UNKNOWN_SHORTCUT:
            check(guard, min(tail, head))
            if size == len(stops):
                return False
            size = _split(hierarchy, stops, size, stop, edge_between(hierarchy, tail, head))
        stop = after
    turn = searched
    while turn < size:
        if size + 2 > len(stops):
            return False
        later = as_int64(stops[min(turn + _AHEAD, size - 1)].rank)
        soon = integer_at(lists.starts, list_of(hierarchy, later, FORWARD))
        prefetch_items(lists.neighbours, soon, soon + 1)
        prefetch_items(hierarchy.middles, soon, soon + 1)
        middle, before, after = as_int64(stops[turn].rank), as_int64(stops[turn].before), stops[turn].after
        check(guard, middle)
        entering = _place_of(hierarchy, middle, BACKWARD, stops[before].rank)
        leaving = _place_of(hierarchy, middle, FORWARD, stops[after].rank)
        size = _split(hierarchy, stops, size, before, entering)
        size = _split(hierarchy, stops, size, turn, leaving)
        turn += 1
    return True


@compiled_in_place
def _spell_out(known: KnownShortcuts, stops: Array, stop: int, searched: int, ranks: Array) -> int:
    """Fill in the route's ranks from this stop on, and remember new shortcuts. It returns their number."""
    ranks[0], size = stops[stop].rank, 1
    for _ in range(searched - 1):
        entry, tail_at = as_int64(stops[stop].entry), size - 1
        if entry != UNKNOWN_SHORTCUT:
            start, end = places_inside(known, entry)
            inside = known.entries[start:end]
            if size + len(inside) > len(ranks):
                return NO_ROOM
            for i, rank in enumerate(inside):
                ranks[size + i] = rank
            size += len(inside)
        while True:
            stop = as_int64(stops[stop].after)
            if size == len(ranks):
                return NO_ROOM
            ranks[size], size = stops[stop].rank, size + 1
            if stop < searched:
                break
        if entry == UNKNOWN_SHORTCUT:
            remember(known, ranks[tail_at:size])
    return size


@compiled_in_place
def _list_the_ranks(climbs: Climbs, stops: Array) -> tuple[int, int]:
    """Link the stops from the summit to both ends. Return the source's stop, and their number or NO_ROOM."""
    summit, first, size = climbs.state[0].summit, 0, 1
    if not len(stops):
        return 0, NO_ROOM
    stops[0].rank = climbs.ranks[summit]
    for side in (FORWARD, BACKWARD):
        above, slot = 0, climbs.parents[side, summit]
        while slot != NO_SLOT:
            if size == len(stops):
                return 0, NO_ROOM
            stops[size].rank = climbs.ranks[slot]
            if side == FORWARD:
                stops[size].after, first = above, size
            else:
                stops[above].after = size
            above, size, slot = size, size + 1, climbs.parents[side, slot]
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
