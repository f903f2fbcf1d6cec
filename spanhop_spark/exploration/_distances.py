"""Distances from some sources to every vertex."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from spanhop_spark.common import Array, Records, look_up, match
from spanhop_spark.exploration._network import Network
from spanhop_spark.exploration._search import Exploration, Search, explore, explore_on, network_for
from spanhop_spark.mpc import CapTooSmall, Graph, Table

# So many sources are worth moving to more machines for, so that they share their rounds.
_WORTH_ROOM = 32


@dataclass(frozen=True)
class SourceDistances:
    # source, vertex, distance, and perhaps parent, which is the vertex itself if there is none.
    batches: list[Table]
    converged: bool
    rounds: int


def distances_from(graph: Graph, sources: Array, max_rounds: int | None, paths: bool) -> SourceDistances:
    """Exact if it converges, and otherwise upper bounds. The sources go in batches that fit the machines."""
    has_shortcuts = "hops" in graph.half_edges.schema.names
    search = Search(rounds=max_rounds, traced=paths or has_shortcuts)
    network = _with_room(graph, search, min(len(sources), _WORTH_ROOM))
    batches, converged, rounds = [], True, 0
    for batch in np.array_split(sources, math.ceil(len(sources) / network.roots_at_once)):
        exploration = explore_on(network, vertices_among(network.graph, batch), search)
        if paths and exploration.converged and has_shortcuts and exploration.leans_on(1):
            # Only inexact sums let a shortcut beat its own path.
            plain = replace(search, rounds=None, over=lambda e: e.origin == 0, per_vertex=len(batch))
            exploration = explore(network.graph, vertices_among(network.graph, batch), plain)
        batches.append(_every_pair(exploration, batch, paths))
        converged, rounds = converged and exploration.converged, rounds + exploration.rounds
    return SourceDistances(batches, converged, rounds)


def vertices_among(graph: Graph, keys: Array) -> Table:
    return graph.vertices().where(lambda each: match([keys], [each.v]).found())


def _with_room(graph: Graph, search: Search, sources: int) -> Network:
    try:
        return network_for(graph, replace(search, per_vertex=sources), graph.vertices().schema)
    except CapTooSmall:
        if sources == 1:
            raise
        return _with_room(graph, search, max(1, sources // 4))


def _every_pair(exploration: Exploration, sources: Array, paths: bool) -> Table:
    def fill(vertices: Records, labels: Records) -> Records:
        pairs = Records(source=np.repeat(sources, len(vertices)), vertex=np.tile(vertices.v, len(sources)))
        places = np.searchsorted(sources, labels.root) * len(vertices) + look_up([vertices.v], [labels.v])
        distance = np.full(len(pairs), np.inf)
        distance[places] = labels.distance
        if not paths:
            return pairs.assign(distance=distance)
        parent = pairs.vertex.copy()
        parent[places] = np.where(labels.origin == 0, labels.parent, labels.v)
        return pairs.assign(distance=distance, parent=parent)

    graph = exploration.graph
    return graph.vertices().map(fill, exploration.labels, rows=graph.vertex_count * len(sources))
