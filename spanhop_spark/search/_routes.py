"""Many routes at a time. Pairs that share an end can take theirs from one tree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled
from spanhop_spark.common import TUNING
from spanhop_spark.graph import FORWARD, Adjacency, Digraph, Guard, Reach, check
from spanhop_spark.search._dijkstra import settle_next
from spanhop_spark.search._frontier import Frontier, distance_to, least_key, next_vertex, start, way_back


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
        if offsets[-1] >= TUNING.route_vertices_at_a_time:
            yield Routes(np.array(offsets), np.concatenate(held))
            held, offsets = [], [0]
        held.append(route)
        offsets.append(offsets[-1] + len(route))
    if held:
        yield Routes(np.array(offsets), np.concatenate(held))


def routes_by_trees(
    graph: Digraph, guard: Guard, reach: Reach, side: int, sources: Array, targets: Array
) -> Iterator[Routes]:
    """Consecutive pairs with one source share a search, or on the backward side those with one target."""
    roots, others = (sources, targets) if side == FORWARD else (targets, sources)
    frontier, has_route, done = Frontier.of(graph.vertices), reach.may_join(sources, targets), 0
    while done < len(roots):
        routes = Routes(
            *_grow_trees(
                graph[side],
                guard,
                frontier,
                side,
                roots,
                others,
                has_route,
                done,
                TUNING.route_vertices_at_a_time,
            )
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
    offsets, vertices = [0], [as_int64(0) for _ in range(0)]  # Numba needs the type of an empty list.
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
