"""Exact distances in the input from a few central vertices, and the trees of their routes."""

from __future__ import annotations

import numpy as np

from spanhop_spark._compiled import Array
from spanhop_spark.certify._exact import with_shortest_paths
from spanhop_spark.certify._stream import Stream
from spanhop_spark.index._held import HeldGraph
from spanhop_spark.mpc._grouping import look_up
from spanhop_spark.mpc._hashing import salt, uniform
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._trees import count_by, find_min
from spanhop_spark.paths._explore import explore

# For each landmark and vertex: the three stored arrays, and the copies that finding them takes.
BYTES_PER_ENTRY = 64


def landmark_arrays(stream: Stream, spanner: HeldGraph, chosen: Array) -> dict[str, Array]:
    """A row for each vertex and a column for each landmark."""
    graph = with_shortest_paths(stream, spanner, chosen)[0]
    every = np.arange(len(graph.ids), dtype=np.int32)
    distances, parents = np.empty((len(chosen), len(every))), np.tile(every, (len(chosen), 1))
    steps = np.empty_like(distances)
    for i, landmark in enumerate(chosen):
        explore(graph.adjacency, landmark, distances[i], parents[i])
        edge = look_up([graph.src, graph.dst], [np.minimum(every, parents[i]), np.maximum(every, parents[i])])
        steps[i] = np.append(graph.weight, 0)[edge]
    return {"landmark_distances": distances.T, "landmark_parents": parents.T, "landmark_steps": steps.T}


def choose_landmarks(stream: Stream, count: int, seed: int) -> Array:
    """Those of highest degree, which many shortest paths pass. Random ties spread them over a mesh."""
    with stream.cluster.step("choose landmarks"):
        edges = find_min(stream.edges().select("src", "dst"), ("src", "dst")).table()
        ends = edges.map(lambda e: Records(v=np.concatenate([e.src, e.dst])), rows=2 * edges.rows)
        degrees = stream.cluster.fetch(count_by(ends, ("v",)).table())
    return degrees.v[np.lexsort((uniform(degrees.v, salt(seed, "landmarks")), -degrees.count))[:count]]
