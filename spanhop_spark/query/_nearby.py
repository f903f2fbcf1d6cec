"""The vertices near a source, by a search that stops as soon as it has them."""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import AnyArray, Array, compiled
from spanhop_spark.graph import FORWARD, UNKNOWN, Adjacency, Guard, check, check_each, position_in
from spanhop_spark.search import Frontier, SearchSpace, least_key, next_vertex, settle_next, start


def search_nearby(
    space: SearchSpace, source: int, count: int, radius: float, among: Array | None
) -> tuple[Array, Array]:
    """At most ``count`` other vertices within the radius, and their distances. ``among`` is sorted."""
    wanted = np.empty(0, np.int64)
    if among is not None:
        check_each(space.guard, np.append(among, source))
        wanted = among[space.reach.may_join(np.full(len(among), source), among) & (among != source)]
        count = min(count, len(wanted))
    lists = space.graph.forward
    return _settle(lists, space.guard, space.frontier(), source, count, radius, AnyArray.of(wanted))


@compiled
def _settle(
    graph: Adjacency,
    guard: Guard,
    frontier: Frontier,
    source: int,
    count: int,
    radius: float,
    wanted: AnyArray,
) -> tuple[Array, Array]:
    """If no vertex is ``wanted``, all are."""
    vertices, distances, found = np.empty(count, np.int64), np.empty(count), 0
    start(frontier, FORWARD, source)
    while found < count and frontier.sides[FORWARD].size and least_key(frontier, FORWARD) <= radius:
        check(guard, next_vertex(frontier, FORWARD))
        v, distance = settle_next(graph, frontier)
        if v != source and (not len(wanted.bytes) or position_in(wanted, v) != UNKNOWN):
            vertices[found], distances[found] = v, distance
            found += 1
    return vertices[:found].copy(), distances[:found].copy()
