"""A graph on one machine, as the searches read it. Vertices are numbered from 0."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.common import Array, compiled

# Sums of doubles depend on their order: 0.1 + 0.1 + 0.1 exceeds 0.3. Lengths this close count as equal, so
# that no decision depends on which way round a search added them.
ROUNDING = 2.0**-44


class Adjacency(NamedTuple):
    """The edges of v are ``starts[v]:ends[v]``, lightest first, so that a search can stop reading early."""

    starts: Array
    ends: Array
    neighbours: Array
    weights: Array

    @classmethod
    def over(cls, offsets: Array, neighbours: Array, weights: Array) -> Adjacency:
        return cls(*map(read_only, (offsets[:-1], offsets[1:], neighbours, weights)))

    @property
    def vertices(self) -> int:
        return len(self.starts)

    @property
    def degrees(self) -> Array:
        return self.ends - self.starts


def common_weight(weights: Array) -> float:
    """What every edge weighs, or 0 if they differ. A search needs no heap if this is above 0."""
    return float(weights[0]) if len(weights) and weights.min() == weights.max() else 0.0


def read_only(array: Array) -> Array:
    """A view with the type of a mapped file, so that each search is compiled once for both."""
    view = array.view()
    view.flags.writeable = False
    return view


def compress(vertices: int, src: Array, dst: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Offsets, neighbours and weights. Equal weights keep the order of the edges."""
    lightest_first = np.argsort(weight, kind="stable")
    offsets = np.zeros(vertices + 1, np.int64)
    np.cumsum(np.bincount(src, minlength=vertices) + np.bincount(dst, minlength=vertices), out=offsets[1:])
    first, second = (column[lightest_first].astype(np.int32) for column in (src, dst))
    return offsets, *_fill(offsets[:-1].copy(), first, second, weight[lightest_first])


@compiled
def _fill(free: Array, src: Array, dst: Array, weight: Array) -> tuple[Array, Array]:
    neighbours, weights = np.empty(2 * len(src), np.int32), np.empty(2 * len(src))
    for i in range(len(src)):
        for v, u in ((src[i], dst[i]), (dst[i], src[i])):
            neighbours[free[v]], weights[free[v]] = u, weight[i]
            free[v] += 1
    return neighbours, weights


def components(vertices: int, src: Array, dst: Array) -> Array:
    """The component of each vertex, numbered from 0."""
    from scipy.sparse import coo_array, csgraph  # Slow to import, and no query needs it.

    links = coo_array((np.ones(len(src), bool), (src, dst)), shape=(vertices, vertices))
    return csgraph.connected_components(links, directed=False)[1].astype(np.int32)


def subgraph(graph: Adjacency, keep: Array, numbers: Array | None = None) -> Adjacency:
    """With the half-edges for which ``keep`` holds, and perhaps with new ``numbers`` for the vertices."""
    numbers = np.arange(graph.vertices, dtype=np.int32) if numbers is None else numbers
    return Adjacency.over(*_subgraph(graph, keep, numbers, np.argsort(numbers)))


@compiled
def _subgraph(graph: Adjacency, keep: Array, numbers: Array, by_number: Array) -> tuple[Array, Array, Array]:
    offsets, size = np.zeros(len(numbers) + 1, np.int64), 0
    neighbours, weights = np.empty(np.count_nonzero(keep), np.int32), np.empty(np.count_nonzero(keep))
    for number, v in enumerate(by_number):
        for i in range(graph.starts[v], graph.ends[v]):
            if keep[i]:
                neighbours[size], weights[size] = numbers[graph.neighbours[i]], graph.weights[i]
                size += 1
        offsets[number + 1] = size
    return offsets, neighbours, weights
