"""A graph that loses vertices and gains shortcuts. All its lists of edges are in one pool."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, compiled_inline
from spanhop_spark.graph import BACKWARD, FORWARD, plus

# A shortcut stands for two edges that meet at its ``middle``, and for ``hops`` edges of the whole graph.
EDGE = np.dtype([("weight", "f8"), ("remainder", "f8"), ("to", "i4"), ("middle", "u4"), ("hops", "f8")])
NO_MIDDLE = 2**32 - 1
SPARE = 2  # The edges that a list has room to gain at first.
_FULL = 0.85  # A share of the pool. If more is in use, closing its gaps would be most of the work.


class ChangingGraph(NamedTuple):
    """A list has room for ``rooms`` edges from its start on, and holds ``sizes`` of them.

    The lists of a vertex that has been removed stay as they were then.
    """

    sides: int  # The lists of each vertex: two if the graph is directed, and else one.
    starts: Array
    sizes: Array
    rooms: Array
    pool: Array
    used: Array  # One number: how much of the pool is handed out.
    work: Array  # One number: how many more edges may be scanned.


@compiled_inline
def list_of(graph: ChangingGraph, v: int, side: int) -> int:
    return v * graph.sides + (side if graph.sides > 1 else 0)


@compiled_inline
def edges_at(graph: ChangingGraph, v: int, side: int) -> slice:
    """Where the edges of v on this side are in the pool."""
    own = list_of(graph, v, side)
    return slice(graph.starts[own], graph.starts[own] + graph.sizes[own])


@compiled_in_place
def make_room(graph: ChangingGraph, v: int, shortcuts: int) -> bool:
    """Make room for this many shortcuts in place of v. Return whether the pool had enough."""
    pool = graph.pool
    for side in range(graph.sides):
        gain = min(shortcuts, graph.sizes[list_of(graph, v, 1 - side)]) - 1
        for edge in pool[edges_at(graph, v, side)]:
            theirs = list_of(graph, as_int64(edge.to), 1 - side)
            size, free = graph.sizes[theirs], graph.used[0]
            if size + gain > graph.rooms[theirs]:
                room = size + gain + size // 2
                if free + room > len(pool):
                    return False
                for i in range(size):
                    pool[free + i] = pool[graph.starts[theirs] + i]
                graph.starts[theirs], graph.rooms[theirs] = free, room
                graph.used[0] += room
    return True


@compiled
def close_gaps(graph: ChangingGraph) -> bool:
    """Win back the room that lists have moved out of, or do not use. Return whether that was much."""
    used = 0
    for own in np.argsort(graph.starts, kind="mergesort"):
        for i in range(graph.sizes[own]):
            graph.pool[used + i] = graph.pool[graph.starts[own] + i]
        graph.starts[own], graph.rooms[own] = used, graph.sizes[own]
        used += graph.sizes[own]
    graph.used[0] = used
    return used < _FULL * len(graph.pool)


@compiled_in_place
def remove(graph: ChangingGraph, v: int, number: int, shortcuts: Array) -> None:
    """Replace v, by shortcuts that have its ``number`` as their middle.

    Each shortcut is a place among the edges into v, and one among those out of it.
    """
    pool = graph.pool
    for side in range(graph.sides):
        for edge in pool[edges_at(graph, v, side)]:
            theirs = list_of(graph, as_int64(edge.to), 1 - side)
            place = _find(graph, theirs, v)
            graph.sizes[theirs] -= 1
            pool[place] = pool[graph.starts[theirs] + graph.sizes[theirs]]
    entering, leaving = pool[edges_at(graph, v, BACKWARD)], pool[edges_at(graph, v, FORWARD)]
    for pair in range(len(shortcuts)):
        a, b = entering[shortcuts[pair, 0]], leaving[shortcuts[pair, 1]]
        length = plus((a.weight, a.remainder), (b.weight, b.remainder))
        for side, near, far in ((FORWARD, a.to, b.to), (BACKWARD, b.to, a.to)):
            own = list_of(graph, as_int64(near), side)
            place = _find(graph, own, as_int64(far))
            edge, is_new = pool[place], place == graph.starts[own] + graph.sizes[own]
            if is_new or length < (edge.weight, edge.remainder):
                edge.weight, edge.remainder = length
                edge.to, edge.middle, edge.hops = far, number, a.hops + b.hops
                graph.sizes[own] += is_new


@compiled_inline
def _find(graph: ChangingGraph, own: int, u: int) -> int:
    """The place of the list's edge to u, or the place after its last edge."""
    place, end = graph.starts[own], graph.starts[own] + graph.sizes[own]
    while place < end and graph.pool[place].to != u:
        place += 1
    graph.work[0] -= (place - graph.starts[own]) // 8
    return place
