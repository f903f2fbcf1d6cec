"""A graph that can be searched along its edges and against them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from spanhop_spark.common import Array, Records, as_int64, compiled_in_place, real_at
from spanhop_spark.paths._adjacency import NO_EDGE, Adjacency, degree, find_edge, scan_for_edge

FORWARD, BACKWARD = 0, 1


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
