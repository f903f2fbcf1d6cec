"""Many routes at a time: from a hierarchy, or from one tree for all pairs that share an end."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled, compiled_in_place
from spanhop_spark.paths._adjacency import Adjacency
from spanhop_spark.paths._climbing import Climbs
from spanhop_spark.paths._digraph import FORWARD, Digraph
from spanhop_spark.paths._dijkstra import settle_next
from spanhop_spark.paths._frontier import Frontier, distance_to, least_key, next_vertex, start, way_back
from spanhop_spark.paths._guard import Guard, check
from spanhop_spark.paths._hierarchy import Hierarchy
from spanhop_spark.paths._known_shortcuts import KnownShortcuts
from spanhop_spark.paths._reach import Reach, may_reach
from spanhop_spark.paths._top import Top, distance_by_climbing
from spanhop_spark.paths._unpacking import NO_ROOM, STOP, unpack

_MOST_VERTICES = 2**20  # Routes are handed out as soon as they have this many vertices together.
_USUAL_ROUTE = 2**12  # Vertices.


class Routes(NamedTuple):
    """Consecutive pairs' routes. Route i is ``vertices[offsets[i]:offsets[i + 1]]``, empty if none exists."""

    offsets: Array
    vertices: Array

    @property
    def pairs(self) -> int:
        return len(self.offsets) - 1


def routes_in_turn(each: Iterable[Array]) -> Iterator[Routes]:
    """Put single routes together."""
    held, offsets = list[Array](), [0]
    for route in each:
        if offsets[-1] >= _MOST_VERTICES:
            yield Routes(np.array(offsets), np.concatenate(held))
            held, offsets = [], [0]
        held.append(route)
        offsets.append(offsets[-1] + len(route))
    if held:
        yield Routes(np.array(offsets), np.concatenate(held))


def routes_by_climbing(
    hierarchy: Hierarchy,
    guard: Guard,
    reach: Reach,
    top: Top,
    climbs: Climbs,
    known: KnownShortcuts,
    sources: Array,
    targets: Array,
) -> Routes:
    """The routes of as many of the first pairs as have room, which is one at least."""
    offsets = np.zeros(min(len(sources), _MOST_VERTICES) + 1, np.int64)
    room, done = min(_USUAL_ROUTE * len(sources), _MOST_VERTICES), 0
    while not done:
        stops, vertices, room = np.empty(room, STOP), np.empty(room, np.uint32), 4 * room
        done = _climb_for_each(
            hierarchy, guard, reach, top, climbs, known, sources, targets, stops, offsets, vertices
        )
    return Routes(offsets[: done + 1], vertices[: offsets[done]].astype(np.int64))


@compiled_in_place
def _climb_for_each(
    hierarchy: Hierarchy,
    guard: Guard,
    reach: Reach,
    top: Top,
    climbs: Climbs,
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
            and distance_by_climbing(hierarchy, guard, top, climbs, source, target, with_route=True) < np.inf
        ):
            size = unpack(hierarchy, guard, climbs, known, stops, vertices[offsets[i] :])
        if size == NO_ROOM:
            return i
        offsets[i + 1] = offsets[i] + size
    return len(offsets) - 1


def routes_by_trees(
    graph: Digraph, guard: Guard, reach: Reach, side: int, sources: Array, targets: Array
) -> Iterator[Routes]:
    """Consecutive pairs with one source share a search, or on the backward side those with one target."""
    roots, others = (sources, targets) if side == FORWARD else (targets, sources)
    frontier, has_route, done = Frontier.of(graph.vertices), reach.may_join(sources, targets), 0
    while done < len(roots):
        routes = Routes(
            *_grow_trees(graph[side], guard, frontier, side, roots, others, has_route, done, _MOST_VERTICES)
        )
        yield routes
        done += routes.pairs


@compiled
def _grow_trees(
    graph: Adjacency,
    guard: Guard,
    frontier: Frontier,
    side: int,
    roots: Array,
    others: Array,
    may_have_route: Array,
    done: int,
    most: int,
) -> tuple[Array, Array]:
    offsets, vertices = [0], [0][:0]
    for i in range(done, len(roots)):
        if len(vertices) >= most:
            break
        if not i or roots[i] != roots[i - 1]:
            start(frontier, FORWARD, roots[i])
        v = others[i]
        check(guard, roots[i])
        check(guard, v)
        while may_have_route[i] and least_key(frontier, FORWARD) < distance_to(frontier, FORWARD, v):
            check(guard, next_vertex(frontier, FORWARD))
            settle_next(graph, frontier)
        if distance_to(frontier, FORWARD, v) < np.inf:
            route = [as_int64(v)]
            while route[-1] != roots[i]:
                route.append(way_back(frontier, FORWARD, route[-1])[0])
            vertices.extend(route[::-1] if side == FORWARD else route)
        offsets.append(len(vertices))
    return np.array(offsets), np.array(vertices)
