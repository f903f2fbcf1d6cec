"""Searches from many roots in turn, each of which stops at a radius or at its nearest few vertices.

A *ball* is what one such search finds. Its time goes by the ball's size, whatever the size of the graph.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    Array,
    Records,
    as_int64,
    compiled_in_place,
    item_bytes,
    read_only,
    real_at,
    vertex_at,
)
from spanhop_spark.graph import Adjacency, Guard, check, edges_of
from spanhop_spark.search._frontier import UNLIMITED
from spanhop_spark.search._heap import as_distance, as_key, drop_stale, pop, push

EVERY_VERTEX = read_only(np.empty(0, bool))  # As ``Bounds.wanted``.
_ROWS = 2**16  # Balls are handed out as soon as they have this many vertices together.
_INFINITY = int(np.float64(np.inf).view(np.int64))


class Bounds(NamedTuple):
    """What a ball holds: the ``nearest`` few of the ``wanted`` vertices, if they are within the radius."""

    wanted: Array = EVERY_VERTEX  # A flag for each vertex.
    radius: float = np.inf
    nearest: int = UNLIMITED
    most_work: int = UNLIMITED  # Edges. A search that has scanned more ends with what it has.


class _Scratch(NamedTuple):
    # For each vertex, the bits of its distance less those of infinity. So fresh memory needs no filling.
    current_keys: Array
    keys: Array
    queued: Array
    improved: Array
    reached: Array
    work: Array  # One number: the edges scanned so far.


class BallSearch:
    """One thread's search. It takes 8 bytes for each vertex, and beyond that only what it visits."""

    def __init__(self, graph: Adjacency, guard: Guard) -> None:
        vertices, room = graph.vertices, 2 * graph.vertices + 8
        self._graph, self._guard = graph, guard
        self._scratch = _Scratch(
            current_keys=np.zeros(vertices, np.int64),
            keys=np.empty(room + 4, np.int64),
            queued=np.empty(room, np.uint32),
            improved=np.empty(vertices + 1, np.uint32),
            reached=np.empty(vertices + 1, np.uint32),
            work=np.zeros(1, np.int64),
        )
        self._roots, self._vertices = np.empty((2, _ROWS + vertices), np.int32)
        self._distances = np.empty(_ROWS + vertices)

    @property
    def work(self) -> int:
        return int(self._scratch.work[0])

    def around(self, roots: Array, bounds: Bounds) -> Iterator[Records]:
        """Whole balls as rows of (root, vertex, distance).

        Of equally near vertices, ``nearest`` takes those with the lowest numbers.
        """
        roots, done = np.array(roots, np.int64), 0
        bounds = bounds._replace(wanted=read_only(bounds.wanted), radius=float(bounds.radius))
        found = self._roots, self._vertices, self._distances
        while done < len(roots):
            done, rows = _search_each(self._graph, self._guard, self._scratch, bounds, roots, done, *found)
            root, vertex, distance = (column[:rows].copy() for column in found)
            yield Records(root=root, vertex=vertex, distance=distance)


@compiled_in_place
def _search_each(
    graph: Adjacency,
    guard: Guard,
    scratch: _Scratch,
    bounds: Bounds,
    roots: Array,
    done: int,
    owners: Array,
    vertices: Array,
    distances: Array,
) -> tuple[int, int]:
    """Search from the root at ``done`` on. Return how many roots are done, and how many rows are filled."""
    rows = 0
    while done < len(roots) and rows < _ROWS:
        found = _search(graph, guard, scratch, bounds, roots[done], vertices[rows:], distances[rows:])
        if found > bounds.nearest:
            _break_tie(vertices[rows : rows + found], distances[rows : rows + found], bounds.nearest)
        for row in range(rows, rows + min(found, bounds.nearest)):
            owners[row] = roots[done]
        done, rows = done + 1, rows + min(found, bounds.nearest)
    return done, rows


@compiled_in_place
def _search(
    graph: Adjacency,
    guard: Guard,
    scratch: _Scratch,
    bounds: Bounds,
    root: int,
    vertices: Array,
    distances: Array,
) -> int:
    """Dijkstra's search. It returns the number of wanted vertices, with all that tie with the last one."""
    current, keys, queued, improved = scratch.current_keys, scratch.keys, scratch.queued, scratch.improved
    wanted, radius = bounds.wanted, bounds.radius
    current[root] = -_INFINITY
    waiting = push(keys, queued, np.uint64(0), current[root], np.uint32(root))
    found, settled, work = np.uint64(0), np.uint64(0), 0
    while waiting and work <= bounds.most_work:
        key, v = keys[0], queued[0]
        base = as_distance(key + _INFINITY)
        if base > radius:
            break
        waiting = pop(keys, queued, waiting)
        if key != current[v]:
            continue
        check(guard, as_int64(v))
        scratch.reached[settled], vertices[found], distances[found] = v, v, base
        settled, found = settled + np.uint64(1), found + np.uint64(not len(wanted) or wanted[v])
        if as_int64(found) == bounds.nearest:
            radius = distances[found - np.uint64(1)]
        first, end = edges_of(graph, v)
        if bounds.nearest < end - first:
            end, radius = _shorten_list(graph, first, end, base, radius, wanted, bounds.nearest)
        count = np.uint64(0)
        for i in range(first, end):
            u, through = vertex_at(graph.neighbours, i), base + real_at(graph.weights, i)
            if through > radius:
                break
            key = as_key(through) - _INFINITY
            improved[count] = u
            count += np.uint64(key < current[u])
            current[u], work = min(key, current[u]), work + 1
        if waiting + count > np.uint64(len(queued)):
            waiting = drop_stale(keys, queued, waiting, current)
        for j in range(count):
            waiting = push(keys, queued, waiting, current[improved[j]], improved[j])
    for v in scratch.reached[:settled]:
        current[v] = 0
    for place in range(waiting):
        current[queued[place]] = 0
    scratch.work[0] += work + 4 * as_int64(settled)
    return as_int64(found)


@compiled_in_place
def _shorten_list(
    graph: Adjacency, first: int, end: int, base: float, radius: float, wanted: Array, nearest: int
) -> tuple[int, float]:
    """Nothing farther than a list's first few wanted vertices counts. Return the new end and radius."""
    for i in range(first, end):
        through = base + real_at(graph.weights, i)
        nearest -= not len(wanted) or wanted[vertex_at(graph.neighbours, i)]
        if through > radius or not nearest:
            # Where all weights are equal, the list is in the order of the vertices, which breaks ties too.
            is_decided = not item_bytes(graph.weights) and through > base
            return i + 1 if is_decided else end, min(through, radius)
    return end, radius


@compiled_in_place
def _break_tie(vertices: Array, distances: Array, count: int) -> None:
    """Of the farthest vertices, which are equally far, move the lowest into the first ``count`` places."""
    first = count - 1
    while first and distances[first - 1] == distances[first]:
        first -= 1
    for at in range(first + 1, len(vertices)):
        v, place = vertices[at], min(at, count)
        while place > first and vertices[place - 1] > v:
            vertices[place], place = vertices[place - 1], place - 1
        vertices[place] = v
