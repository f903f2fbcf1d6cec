"""Dijkstra's algorithm from both ends of a pair, which reads no more of a list than it must.

Lists are in the order of their weights, and a side scans an edge only when its radius reaches the edge's
middle. Every edge of a route has its middle within one of the two radii once they add up to its length, so
the sides have met by then. A vertex waits in the heap under *twice* the radius that its next edge needs.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import (
    Array,
    as_int64,
    compiled,
    compiled_in_place,
    compiled_inline,
    integer_at,
    prefetch_items,
    real_at,
    vertex_at,
)
from spanhop_spark.graph import BACKWARD, FORWARD, check, edges_of
from spanhop_spark.search._frontier import (
    NO_ROOT,
    NO_SLOT,
    PairSearch,
    distance_at,
    entry_of,
    improve,
    make_room,
    queue,
    slot_at,
    start,
    take_next,
)
from spanhop_spark.search._heap import as_distance, as_key

_SCANNED_AT_A_TIME = 32  # Edges of one list. The other side then gets its turn.
_AHEAD = 1.15  # A vertex scans up to this multiple of the radius, which saves it turns in the heap.
_PREFETCHED = 6  # Edges of a vertex.


@compiled_in_place
def meet(
    search: PairSearch,
    turned: int,
    root: int,
    other: int,
    enough: float,
    limit: float,
    sharers: int,
    budget: int,
) -> float:
    """As ``length_between``, from the ``root`` to the ``other`` end. If ``turned``, the root is the target.

    The forward side takes ``sharers`` times the backward side's part of the work.
    """
    state, sides = search.state[0], search.sides
    goes_on, state.root = state.root == root and state.turned == turned, NO_ROOT
    if not goes_on:
        state.turned = turned
        start(search, FORWARD, root)
    sides[FORWARD].meeting = meeting = start(search, BACKWARD, other)
    best, budget = distance_at(search, FORWARD, meeting), budget + sides[FORWARD].work
    too_long = limit if limit == np.inf else as_distance(as_key(limit) + 1)
    while best > enough and sides[FORWARD].work + sides[BACKWARD].work <= budget:
        if _diameter(search, FORWARD) + _diameter(search, BACKWARD) >= 2 * min(best, too_long):
            break
        side = FORWARD if _burden(search, FORWARD) <= _burden(search, BACKWARD) * sharers else BACKWARD
        # What later searches will go on from must be complete.
        best = _scan(search, side, best, too_long, may_prune=side == BACKWARD or sharers == 1)
    if sharers > 1:
        state.root = root
    return best if best <= enough or best == np.inf else _length_from_the_source(search)


@compiled_inline
def _burden(search: PairSearch, side: int) -> int:
    """The vertices that wait foretell what a wider radius costs. Work counts too, lest a hub take it all."""
    return 4 * as_int64(search.sides[side].waiting) + search.sides[side].work


@compiled_inline
def _diameter(search: PairSearch, side: int) -> float:
    """Twice the side's radius."""
    return as_distance(search.keys[side, 0]) if search.sides[side].waiting else np.inf


@compiled_inline
def _scan(search: PairSearch, side: int, best: float, too_long: float, may_prune: bool) -> float:
    """Scan a few edges of the side's next vertex, and return the length of the best route so far."""
    due = _AHEAD * _diameter(search, side)
    slot = take_next(search, side)
    if slot == NO_SLOT:
        return best
    lists, label = search.graph[side ^ search.state[0].turned], search.labels[slot, side]
    if search.sides[side].waiting:  # Most of a search's time is spent waiting for memory.
        soon = integer_at(lists.starts, search.vertices[search.queued[side, 0]])
        prefetch_items(lists.neighbours, soon, soon + _PREFETCHED)
        prefetch_items(lists.weights, soon, soon + _PREFETCHED)
    v, base, beyond = as_int64(search.vertices[slot]), label.distance, _diameter(search, 1 - side)
    check(search.guard, v)
    make_room(search, _SCANNED_AT_A_TIME)
    first, end = edges_of(lists, v)
    resumed = i = first + as_int64(label.scanned)
    while i < end:
        through = base + real_at(lists.weights, i)
        bound = min(best, too_long) if may_prune else np.inf
        if through >= bound or base + through + beyond >= 2 * bound:
            break
        if i == resumed + _SCANNED_AT_A_TIME or base + through > due:
            label.scanned = i - first
            queue(search, side, slot, as_key(base + through))
            break
        u = vertex_at(lists.neighbours, i)
        entry = entry_of(search, u)
        whole = through + distance_at(search, 1 - side, search.table[entry])
        is_hopeless = whole >= best and 2 * through + beyond >= 2 * bound
        if not is_hopeless and through < distance_at(search, side, search.table[entry]):
            reached = slot_at(search, entry, u)
            improve(search, side, reached, through, slot, i - first)
            queue(search, side, reached, as_key(2 * through))
            prefetch_items(lists.starts, as_int64(u), as_int64(u) + 2)
            if whole < best:
                best, search.sides[FORWARD].meeting = whole, reached
        i += 1
    search.sides[side].work += 2 + i - resumed
    return best


@compiled_in_place
def _length_from_the_source(search: PairSearch) -> float:
    """The route that was found, summed edge by edge as a search from its source alone would."""
    near, lists = search.state[0].turned, search.graph.backward
    slot = search.sides[FORWARD].meeting
    total, label = search.labels[slot, near].distance, search.labels[slot, 1 - near]
    while label.parent != NO_SLOT:
        total += real_at(lists.weights, integer_at(lists.starts, search.vertices[label.parent]) + label.edge)
        label = search.labels[label.parent, 1 - near]
    return total


@compiled
def route_of_labels(search: PairSearch) -> Array:
    near, meeting = search.state[0].turned, search.sides[FORWARD].meeting
    vertices = [as_int64(search.vertices[meeting])]
    for side in (near, 1 - near):
        slot = search.labels[meeting, side].parent
        while slot != NO_SLOT:
            vertices.append(as_int64(search.vertices[slot]))
            slot = search.labels[slot, side].parent
        if side == near:
            vertices.reverse()
    return np.array(vertices)
