"""From the shortcuts that a search of a hierarchy has taken, to a route in the graph's own edges.

The route is a linked list of *stops*, and each shortcut's middle is put in between its ends. The middles wait
in a queue, so their edges can be fetched from memory ahead of their turn, which is most of the time. A
shortcut that an earlier route has unpacked is copied instead.
"""

from __future__ import annotations

from typing import NamedTuple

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
from spanhop_spark.graph import BACKWARD, FORWARD, NO_EDGE, Guard, Reach, check, edges_of, may_reach
from spanhop_spark.hierarchy._climbing import NO_SLOT, UpwardSearch, clear
from spanhop_spark.hierarchy._hierarchy import Hierarchy, edge_between, list_of
from spanhop_spark.hierarchy._top import Top, distance_by_climbing
from spanhop_spark.search import Routes

UNKNOWN_SHORTCUT = 0  # As an entry.
_SLOT_BITS = 17
_WORTH_KEEPING = 8  # Ranks inside a shortcut.
_TAIL, _HEAD, _LENGTH, _FIRST_RANK = range(4)  # The parts of an entry.
# A stop that the search has found has the ``entry`` of the shortcut after it, if that is a known one.
STOP = np.dtype([("rank", "u4"), ("before", "u4"), ("after", "u4"), ("entry", "u4")])
NO_ROOM = -1
_AHEAD = 6  # Stops.


class KnownShortcuts(NamedTuple):
    """An *entry* is a place in ``entries``, from which on stand a shortcut's ends and the ranks inside it."""

    slots: Array  # By a hash of the ends, the last entry that had this hash.
    entries: Array  # The first number is the place at which the last entry ends.

    @classmethod
    def empty(cls) -> KnownShortcuts:
        return cls(np.zeros(2**_SLOT_BITS, np.uint32), np.zeros(TUNING.known_shortcuts_room, np.uint32))


@compiled_inline
def _slot_of(tail: int, head: int) -> np.uint64:
    return np.uint64(tail << 32 | head) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - _SLOT_BITS)


@compiled_inline
def entry_of(known: KnownShortcuts, tail: int, head: int) -> int:
    entry = as_int64(known.slots[_slot_of(tail, head)])
    is_this_one = known.entries[entry + _TAIL] == tail and known.entries[entry + _HEAD] == head
    return entry if is_this_one else UNKNOWN_SHORTCUT


@compiled_inline
def places_inside(known: KnownShortcuts, entry: int) -> tuple[int, int]:
    """Where the ranks inside a shortcut start and end, in ``entries``."""
    return entry + _FIRST_RANK, entry + _FIRST_RANK + as_int64(known.entries[entry + _LENGTH])


@compiled_in_place
def remember(known: KnownShortcuts, ranks: Array) -> None:
    """Keep a shortcut, whose ``ranks`` include both its ends, if it is long and there is room."""
    entries, inside = known.entries, ranks[1:-1]
    entry = as_int64(entries[0]) + 1
    if len(inside) < _WORTH_KEEPING or entry + _FIRST_RANK + len(inside) > len(entries):
        return
    entries[entry + _TAIL] = ranks[0]
    entries[entry + _HEAD] = ranks[-1]
    entries[entry + _LENGTH] = len(inside)
    for i, rank in enumerate(inside):
        entries[entry + _FIRST_RANK + i] = rank
    entries[0] = entry + _FIRST_RANK + len(inside) - 1
    known.slots[_slot_of(as_int64(ranks[0]), as_int64(ranks[-1]))] = entry


@compiled_in_place
def forget_if_full(known: KnownShortcuts) -> None:
    """Drop all entries when room runs out, since later routes may run elsewhere. None may be in use."""
    if known.entries[0] > len(known.entries) - len(known.entries) // 64:
        known.slots[:] = UNKNOWN_SHORTCUT
        known.entries[0] = 0


@compiled_in_place
def unpack(
    hierarchy: Hierarchy,
    guard: Guard,
    upward: UpwardSearch,
    known: KnownShortcuts,
    stops: Array,
    vertices: Array,
) -> int:
    """Fill in the vertices of the route that the last search found. It returns their number, or NO_ROOM.

    ``stops`` is scratch space, at least as long as ``vertices``.
    """
    stops = stops[: len(vertices)]
    first, searched = _list_the_ranks(upward, stops)
    forget_if_full(known)
    if searched == NO_ROOM or not _put_in_the_middles(hierarchy, guard, known, stops, first, searched):
        return NO_ROOM
    size = _spell_out(known, stops, first, searched, vertices)
    if size == NO_ROOM:
        return NO_ROOM
    clear(upward)  # The slots are all zero now, and can serve as marks.
    size = _cut_loops(vertices[:size], upward.slots)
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


def routes_by_climbing(
    hierarchy: Hierarchy,
    guard: Guard,
    reach: Reach,
    top: Top,
    upward: UpwardSearch,
    known: KnownShortcuts,
    sources: Array,
    targets: Array,
) -> Routes:
    """The routes of as many of the first pairs as have room, which is one at least."""
    offsets = np.zeros(min(len(sources), TUNING.route_vertices_at_a_time) + 1, np.int64)
    room, done = min(TUNING.usual_route * len(sources), TUNING.route_vertices_at_a_time), 0
    while not done:
        stops, vertices, room = np.empty(room, STOP), np.empty(room, np.uint32), 4 * room
        done = _climb_for_each(
            hierarchy, guard, reach, top, upward, known, sources, targets, stops, offsets, vertices
        )
    return Routes(offsets[: done + 1], vertices[: offsets[done]].astype(np.int64))


@compiled_in_place
def _climb_for_each(
    hierarchy: Hierarchy,
    guard: Guard,
    reach: Reach,
    top: Top,
    upward: UpwardSearch,
    known: KnownShortcuts,
    sources: Array,
    targets: Array,
    stops: Array,
    offsets: Array,
    vertices: Array,
) -> int:
    """Fill in the routes of the pairs in turn. Return the number of pairs that had room."""
    for i in range(len(offsets) - 1):
        source, target, size = sources[i], targets[i], 0
        check(guard, source)
        check(guard, target)
        if (
            may_reach(reach, source, target)
            and distance_by_climbing(hierarchy, guard, top, upward, source, target, with_route=True) < np.inf
        ):
            size = unpack(hierarchy, guard, upward, known, stops, vertices[offsets[i] :])
        if size == NO_ROOM:
            return i
        offsets[i + 1] = offsets[i] + size
    return len(offsets) - 1
