"""Components, and telling at a glance that there is no route, as is usual among citations or links.

Vertices that all reach each other form a *strong part*. A depth-first search numbers those parts as it
finishes them. Along an edge that number never rises, and the least number in reach never falls (Yildirim,
Chaoji and Zaki). So a search along the edges and one against them give each vertex four *heights*, in none of
which a route rises.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    AnyArray,
    Array,
    as_int64,
    compiled,
    compiled_in_place,
    integer_at,
    integer_type,
    real_at,
    vertex_at,
)
from spanhop_spark.common import interruptibly
from spanhop_spark.graph._lists import Adjacency, Digraph, edges_of

_HEIGHTS = 4


class Reach(NamedTuple):
    components: AnyArray  # Each vertex's component, if directions are ignored.
    heights: AnyArray  # A row for each vertex. It is empty if the graph is undirected.

    @classmethod
    def over(cls, components: Array, heights: Array | None) -> Reach:
        return cls(
            AnyArray.of(components), AnyArray.of(np.empty(0, np.uint8) if heights is None else heights)
        )

    @classmethod
    def of(cls, graph: Digraph, zeros: Callable[..., Array] = np.zeros) -> Reach:
        def find() -> Reach:
            return cls.over(components(graph), _heights(graph, zeros) if graph.is_directed else None)

        return interruptibly(find, graph.edge_count)

    def arrays(self) -> dict[str, Array]:
        heights = {"heights": self.heights.values.reshape(-1, _HEIGHTS)} if len(self.heights.bytes) else {}
        return {"components": self.components.values} | heights

    @property
    def strong_parts(self) -> Array:
        """The number of each vertex's strong part. In an undirected graph, that is its component."""
        return self.heights.values[::_HEIGHTS] if len(self.heights.bytes) else self.components.values

    def may_join(self, sources: Array, targets: Array) -> Array:
        """``may_reach`` for each pair."""
        found = np.empty(len(sources), bool)
        first, second = (AnyArray.of(np.ascontiguousarray(ends)) for ends in (sources, targets))
        _try_each(self, first, second, found)
        return found


@compiled_in_place
def may_reach(reach: Reach, source: int, target: int) -> bool:
    """False only if there is no route. In an undirected graph, True means that there is one."""
    if integer_at(reach.components, source) != integer_at(reach.components, target):
        return False
    for i in range(_HEIGHTS if len(reach.heights.bytes) else 0):
        if integer_at(reach.heights, _HEIGHTS * source + i) < integer_at(
            reach.heights, _HEIGHTS * target + i
        ):
            return False
    return True


@compiled_in_place
def _try_each(reach: Reach, sources: AnyArray, targets: AnyArray, found: Array) -> None:
    for i in range(len(found)):
        found[i] = may_reach(reach, integer_at(sources, i), integer_at(targets, i))


def strong_parts(graph: Digraph, heaviest: float = np.inf) -> Array:
    """The strong part of each vertex, numbered from 0, if only edges up to ``heaviest`` count."""
    return _depth_first(graph.forward, heaviest)[0] if graph.is_directed else components(graph, heaviest)


def _heights(graph: Digraph, zeros: Callable[..., Array]) -> Array:
    parts, firsts = _depth_first(graph.forward, np.inf)
    last = int(parts.max(initial=0))
    heights = zeros((graph.vertices, _HEIGHTS), integer_type(0, last))
    heights[:, 0], heights[:, 1] = parts, last - firsts
    del parts, firsts
    parts, firsts = _depth_first(graph.backward, np.inf)
    heights[:, 2], heights[:, 3] = last - parts, firsts
    return heights


def _depth_first(graph: Adjacency, heaviest: float) -> tuple[Array, Array]:
    """For each vertex: the number of its strong part, and the least such number that it reaches."""
    marks, firsts, stack, scanned = (np.zeros(graph.vertices, np.int32) for _ in range(4))
    _finish_parts(graph, heaviest, marks, firsts, stack, scanned, np.zeros(graph.vertices, bool))
    return np.invert(marks, out=marks), firsts


@compiled_in_place
def _finish_parts(
    graph: Adjacency,
    heaviest: float,
    marks: Array,
    firsts: Array,
    stack: Array,
    scanned: Array,
    is_root: Array,
) -> None:
    """Tarjan's algorithm in Pearce's lean form, with no recursion.

    A vertex's mark is 0 before its visit, then the earliest open visit that it is known to reach, and at last
    the bitwise complement of its part. The search's path grows from the start of ``stack``, and beside it
    ``scanned`` and ``is_root``. Vertices that wait for the root of their part grow from the end of ``stack``.
    """
    vertices = graph.vertices
    visits, parts, depth, waiting = 0, 0, 0, vertices
    for start in range(vertices):
        new = -1 if marks[start] else start
        while new >= 0 or depth:
            if new >= 0:
                visits += 1
                marks[new], firsts[new] = visits, vertices
                stack[depth], scanned[depth], is_root[depth] = new, 0, True
                depth, new = depth + 1, -1
            v = as_int64(stack[depth - 1])
            first, end = edges_of(graph, v)
            for i in range(first + scanned[depth - 1], end):
                if real_at(graph.weights, i) > heaviest:
                    break
                u = as_int64(vertex_at(graph.neighbours, i))
                if not marks[u]:  # The search comes back to this edge when it is done with u.
                    new, scanned[depth - 1] = u, i - first
                    break
                if marks[u] < 0:
                    firsts[v] = min(firsts[v], firsts[u])
                elif marks[u] < marks[v]:
                    marks[v], is_root[depth - 1] = marks[u], False
            if new < 0:
                depth -= 1
                waiting -= 1
                stack[waiting] = v
                if is_root[depth]:
                    waiting = _close_part(parts, marks, firsts, stack, waiting)
                    parts += 1


@compiled_in_place
def _close_part(part: int, marks: Array, firsts: Array, stack: Array, root_at: int) -> int:
    """Close the part whose root is the last vertex that began to wait. Return where the others begin."""
    end, first = root_at, part
    while end < len(stack) and marks[stack[end]] >= marks[stack[root_at]]:
        first, end = min(first, firsts[stack[end]]), end + 1
    for v in stack[root_at:end]:
        marks[v], firsts[v] = ~part, first
    return end


def components(graph: Digraph, heaviest: float = np.inf) -> Array:
    """The component of each vertex, if only edges up to ``heaviest`` count and directions do not.

    Components are numbered from 0 in the order of their first vertices, in the narrowest type.
    """
    labels = np.arange(graph.vertices, dtype=np.int32)
    count = _label(graph.forward, graph.is_directed, heaviest, labels)
    return labels.astype(integer_type(0, max(count - 1, 0)))


@compiled_in_place
def _label(graph: Adjacency, is_directed: bool, heaviest: float, above: Array) -> int:
    for v in range(graph.vertices):
        for i in range(*edges_of(graph, v)):
            if real_at(graph.weights, i) > heaviest:
                break
            u = as_int64(vertex_at(graph.neighbours, i))
            if (u < v or is_directed) and above[u] != above[v]:
                _unite(above, u, v)
    count = 0
    for v in range(graph.vertices):  # The vertex above is an earlier one, which has its label by now.
        if above[v] == v:
            above[v] = count
            count += 1
        else:
            above[v] = above[above[v]]
    return count


def joining_edges(first: Array, second: Array, vertices: int) -> Array:
    """Which of the edges between these ends join two trees of the edges before them."""
    joins = np.zeros(len(first), bool)
    _join_in_turn(first.astype(np.int64), second.astype(np.int64), np.arange(vertices, dtype=np.int32), joins)
    return joins


@compiled_in_place
def _join_in_turn(first: Array, second: Array, above: Array, joins: Array) -> None:
    for i in range(len(first)):
        joins[i] = _unite(above, first[i], second[i])


@compiled_in_place
def _unite(above: Array, a: int, b: int) -> bool:
    """Join the trees of a and b, and return whether they were apart. A tree's root is its first vertex."""
    a, b = _root(above, a), _root(above, b)
    above[max(a, b)] = min(a, b)
    return a != b


@compiled_in_place
def _root(above: Array, v: int) -> int:
    while above[v] != v:
        above[v] = above[above[v]]
        v = as_int64(above[v])
    return v


def best_in_each(labels: Array, scores: Array) -> Array:
    """For each component, its first vertex with the highest of the ``scores``, which are float32."""
    best = np.full(int(labels.max(initial=0)) + 1 if len(labels) else 0, -1, np.int32)
    _find_best(AnyArray.of(labels), scores, best)
    return best


@compiled_in_place
def _find_best(labels: AnyArray, scores: Array, best: Array) -> None:
    for v in range(len(scores)):
        label = integer_at(labels, v)
        if best[label] < 0 or scores[v] > scores[best[label]]:
            best[label] = v


@compiled
def leaves_in_turn(graph: Adjacency, degrees: Array) -> tuple[Array, Array]:
    """The vertices in the order in which they become leaves, and for each vertex its parent or -1.

    The graph is undirected. The last vertex of a component that is a tree has no parent.
    """
    parents = np.full(len(degrees), -1)
    leaves = [v for v in range(len(degrees)) if degrees[v] == 1]
    for at in range(len(degrees)):
        if at == len(leaves):
            break
        leaf = leaves[at]
        first, end = edges_of(graph, leaf)
        for i in range(first, end if degrees[leaf] else 0):
            parent = as_int64(vertex_at(graph.neighbours, i))
            if parents[parent] < 0:
                parents[leaf] = parent
                degrees[parent] -= 1
                if degrees[parent] == 1:
                    leaves.append(parent)
    return np.array(leaves), parents
