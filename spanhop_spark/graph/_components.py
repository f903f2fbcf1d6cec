"""Connected components, by union-find. That takes 4 bytes for each vertex, and one pass over the lists."""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import (
    AnyArray,
    Array,
    as_int64,
    compiled_in_place,
    integer_at,
    integer_type,
    real_at,
    vertex_at,
)
from spanhop_spark.graph._lists import Adjacency, Digraph, edges_of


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
