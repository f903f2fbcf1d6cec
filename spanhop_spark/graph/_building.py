"""Making the lists of a graph on one computer, from its edges or from other such lists."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array, Records, compiled_in_place, concatenate, minima, real_at, vertex_at
from spanhop_spark.common import TUNING, cores
from spanhop_spark.graph._lists import Adjacency, Digraph, edges_of, precedes
from spanhop_spark.store import reserve

LEFT_OUT = -1  # As a vertex's part, for ``subgraph``.


@dataclass(frozen=True)
class Resources:
    memory: int  # Bytes, for the arrays that searches keep by vertex.
    zeros: Callable[..., Array]  # As ``np.zeros``, for all larger results. It may put them in mapped files.

    def threads(self, bytes_each: int) -> int:
        return max(1, min(cores(), self.memory // max(bytes_each, 1)))


IN_MEMORY = Resources(sys.maxsize, np.zeros)


def scratch_zeros(shape: int | tuple[int, ...], dtype: Any) -> Array:
    """As ``np.zeros``. A large array is in a mapped file, which goes when the array does."""
    if (size := int(np.prod(shape)) * np.dtype(dtype).itemsize) <= TUNING.scratch_bytes:
        return np.zeros(shape, dtype)
    with tempfile.TemporaryDirectory(prefix="spanhop-") as folder:
        reserve(path := Path(folder, "scratch"), size, "the scratch space of a search")
        return np.asarray(np.memmap(path, dtype, "r+", shape=shape))


def digraph_of(vertices: int, edges: Records, is_directed: bool) -> Digraph:
    """``edges`` has the columns src, dst and weight."""
    return digraph_of_chunks(vertices, lambda: [edges], is_directed, IN_MEMORY)


def digraph_of_chunks(
    vertices: int, chunks: Callable[[], Iterable[Records]], is_directed: bool, resources: Resources
) -> Digraph:
    """A graph of edges that need not fit in memory. It goes through the chunks twice for each side."""

    def half_edges(*ways: tuple[str, str]) -> Iterator[Records]:
        for e in filter(len, chunks()):
            for near, far in ways:
                yield Records(
                    v=np.require(getattr(e, near), np.int32, ["C", "W"]),
                    u=np.require(getattr(e, far), np.int32, ["C", "W"]),
                    weight=np.require(e.weight, np.float64, ["C", "W"]),
                )

    along, against = ("src", "dst"), ("dst", "src")
    sides = [[along], [against]] if is_directed else [[along, against]]
    return Digraph.of(*(_lists_of(vertices, partial(half_edges, *ways), resources) for ways in sides))


def without_directions(graph: Digraph) -> Digraph:
    """The undirected graph in which two vertices are joined by the lighter of the edges between them."""
    if not graph.is_directed or not graph.edge_count:
        return Digraph.of(graph.forward)
    e = concatenate(list(graph.edge_chunks()))
    e = e.assign(src=np.minimum(e.src, e.dst), dst=np.maximum(e.src, e.dst))
    return digraph_of(graph.vertices, e[minima([e.src, e.dst], [e.weight])], is_directed=False)


def _lists_of(vertices: int, half_edges: Callable[[], Iterable[Records]], resources: Resources) -> Adjacency:
    free, extremes = np.zeros(vertices + 1, np.int64), set[float]()
    for e in half_edges():
        _count(e.v, free[1:])
        extremes |= {e.weight.min(), e.weight.max()}
    offsets = np.cumsum(free, out=resources.zeros(vertices + 1, np.int64))
    free[:], is_weighted = offsets, len(extremes) > 1
    neighbours = resources.zeros(offsets[-1], np.uint32)
    weights = resources.zeros(offsets[-1] if is_weighted else 0, np.float64)
    for e in half_edges():
        _fill(e.v, e.u, e.weight, free, neighbours, weights)
    sort_lists(offsets, neighbours, weights)
    return Adjacency.over(offsets, neighbours, weights if is_weighted else max(extremes, default=0.0))


@compiled_in_place
def _count(vertices: Array, counts: Array) -> None:
    for v in vertices:
        counts[v] += 1


@compiled_in_place
def _fill(near: Array, far: Array, weight: Array, free: Array, neighbours: Array, weights: Array) -> None:
    for i, v in enumerate(near):
        neighbours[free[v]] = far[i]
        if len(weights):
            weights[free[v]] = weight[i]
        free[v] += 1


@compiled_in_place
def sort_lists(offsets: Array, neighbours: Array, weights: Array) -> None:
    """Put each list in order, by Shell's sort, in place. ``weights`` is empty if all are equal."""
    is_weighted = len(weights) > 0
    for v in range(len(offsets) - 1):
        first, end = offsets[v], offsets[v + 1]
        gap = end - first
        while gap > 1:
            gap = 1 if gap < 14 else gap * 4 // 11 | 1
            for i in range(first + gap, end):
                u, weight, at = neighbours[i], weights[i] if is_weighted else 0.0, i
                while at - gap >= first and precedes(
                    weight, u, weights[at - gap] if is_weighted else 0.0, neighbours[at - gap]
                ):
                    neighbours[at] = neighbours[at - gap]
                    if is_weighted:
                        weights[at] = weights[at - gap]
                    at -= gap
                neighbours[at] = u
                if is_weighted:
                    weights[at] = weight


def with_edges(graph: Digraph, edges: Records) -> Digraph:
    """None of the ``edges`` may be in the graph already."""
    added = digraph_of(graph.vertices, edges, graph.is_directed)
    return Digraph.of(*map(_merged, graph.sides, added.sides))


def _merged(graph: Adjacency, added: Adjacency) -> Adjacency:
    """Each vertex's two lists as one."""
    if not graph.half_edges or not added.half_edges:
        return graph if graph.half_edges else added
    size = graph.half_edges + added.half_edges
    is_even = (
        graph.weights.is_repeated and added.weights.is_repeated and graph.each_weight == added.each_weight
    )
    offsets, neighbours = np.zeros(graph.vertices + 1, np.int64), np.empty(size, np.uint32)
    weights = np.empty(0 if is_even else size)
    _merge(graph, added, offsets, neighbours, weights)
    return Adjacency.over(offsets, neighbours, graph.each_weight if is_even else weights)


@compiled_in_place
def _merge(first: Adjacency, second: Adjacency, offsets: Array, neighbours: Array, weights: Array) -> None:
    at = 0
    for v in range(first.vertices):
        i, end = edges_of(first, v)
        j, last = edges_of(second, v)
        while i < end or j < last:
            if j == last or (i < end and _comes_before(first, i, second, j)):
                u, weight = vertex_at(first.neighbours, i), real_at(first.weights, i)
                i += 1
            else:
                u, weight = vertex_at(second.neighbours, j), real_at(second.weights, j)
                j += 1
            neighbours[at] = u
            if len(weights):
                weights[at] = weight
            at += 1
        offsets[v + 1] = at


@compiled_in_place
def _comes_before(first: Adjacency, i: int, second: Adjacency, j: int) -> bool:
    return precedes(
        real_at(first.weights, i),
        vertex_at(first.neighbours, i),
        real_at(second.weights, j),
        vertex_at(second.neighbours, j),
    )


def subgraph(graph: Adjacency, parts: Array, numbers: Array | None = None) -> Adjacency:
    """The edges whose ends are in the same one of the ``parts``, perhaps with new vertex ``numbers``.

    With new numbers, a list is in the order of the weights alone.
    """
    numbers = np.arange(graph.vertices, dtype=np.int32) if numbers is None else numbers
    offsets, neighbours = np.zeros(graph.vertices + 1, np.int64), np.empty(graph.half_edges, np.uint32)
    weights = np.empty(0 if graph.weights.is_repeated else graph.half_edges)
    _copy_within_parts(
        graph, parts.astype(np.int8), numbers, np.argsort(numbers), offsets, neighbours, weights
    )
    kept = slice(offsets[-1])  # The memory beyond has not been touched.
    return Adjacency.over(
        offsets, neighbours[kept], graph.each_weight if graph.weights.is_repeated else weights[kept]
    )


@compiled_in_place
def _copy_within_parts(
    graph: Adjacency,
    parts: Array,
    numbers: Array,
    by_number: Array,
    offsets: Array,
    neighbours: Array,
    weights: Array,
) -> None:
    at = 0
    for number, v in enumerate(by_number):
        for i in range(*edges_of(graph, v)):
            u = vertex_at(graph.neighbours, i)
            if parts[u] == parts[v] != LEFT_OUT:
                neighbours[at] = numbers[u]
                if len(weights):
                    weights[at] = real_at(graph.weights, i)
                at += 1
        offsets[number + 1] = at
