"""Exact distances in the input from a few sources, without the driver holding the input.

Where the edges are too many for one executor, start from the spanner's distances. The executors report, for
each source and vertex, the edge that would shorten its distance most; the coordinator adds those edges and
searches again. When no edge shortens anything, the distances are exact. Most shortest paths leave the spanner
only a few times, so this takes a few rounds.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spanhop_spark.certify._stream import EDGES, EdgeStream
from spanhop_spark.common import Array, Records, compiled, concatenate, look_up, minima
from spanhop_spark.exploration import Query, distances_from
from spanhop_spark.index import BYTES_PER_EDGE, LocalGraph
from spanhop_spark.mpc import Graph, Table, clean, find_minima
from spanhop_spark.paths import ROUNDING, Adjacency, compress, distance_rows

# From sources, and their distances in the spanner if those are known, to their distances in the input.
ExactDistances = Callable[[Array, Array | None], Array]


@dataclass(frozen=True)
class ShortestPaths:
    """A row for each source, and a column for each vertex."""

    graph: LocalGraph  # The spanner, with the edges of the paths added.
    distances: Array
    parents: Array  # A source is its own parent, and so is a vertex that it does not reach.


def exact_distances(
    stream: EdgeStream, spanner: LocalGraph, sources: Array, in_spanner: Array | None, is_subgraph: bool
) -> Array:
    """A row for each source. One executor searches, if it can hold the edges that may be of use."""
    vertices = len(spanner.ids)
    bounds = distance_rows(spanner.adjacency, sources) if in_spanner is None else in_spanner
    farthest = stream.share(bounds.max(axis=0, initial=-1, where=bounds < np.inf))

    def of_use(_: int, e: Records) -> Records:
        """An edge on a shortest route weighs no more than the distance to its far end."""
        return e[e.weight <= np.maximum(farthest.value[e.src], farthest.value[e.dst])]

    def search(_: int, e: Records) -> Records:
        graph = Adjacency.over(*compress(vertices, e.src, e.dst, e.weight))
        return Records(distance=distance_rows(graph, sources).ravel())

    def fits(edges: Table) -> bool:
        return BYTES_PER_EDGE * edges.rows + 3 * bounds.nbytes <= stream.machines.cap

    edges = stream.edges().map_by_machine(of_use, schema=EDGES)
    with stream.machines.step("exact distances"):
        if fits(edges) or fits(edges := edges.stored()):
            rows = edges.gather().map_by_machine(
                search, rows=bounds.size, schema=Records(distance=EDGES.weight)
            )
            return stream.to_driver(rows).distance.reshape(bounds.shape)
    if is_subgraph:
        return find_shortest_paths(stream, spanner, sources).distances
    return by_exploration(stream, sources, vertices)


def by_exploration(stream: EdgeStream, sources: Array, vertices: int, parents: Array | None = None) -> Array:
    """A row of exact distances for each source, by a search on the executors, which needs no subgraph.

    ``parents``, which has the same shape, gets the vertex before each one that is reached. The sources must
    then be distinct.
    """
    distinct, rows = np.unique(sources, return_inverse=True)
    found = np.where(np.arange(vertices) == distinct[:, None], 0, np.inf)
    if not len(distinct):
        return found
    with stream.machines.step("exact distances"):
        graph = clean(stream.edges().stored().rebalance(240).stored(), reserve=88)
        assert isinstance(graph, Graph)
        for batch in distances_from(
            graph, distinct.astype(np.int32), Query(paths=parents is not None)
        ).batches:
            pairs = stream.machines.fetch(batch.where(lambda each: each.distance < np.inf))
            found[np.searchsorted(distinct, pairs.source), pairs.vertex] = pairs.distance
            if parents is not None:
                parents[look_up([sources], [pairs.source]), pairs.vertex] = pairs.parent
    return found[rows]


def find_shortest_paths(stream: EdgeStream, spanner: LocalGraph, sources: Array) -> ShortestPaths:
    graph = spanner
    parents = np.tile(np.arange(len(spanner.ids), dtype=np.int32), (len(sources), 1))
    while True:
        distances = distance_rows(graph.adjacency, sources, parents)
        shortcuts = _shortcuts(stream, distances)
        if not len(shortcuts):
            return ShortestPaths(graph, distances, parents)
        edges = concatenate([Records(src=graph.src, dst=graph.dst, weight=graph.weight), shortcuts])
        edges = edges[minima([edges.src, edges.dst], [edges.weight])]
        graph = LocalGraph.of(graph.ids, edges.src, edges.dst, edges.weight)


def _shortcuts(stream: EdgeStream, distances: Array) -> Records:
    edges, shared = stream.edges(), stream.share(np.ascontiguousarray(distances.T))

    def improving(_: int, e: Records) -> Records:
        rows, gains, source = _best_gains(shared.value, e.src, e.dst, e.weight)
        return e[rows].assign(loss=-gains, label=source)

    # An edge speaks for the one label that it helps most, so no machine sends more than it was given.
    offers = edges.map_by_machine(
        improving, schema=EDGES.assign(loss=EDGES.weight, label=np.empty(0, np.int64))
    )
    with stream.machines.step("exact distances"):
        best = find_minima(offers.stored(), ("label",), ("loss", "src", "dst")).table()
        return stream.to_driver(best.select(*EDGES.names))


@compiled
def _best_gains(distances: Array, src: Array, dst: Array, weight: Array) -> tuple[Array, Array, Array]:
    gains, labels, sources = np.zeros(len(src)), np.zeros(len(src), np.int64), distances.shape[1]
    for i in range(len(src)):
        for source in range(sources):
            a, b = distances[src[i], source], distances[dst[i], source]
            gain = max(a, b) * (1 - ROUNDING) - (min(a, b) + weight[i])
            if gain > gains[i]:
                gains[i], labels[i] = gain, np.int64(src[i] if a > b else dst[i]) * sources + source
    rows = np.flatnonzero(gains)
    return rows, gains[rows], labels[rows]
