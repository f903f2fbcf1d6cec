"""Contracting vertices, as a contraction hierarchy does (Geisberger, Sanders, Schultes and Delling).

The least important vertex is removed again and again. Two of its neighbours get a *shortcut*, unless a short
search finds a *witness*: another route between them that is no longer. So the distances among the vertices
that are left never change. A search that gives up only costs a needless shortcut.

Among vertices of high degree such searches are slow and often give up, and needless shortcuts breed more.
There a ``DistanceTable`` tells nearly all that they would.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, compiled_inline, salt, uniform
from spanhop_spark.common import for_each
from spanhop_spark.graph import BACKWARD, FORWARD, Adjacency, plus
from spanhop_spark.hierarchy._changing_graph import (
    ChangingGraph,
    close_gaps,
    edges_at,
    list_of,
    make_room,
    remove,
)
from spanhop_spark.search import as_key, pop, push, search_whole_graph

_ROUNDING = 2.0**-21  # More than an entry is above its distance, as a share of its size.
_MOST_SETTLED = 150  # The vertices that a search for witnesses may settle.
_SAMPLED = 8  # Searches, from which the shortcuts of a vertex with many edges are estimated.
_WORTH_AN_ESTIMATE = 64  # Edges. Estimates for fewer give an order in which queries are half as slow again.
_ESTIMATED = -1  # As a number of shortcuts.
_NOT_WANTED = -1.0
_TOO_DENSE = 2**40  # A priority above all others.


class DistanceTable(NamedTuple):
    """All distances among the vertices at the dense top of a hierarchy. Contraction never changes them."""

    rows: Array  # For each vertex that is in the table, its row and its column.
    distances: Array  # As float32, rounded up.

    @classmethod
    def of(cls, graph: Adjacency, vertices: Array, threads: int) -> DistanceTable:
        """``graph`` has the edges among the ``vertices``, which it numbers from 0."""
        distances = np.empty((graph.vertices, graph.vertices), np.float32)

        def fill(row: int) -> None:
            search_whole_graph(graph, np.array([row]), found := np.empty(graph.vertices))
            with np.errstate(over="ignore"):
                distances[row] = np.nextafter(found.astype(np.float32), np.float32(np.inf))

        for_each(range(graph.vertices), fill, threads)
        rows = np.zeros(vertices.max() + 1, np.uint32)
        rows[vertices] = np.arange(len(vertices))
        return cls(rows, distances)


NO_TABLE = DistanceTable(np.empty(0, np.uint32), np.empty((0, 0), np.float32))


def bytes_of_table(vertices: int) -> int:
    return 4 * vertices**2


@compiled_inline
def may_be_shortest(table: DistanceTable, source: int, target: int, length: float) -> bool:
    """False if a route shorter than this length is sure to exist. With no table, always True."""
    return not len(table.rows) or length <= table.distances[table.rows[source], table.rows[target]]


@compiled_inline
def least_distance(table: DistanceTable, source: int, target: int) -> float:
    return table.distances[table.rows[source], table.rows[target]] * (1 - _ROUNDING)


@compiled_in_place
def drop_needless_edges(graph: ChangingGraph, vertices: Array, table: DistanceTable) -> None:
    """Drop the edges of the table's ``vertices`` that are longer than the distance between their ends."""
    for v in vertices:
        for side in range(graph.sides):
            edges, kept = graph.pool[edges_at(graph, v, side)], 0
            for i in range(len(edges)):
                u = as_int64(edges[i].to)
                # Both lists that have an edge must read the same entry of the table.
                is_tail = side == FORWARD if graph.sides > 1 else v < u
                tail, head = (v, u) if is_tail else (u, v)
                if may_be_shortest(table, tail, head, edges[i].weight):
                    edges[kept], kept = edges[i], kept + 1
            graph.sizes[list_of(graph, v, side)] = kept


class _Scratch(NamedTuple):
    distances: Array
    remainders: Array
    wanted: Array  # For each vertex, how long a witness that ends there may be.
    touched: Array
    keys: Array
    queued: Array
    shortcuts: Array  # The shortcuts of the vertex that was last tried, as ``remove`` takes them.
    most_degree: int
    table: DistanceTable


def contract(
    graph: ChangingGraph,
    numbers: Array,
    levels: Array,
    candidates: Array,
    most: int,
    most_degree: int,
    table: DistanceTable = NO_TABLE,
) -> Array:
    """Remove at most ``most`` of the candidates, and return them in the order of their removal.

    Args:
        numbers: Each vertex's number, which a shortcut records as its middle.
        levels: Each is kept above those of the vertex's removed neighbours.
        most_degree: A vertex with a longer list waits until that is shorter, or else stays.
        table: If there is one, it has all vertices that have not been removed.
    """
    vertices, most_queued = len(numbers), _MOST_SETTLED * most_degree + 8
    scratch = _Scratch(
        distances=np.full(vertices, np.inf),
        remainders=np.zeros(vertices),
        wanted=np.full(vertices, _NOT_WANTED),
        touched=np.empty(most_queued, np.int64),
        keys=np.empty(most_queued, np.int64),
        queued=np.empty(most_queued, np.uint32),
        shortcuts=np.empty((most_degree**2, 2), np.int32),
        most_degree=most_degree,
        table=table,
    )
    ties = uniform(numbers, salt("contraction order")) / 64
    return _contract(graph, scratch, numbers, levels, ties, candidates, most)


@compiled
def _contract(
    graph: ChangingGraph,
    scratch: _Scratch,
    numbers: Array,
    levels: Array,
    ties: Array,
    candidates: Array,
    most: int,
) -> Array:
    """The loop of ``contract``. A vertex's priority is brought up to date when its turn comes."""
    keys, queued = np.empty(len(candidates) + 8, np.int64), np.empty(len(candidates) + 8, np.uint32)
    removed, count, waiting = np.empty(most, np.int64), 0, np.uint64(0)
    for v in candidates:
        if graph.work[0] <= 0:
            break
        key = _priority(graph, scratch, v, levels[v] + ties[v])[0]
        waiting = push(keys, queued, waiting, key, np.uint32(v))
    while waiting and count < most and graph.work[0] > 0:
        v = as_int64(queued[0])
        waiting = pop(keys, queued, waiting)
        key, shortcuts = _priority(graph, scratch, v, levels[v] + ties[v])
        if waiting and key > keys[0]:
            waiting = push(keys, queued, waiting, key, np.uint32(v))
        elif key < _TOO_DENSE:
            if shortcuts == _ESTIMATED:
                shortcuts = _find_shortcuts(graph, scratch, v, step=1)[0]
            if not (make_room(graph, v, shortcuts) or (close_gaps(graph) and make_room(graph, v, shortcuts))):
                break
            for side in range(graph.sides):
                for edge in graph.pool[edges_at(graph, v, side)]:
                    levels[edge.to] = max(levels[edge.to], levels[v] + 1)
            remove(graph, v, as_int64(numbers[v]), scratch.shortcuts[:shortcuts])
            removed[count] = v
            count += 1
    return removed[:count]


@compiled_in_place
def _priority(graph: ChangingGraph, scratch: _Scratch, v: int, level: float) -> tuple[int, int]:
    """The priority of v, and the number of shortcuts that removing it adds.

    The priority is lower if those are few and short, compared with the edges that go with v.
    """
    entering, leaving = graph.pool[edges_at(graph, v, BACKWARD)], graph.pool[edges_at(graph, v, FORWARD)]
    longest = max(len(entering), len(leaving))
    if longest > scratch.most_degree:
        return _TOO_DENSE + longest, 0
    step = len(entering) // _SAMPLED if len(entering) >= _WORTH_AN_ESTIMATE else 1
    found, found_hops = _find_shortcuts(graph, scratch, v, step)
    share = 1.0  # The share of all shortcuts that were found.
    if step > 1:  # An undirected shortcut can be found from either end.
        share = len(range(0, len(entering), step)) / len(entering) * (1 if graph.sides > 1 else 2)
    taken, taken_hops = 0, 1.0
    for side in range(graph.sides):
        for edge in graph.pool[edges_at(graph, v, side)]:
            taken, taken_hops = taken + 1, taken_hops + edge.hops
    priority = level + (4 * found / max(taken, 1) + 3 * found_hops / taken_hops) / share
    return min(as_int64(2**20 * priority), _TOO_DENSE - 1), found if step == 1 else _ESTIMATED


@compiled_in_place
def _find_shortcuts(graph: ChangingGraph, scratch: _Scratch, v: int, step: int) -> tuple[int, float]:
    """Find the shortcuts around v from every ``step``-th edge into it. Return their count and hops."""
    entering, leaving = graph.pool[edges_at(graph, v, BACKWARD)], graph.pool[edges_at(graph, v, FORWARD)]
    found, hops = 0, 0.0
    for i in range(0, len(entering), step):
        a, source = entering[i], as_int64(entering[i].to)
        first = i + 1 if graph.sides == step == 1 else 0  # An undirected shortcut serves both ways.
        touched = _search_for_witnesses(graph, scratch, v, source, a.weight, leaving[first:])
        for j in range(first, len(leaving)):
            b = leaving[j]
            length = plus((a.weight, a.remainder), (b.weight, b.remainder))
            witness = scratch.distances[b.to], scratch.remainders[b.to]
            if length < witness and may_be_shortest(scratch.table, source, as_int64(b.to), length[0]):
                scratch.shortcuts[found, 0], scratch.shortcuts[found, 1] = i, j
                found, hops = found + 1, hops + a.hops + b.hops
            scratch.wanted[b.to] = _NOT_WANTED
        for u in scratch.touched[:touched]:
            scratch.distances[u] = np.inf
    return found, hops


@compiled_in_place
def _needs_a_search(
    graph: ChangingGraph, table: DistanceTable, v: int, source: int, end: int, length: float
) -> bool:
    """With a table, a route of this length through v needs a search only if another may be as short."""
    if not len(table.rows):
        return True
    graph.work[0] -= 1
    if not may_be_shortest(table, source, end, length):
        return False
    for edge in graph.pool[edges_at(graph, source, FORWARD)]:
        if edge.to != v and may_be_shortest(
            table, source, end, edge.weight + least_distance(table, as_int64(edge.to), end)
        ):
            return True
    return False


@compiled_in_place
def _search_for_witnesses(
    graph: ChangingGraph, scratch: _Scratch, v: int, source: int, weight_to_v: float, onward: Array
) -> int:
    """Search around v, from ``source`` to the ends of the ``onward`` edges. Count the touched vertices."""
    distances, remainders, wanted = scratch.distances, scratch.remainders, scratch.wanted
    keys, queued = scratch.keys, scratch.queued
    missing, radius = 0, 0.0
    for edge in onward:
        end, length = as_int64(edge.to), weight_to_v + edge.weight
        if end != source and _needs_a_search(graph, scratch.table, v, source, end, length):
            wanted[end], missing, radius = length, missing + 1, max(radius, length)
    distances[source], remainders[source] = 0.0, 0.0
    scratch.touched[0], touched = source, 1
    waiting = push(keys, queued, size=np.uint64(0), key=0, vertex=np.uint32(source))
    for _ in range(_MOST_SETTLED):
        if not (waiting and missing):
            break
        key, u = keys[0], as_int64(queued[0])
        waiting = pop(keys, queued, waiting)
        if key != as_key(distances[u]):
            continue
        edges = graph.pool[edges_at(graph, u, FORWARD)][: scratch.most_degree]
        base = distances[u], remainders[u]
        graph.work[0] -= len(edges)
        for edge in edges:
            through, to = base[0] + edge.weight, np.uint32(edge.to)
            if through <= radius and through < distances[to] and to != v:
                if distances[to] == np.inf:
                    scratch.touched[touched] = to
                    touched += 1
                distances[to], remainders[to] = plus(base, (edge.weight, edge.remainder))
                waiting = push(keys, queued, waiting, as_key(distances[to]), to)
                if through <= wanted[to]:
                    wanted[to], missing = _NOT_WANTED, missing - 1
    return touched
