"""Cutting a graph into *cells*: compact regions, each of which fits one machine while it is contracted.

A cell grows by a breadth-first search until it is full. That takes 8 bytes for each vertex. Such a search
spills over every bridge that it meets. Where the border matters most, a cell is grown *tightly* instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, read_only, vertex_at
from spanhop_spark.common import TUNING
from spanhop_spark.graph import Digraph, degree, edges_of
from spanhop_spark.search import pop, push

# What a machine needs for a list of edges and for each edge in it, with the shortcuts to come.
_BYTES_PER_LIST, _BYTES_PER_HALF_EDGE = 208, 176
USUAL_CELL = 2**25  # Bytes. Larger cells leave hardly less of a road network, and miss the cache more.
_TRIAL_CELLS = 5


class Cells(NamedTuple):
    members: Array  # All vertices, cell by cell.
    places: Array  # Each vertex's place among the members.
    bounds: Array  # The place at which each cell starts, and the one at which the last ends.

    @classmethod
    def whole(cls, vertices: int) -> Cells:
        """One cell that has all vertices."""
        every = read_only(np.arange(vertices, dtype=np.int32))
        return cls(every, every, np.array([0, vertices]))


def bytes_to_contract(graph: Digraph) -> int:
    """The memory that contracting the graph as one cell takes."""
    return len(graph.sides) * (_BYTES_PER_LIST * graph.vertices + _BYTES_PER_HALF_EDGE * _half_edges(graph))


def _half_edges(graph: Digraph) -> int:
    """The half-edges of one side. The sides may share their arrays, in which the forward one comes first."""
    return int(graph.forward.ends.values[-1:].sum())


def cut_into_cells(
    graph: Digraph, cell_bytes: int, zeros: Callable[..., Array], tightly: bool = False
) -> Cells | None:
    """The cells, or None if the edges of a single vertex take more than ``cell_bytes``."""
    members, places = _unplaced(graph, zeros)
    bounds, seed, grow = [0], 0, _grow_tightly if tightly else _grow
    while bounds[-1] < graph.vertices:
        end, seed = grow(graph, len(graph.sides), members, places, bounds[-1], seed, cell_bytes)
        if end == bounds[-1]:
            return None
        bounds.append(end)
    return Cells(read_only(members), read_only(places), np.array(bounds))


def has_small_separators(graph: Digraph, zeros: Callable[..., Array]) -> bool:
    """Whether as few edges leave a cell as in the plane, going by most cells around some random vertices."""
    members, places = _unplaced(graph, zeros)
    cell_bytes = min(USUAL_CELL, bytes_to_contract(graph) // _TRIAL_CELLS)
    sides, are_small = len(graph.sides), []
    for seed in np.random.default_rng(0).integers(graph.vertices, size=_TRIAL_CELLS).tolist():
        end, _ = _grow(graph, sides, members, places, first=0, seed=seed, room=cell_bytes)
        cell = members[:end]
        leaving, edges = _count_edges(graph, sides, cell, places)
        places[cell] = -1
        are_small.append(leaving <= TUNING.most_leaving_a_cell * math.sqrt(sides * edges))
    return 2 * sum(are_small) > len(are_small)


def _unplaced(graph: Digraph, zeros: Callable[..., Array]) -> tuple[Array, Array]:
    members, places = zeros(graph.vertices, np.int32), zeros(graph.vertices, np.int32)
    places[:] = -1
    return members, places


@compiled_in_place
def _grow(
    graph: Digraph, sides: int, members: Array, places: Array, first: int, seed: int, room: int
) -> tuple[int, int]:
    """Fill one cell, from the place ``first`` on. It returns the place after the cell, and the last seed.

    Whenever the search is at a dead end, it goes on at the next vertex from ``seed`` on that has no cell.
    """
    end = scanned = first
    while True:
        if scanned == end:
            while seed < len(places) and places[seed] >= 0:
                seed += 1
            if seed == len(places) or _bytes_of(graph, sides, seed) > room:
                return end, seed
            room -= _bytes_of(graph, sides, seed)
            members[end], places[seed] = seed, end
            end += 1
        for side in range(sides):
            for i in range(*edges_of(graph[side], as_int64(members[scanned]))):
                u = as_int64(vertex_at(graph[side].neighbours, i))
                if places[u] < 0:
                    room -= _bytes_of(graph, sides, u)
                    if room < 0:
                        return end, seed
                    members[end], places[u] = u, end
                    end += 1
        scanned += 1


@compiled
def _grow_tightly(
    graph: Digraph, sides: int, members: Array, places: Array, first: int, seed: int, room: int
) -> tuple[int, int]:
    """As ``_grow``, but each time by the neighbour that leaves the fewest edges on the border.

    Until a vertex has a cell, its entry in ``places`` is -1 less the number of its edges to those that have.
    """
    most_queued = min(room // _BYTES_PER_HALF_EDGE, sides * len(graph.forward.neighbours.bytes)) + 8
    keys, queued = np.empty(most_queued, np.int64), np.empty(most_queued, np.uint32)
    end, waiting, offers = first, np.uint64(0), 0
    while True:
        while waiting and places[queued[0]] >= 0:
            waiting = pop(keys, queued, waiting)
        while seed < len(places) and places[seed] >= 0:
            seed += 1
        v = as_int64(queued[0]) if waiting else seed
        if v == len(places) or _bytes_of(graph, sides, v) > room:
            return end, seed
        room -= _bytes_of(graph, sides, v)
        members[end], places[v] = v, end
        end += 1
        for side in range(sides):
            for i in range(*edges_of(graph[side], v)):
                u = as_int64(vertex_at(graph[side].neighbours, i))
                if places[u] < 0:
                    places[u] -= 1
                    more_on_the_border = _edges_at(graph, sides, u) + 2 * (places[u] + 1)
                    offers += 1  # Of equally good neighbours the earliest is taken, which keeps a cell round.
                    waiting = push(keys, queued, waiting, more_on_the_border << 31 | offers, np.uint32(u))


@compiled_in_place
def _edges_at(graph: Digraph, sides: int, v: int) -> int:
    return degree(graph.forward, v) + (degree(graph.backward, v) if sides > 1 else 0)


@compiled_in_place
def _bytes_of(graph: Digraph, sides: int, v: int) -> int:
    return sides * _BYTES_PER_LIST + _edges_at(graph, sides, v) * _BYTES_PER_HALF_EDGE


@compiled_in_place
def _count_edges(graph: Digraph, sides: int, members: Array, places: Array) -> tuple[int, int]:
    """How many edges leave the cell, and how many it has. No other vertex may have a place."""
    leaving = edges = 0
    for v in members:
        for side in range(sides):
            for i in range(*edges_of(graph[side], as_int64(v))):
                leaving += places[vertex_at(graph[side].neighbours, i)] < 0
                edges += 1
    return leaving, edges
