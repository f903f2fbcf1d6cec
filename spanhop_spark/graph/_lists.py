"""A graph as searches read it, along its edges and against them. Vertices are numbered from 0."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    AnyArray,
    Array,
    Records,
    as_int64,
    compiled_in_place,
    integer_at,
    real_at,
    vertex_at,
)
from spanhop_spark.common import TUNING

# Sums of doubles depend on their order: 0.1 + 0.1 + 0.1 exceeds 0.3. Lengths this close count as equal, so
# that no decision depends on which way round a search added them.
ROUNDING = 2.0**-44
NO_EDGE = -1
FORWARD, BACKWARD = 0, 1


class Adjacency(NamedTuple):
    """For each vertex, the list of edges that leave it. An undirected edge is in the lists of both its ends.

    A list is in the order of the weights and then of the neighbours, so that a search can stop reading early.
    """

    vertices: int
    starts: AnyArray
    ends: AnyArray
    neighbours: AnyArray
    weights: AnyArray

    @classmethod
    def over(cls, offsets: Array, neighbours: Array, weights: Array | float) -> Adjacency:
        """The list of v is ``offsets[v]:offsets[v + 1]``. One weight may stand for all."""
        return cls(
            len(offsets) - 1,
            AnyArray.of(offsets[:-1]),
            AnyArray.of(offsets[1:]),
            AnyArray.of(neighbours.view(f"u{neighbours.itemsize}")),
            AnyArray.of(weights) if isinstance(weights, np.ndarray) else AnyArray.repeating(weights),
        )

    @classmethod
    def without_edges(cls, vertices: int) -> Adjacency:
        return cls.over(np.zeros(vertices + 1, np.uint8), np.empty(0, np.uint8), 0.0)

    @property
    def half_edges(self) -> int:
        return len(self.neighbours.values)

    @property
    def degrees(self) -> Array:
        return np.subtract(self.ends.values, self.starts.values, dtype=np.int64)

    @property
    def each_weight(self) -> float:
        """What every edge weighs, or 0 if they differ. A search needs no heap if this is above 0."""
        return float(self.weights.values[0]) if self.weights.is_repeated else 0.0

    def wide_weights(self, first: int = 0, end: int | None = None) -> Array:
        """The weights of the half-edges from ``first`` up to ``end``, as doubles."""
        if self.weights.is_repeated:
            return np.full(len(self.neighbours.values[first:end]), self.each_weight)
        return self.weights.values[first:end].astype(np.float64)

    def half_edge_chunks(self, first: int = 0, end: int | None = None) -> Iterator[Records]:
        """The lists that start from ``first`` up to ``end``, as (src, dst, weight), a few at a time."""
        starts, ends = self.starts.values, self.ends.values
        end = self.half_edges if end is None else end
        # With places of another type, NumPy would copy all the starts.
        cuts = np.searchsorted(
            starts, np.array([*range(first, end, TUNING.half_edges_at_a_time), end], starts.dtype)
        )
        for v, beyond in itertools.pairwise(np.unique(cuts).tolist()):
            low, high = int(starts[v]), int(ends[beyond - 1])
            yield Records(
                src=np.repeat(np.arange(v, beyond, dtype=np.int32), ends[v:beyond] - starts[v:beyond]),
                dst=self.neighbours.values[low:high].astype(np.int32),
                weight=self.wide_weights(low, high),
            )


@compiled_in_place
def edges_of(graph: Adjacency, v: int) -> tuple[int, int]:
    """Where the list of v starts and ends."""
    return integer_at(graph.starts, v), integer_at(graph.ends, v)


@compiled_in_place
def degree(graph: Adjacency, v: int) -> int:
    return integer_at(graph.ends, v) - integer_at(graph.starts, v)


@compiled_in_place
def precedes(weight: float, neighbour: int, other_weight: float, other_neighbour: int) -> bool:
    """Whether one edge comes before another in a list."""
    return weight < other_weight or (weight == other_weight and neighbour < other_neighbour)


@compiled_in_place
def find_edge(graph: Adjacency, v: int, u: int, weight: float) -> int:
    """The place of the edge from v to u, if it has this very weight; and else NO_EDGE."""
    low, end = edges_of(graph, v)
    high = end
    while low < high:
        middle = (low + high) >> 1
        if precedes(real_at(graph.weights, middle), vertex_at(graph.neighbours, middle), weight, u):
            low = middle + 1
        else:
            high = middle
    is_there = low < end and vertex_at(graph.neighbours, low) == u and real_at(graph.weights, low) == weight
    return low if is_there else NO_EDGE


def places_of_edges_in(graph: Adjacency, src: Array, dst: Array, weight: Array) -> Array:
    """``find_edge`` for each of these edges."""
    _find_each(graph, src, dst, weight, places := np.empty(len(src), np.int64))
    return places


@compiled_in_place
def _find_each(graph: Adjacency, src: Array, dst: Array, weight: Array, places: Array) -> None:
    for i in range(len(src)):
        places[i] = find_edge(graph, as_int64(src[i]), as_int64(dst[i]), weight[i])


@compiled_in_place
def scan_for_edge(graph: Adjacency, v: int, u: int) -> int:
    """The place of the lightest edge from v to u, or NO_EDGE."""
    for i in range(*edges_of(graph, v)):
        if vertex_at(graph.neighbours, i) == u:
            return i
    return NO_EDGE


@compiled_in_place
def lightest_edge(graph: Adjacency) -> tuple[int, int, float]:
    """The first of the lightest edges: its ends and its weight, which is infinite if there is no edge."""
    src, dst, weight = 0, 0, np.inf
    for v in range(graph.vertices):
        first, end = edges_of(graph, v)
        if first < end and real_at(graph.weights, first) < weight:
            src, dst, weight = v, as_int64(vertex_at(graph.neighbours, first)), real_at(graph.weights, first)
    return src, dst, weight


class Digraph(NamedTuple):
    """A graph with two *sides*, ``graph[FORWARD]`` and ``graph[BACKWARD]``.

    In an undirected graph they are one object, so the same code serves both kinds and nothing is held twice.
    """

    forward: Adjacency  # The edges that leave each vertex.
    backward: Adjacency  # The edges that enter it, each turned round.

    @classmethod
    def of(cls, *sides: Adjacency) -> Digraph:
        """One side makes an undirected graph."""
        return cls(sides[0], sides[-1])

    @classmethod
    def without_edges(cls, vertices: int, is_directed: bool) -> Digraph:
        return cls.of(*(Adjacency.without_edges(vertices) for _ in range(2 if is_directed else 1)))

    @property
    def is_directed(self) -> bool:
        return self.forward is not self.backward

    @property
    def sides(self) -> tuple[Adjacency, ...]:
        """The distinct sides: two if the graph is directed, and else one."""
        return (self.forward, self.backward) if self.is_directed else (self.forward,)

    def map(self, change: Callable[[Adjacency], Adjacency]) -> Digraph:
        return Digraph.of(*map(change, self.sides))

    @property
    def vertices(self) -> int:
        return self.forward.vertices

    @property
    def each_weight(self) -> float:
        return self.forward.each_weight

    @property
    def edge_count(self) -> int:
        return self.forward.half_edges // (1 if self.is_directed else 2)

    @property
    def degrees(self) -> Array:
        """How many edges each vertex is an end of."""
        degrees = self.forward.degrees
        if self.is_directed:
            degrees += self.backward.degrees
        return degrees

    def are_edges(self, half_edges: Records) -> Array:
        """Which of the forward half-edges stand for their edges. An undirected edge has ``src < dst``."""
        return (half_edges.src < half_edges.dst) | self.is_directed

    def edge_chunks(self, first: int = 0, end: int | None = None) -> Iterator[Records]:
        """As the forward side's ``half_edge_chunks``, with each edge once."""
        return (each[self.are_edges(each)] for each in self.forward.half_edge_chunks(first, end))


def has_edges(graph: Digraph, edges: Records) -> Array:
    """Which of the edges (src, dst, weight) are in the graph, with their very weights."""
    are_there = np.empty(len(edges), bool)
    _look_for_each(graph, edges.src, edges.dst, edges.weight, are_there)
    return are_there


@compiled_in_place
def _look_for_each(graph: Digraph, src: Array, dst: Array, weight: Array, are_there: Array) -> None:
    for i in range(len(src)):
        v, u = as_int64(src[i]), as_int64(dst[i])
        if degree(graph.backward, u) < degree(graph.forward, v):
            are_there[i] = find_edge(graph.backward, u, v, weight[i]) != NO_EDGE
        else:
            are_there[i] = find_edge(graph.forward, v, u, weight[i]) != NO_EDGE


@compiled_in_place
def weight_between(graph: Digraph, v: int, u: int) -> float:
    """The weight of the lightest edge from v to u; infinity if there is none."""
    lists = graph.forward
    if degree(graph.backward, u) < degree(lists, v):
        lists, v, u = graph.backward, u, v
    place = scan_for_edge(lists, v, u)
    return np.inf if place == NO_EDGE else real_at(lists.weights, place)
