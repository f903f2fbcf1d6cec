"""Exact distances in the input from a few sources, with no machine holding the input.

Start from the spanner's distances. The executors report, for each source and vertex, the edge that
would shorten its distance most; the coordinator adds those edges and searches again. When no edge
shortens anything, the distances are exact. Most shortest paths leave the spanner only a few times, so
this takes a few rounds.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spanhop_spark._compiled import Array, compiled
from spanhop_spark.certify._detours import ROUNDING
from spanhop_spark.certify._stream import EDGES, Stream
from spanhop_spark.hopsets import _distances as exploring
from spanhop_spark.index._held import HeldGraph
from spanhop_spark.mpc._graph import clean
from spanhop_spark.mpc._grouping import minima
from spanhop_spark.mpc._records import Records, concatenate
from spanhop_spark.mpc._trees import find_min
from spanhop_spark.paths._threads import distances_from

Exact = Callable[[Array], Array]  # From sources to a row of distances in the input for each.


def by_exploration(stream: Stream, sources: Array, vertices: int) -> Array:
    """A row of exact distances for each source, in more rounds, but with no subgraph to start from."""
    distinct, rows = np.unique(sources, return_inverse=True)
    found = np.where(np.arange(vertices) == distinct[:, None], 0, np.inf)
    with stream.cluster.step("exact distances"):
        graph = clean(stream.edges().stored().dealt(160).stored(), reserve=52)
        for batch in (
            exploring.distances_from(graph, distinct.astype(np.int32), None, False).batches
            if len(distinct)
            else ()
        ):
            pairs = stream.cluster.fetch(batch.where(lambda each: each.distance < np.inf))
            found[np.searchsorted(distinct, pairs.source), pairs.vertex] = pairs.distance
    return found[rows]


def with_shortest_paths(stream: Stream, spanner: HeldGraph, sources: Array) -> tuple[HeldGraph, Array]:
    """The spanner with shortest paths from the sources added, and a row of exact distances for each."""
    graph = spanner
    while True:
        distances = distances_from(graph.adjacency, sources)
        shortcuts = _shortcuts(stream, distances)
        if not len(shortcuts):
            return graph, distances
        edges = concatenate([Records(src=graph.src, dst=graph.dst, weight=graph.weight), shortcuts])
        edges = edges[minima([edges.src, edges.dst], [edges.weight])]
        graph = HeldGraph.of(graph.ids, edges.src, edges.dst, edges.weight)


def _shortcuts(stream: Stream, distances: Array) -> Records:
    edges, shared = stream.edges(), stream.share(np.ascontiguousarray(distances.T))

    def improving(_: int, e: Records) -> Records:
        rows, gains, source = _best_gains(shared.value, e.src, e.dst, e.weight)
        return e[rows].assign(loss=-gains, label=source)

    # An edge speaks for the one label that it helps most, so no machine sends more than it was given.
    offers = edges.map_by_machine(
        improving, schema=EDGES.assign(loss=EDGES.weight, label=np.empty(0, np.int64))
    )
    with stream.cluster.step("exact distances"):
        best = find_min(offers.stored(), ("label",), ("loss", "src", "dst")).table()
        return stream.cluster.fetch(best.select(*EDGES.names))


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
