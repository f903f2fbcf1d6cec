"""The routes that one search from all targets leaves behind. Each find leads to a find of a neighbour."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled_in_place, compiled_inline
from spanhop_spark.common import TUNING
from spanhop_spark.search._method import Routes, Zeros

_LOST = -1


@dataclass(frozen=True)
class Forest:
    """Its *nodes* are the finds, numbered row by row. A target's own find is a root, as is an empty one."""

    finds: Array
    parents: Array
    zeros: Zeros
    is_turned: bool  # Whether routes run from the roots.

    @classmethod
    def of(cls, finds: Array, zeros: Zeros, is_turned: bool) -> Forest | None:
        """None if rounding has made a vertex drop a target that it passed on. That takes a tiny weight."""
        parents = zeros((finds.size,), np.int64)
        return cls(finds, parents, zeros, is_turned) if _link(finds, parents) else None

    def nodes(self, sources: Array, targets: Array) -> Array:
        _look_for_each(self.finds, sources, targets, nodes := np.empty(len(sources), np.int64))
        return nodes

    def routes(self, nodes: Array) -> Iterator[Routes]:
        room = TUNING.route_vertices_at_a_time
        while len(nodes):
            offsets, vertices = np.zeros(len(nodes) + 1, np.int64), np.empty(room, np.int64)
            if done := _walk(self.parents, self.finds.shape[1], nodes, offsets, vertices):
                routes = Routes(offsets[: done + 1], vertices[: offsets[done]])
                if self.is_turned:
                    _turn_each(*routes)
                yield routes
                nodes = nodes[done:]
            else:
                room *= 2

    def sums(self, columns: int, along: Callable[[Routes], list[Array]]) -> Array:
        """Each column's sum from each node to its root. ``along`` is asked once for each step."""
        sums, step = self.zeros((columns, len(self.parents)), np.float64), TUNING.result_rows_at_a_time
        for first in range(0, len(self.parents), step):
            nodes = np.arange(first, min(first + step, len(self.parents)))
            nodes = nodes[self.parents[nodes] != nodes]
            steps = [self.parents[nodes], nodes] if self.is_turned else [nodes, self.parents[nodes]]
            ends = np.column_stack(steps).ravel() // self.finds.shape[1]
            sums[:, nodes] = along(Routes(np.arange(0, len(ends) + 1, 2), ends))
        is_summed, path = self.zeros(self.parents.shape, bool), np.empty(len(self.finds), np.int64)
        _add_towards_the_roots(self.parents, sums, is_summed, path)
        return sums


@compiled_inline
def _node_of(finds: Array, vertex: int, target: int) -> int:
    for i in range(finds.shape[1]):
        if finds[vertex, i].target == target and finds[vertex, i].distance < np.inf:
            return vertex * finds.shape[1] + i
    return _LOST


@compiled_in_place
def _look_for_each(finds: Array, sources: Array, targets: Array, nodes: Array) -> None:
    for row in range(len(nodes)):
        nodes[row] = _node_of(finds, as_int64(sources[row]), as_int64(targets[row]))


@compiled_in_place
def _link(finds: Array, parents: Array) -> bool:
    for vertex in range(len(finds)):
        for i in range(finds.shape[1]):
            find, node = finds[vertex, i], vertex * finds.shape[1] + i
            is_empty = find.distance == np.inf
            parents[node] = node if is_empty else _node_of(finds, as_int64(find.giver), as_int64(find.target))
            if parents[node] == _LOST:
                return False
    return True


@compiled_in_place
def _walk(parents: Array, finds_each: int, nodes: Array, offsets: Array, vertices: Array) -> int:
    """Return how many routes have fitted."""
    size = 0
    for row in range(len(nodes)):
        node, before = nodes[row], _LOST
        while node != before:
            if size == len(vertices):
                return row
            vertices[size], size = node if finds_each == 1 else node // finds_each, size + 1
            node, before = parents[node], node
        offsets[row + 1] = size
    return len(nodes)


@compiled_in_place
def _turn_each(offsets: Array, vertices: Array) -> None:
    for route in range(len(offsets) - 1):
        first, last = offsets[route], offsets[route + 1] - 1
        while first < last:
            vertices[first], vertices[last] = vertices[last], vertices[first]
            first, last = first + 1, last - 1


@compiled_in_place
def _add_towards_the_roots(parents: Array, sums: Array, is_summed: Array, path: Array) -> None:
    for first in range(len(parents)):
        node, depth = first, 0
        while not is_summed[node] and parents[node] != node:
            path[depth], depth, node = node, depth + 1, parents[node]
        for node in path[:depth][::-1]:
            is_summed[node] = True
            for column in range(len(sums)):
                sums[column, node] += sums[column, parents[node]]
