"""The vertices near a source, by a search that stops as soon as it has them."""

from __future__ import annotations

import numpy as np

from spanhop_spark.common import Array, compiled_in_place
from spanhop_spark.index._ids import UNKNOWN, position_in
from spanhop_spark.index._method import SearchSpace
from spanhop_spark.paths import FORWARD, Adjacency, Frontier, Guard, check, check_each, settle_next, start


def search_nearby(
    space: SearchSpace, source: int, count: int, radius: float, among: Array | None
) -> tuple[Array, Array]:
    """At most ``count`` other vertices within the radius, and their distances. ``among`` is sorted."""
    frontier, wanted = space.frontier(), np.empty(0, np.int64)
    if among is not None:
        check_each(space.guard, np.append(among, source))
        wanted = among[(space.components[among] == space.components[source]) & (among != source)]
        count = min(count, len(wanted))
    found = _settle(space.graph, space.guard, frontier, source, count, radius, wanted)
    vertices = frontier.queues[FORWARD, :found].astype(np.int64)
    return vertices, frontier.labels[FORWARD]["distance"][vertices]


@compiled_in_place
def _settle(
    graph: Adjacency, guard: Guard, frontier: Frontier, source: int, count: int, radius: float, wanted: Array
) -> int:
    """Put the vertices in the forward queue, and return how many. If none is ``wanted``, all are."""
    start(frontier, FORWARD, source)
    found = 0
    while found < count and frontier.sides[FORWARD].size and frontier.heaps[FORWARD, 0].key <= radius:
        check(guard, frontier.heaps[FORWARD, 0].vertex)
        v = settle_next(graph, frontier)
        if v != source and (not len(wanted) or position_in(wanted, v) != UNKNOWN):
            frontier.queues[FORWARD, found] = v
            found += 1
    return found
