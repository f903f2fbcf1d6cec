"""Exact distances in the input from a few central vertices, and the trees of their routes."""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import Array, compiled_in_place, read_only, real_at, salt, uniform
from spanhop_spark.certify._exact import by_exploration, in_groups, shorten_in_rounds
from spanhop_spark.certify._stream import EdgeStream
from spanhop_spark.graph import NO_EDGE, Adjacency, Digraph, scan_for_edge
from spanhop_spark.query import Landmarks
from spanhop_spark.search import distance_rows


def choose_landmarks(stream: EdgeStream, count: int, seed: int) -> Array:
    """The vertices of highest degree, which many shortest paths pass. Random ties spread them on a mesh."""
    degrees = stream.degrees
    count = min(count, int(np.count_nonzero(degrees)))
    if not count:
        return np.empty(0, np.int32)
    candidates = np.flatnonzero(degrees >= np.partition(degrees, -count)[-count]).astype(np.int32)
    ties = uniform(candidates, salt(seed, "landmarks"))
    return candidates[np.lexsort((ties, -degrees[candidates]))[:count]]


def routes_to_landmarks(stream: EdgeStream, spanner: Digraph, chosen: Array, is_subgraph: bool) -> Landmarks:
    """An emulator is no subgraph to start from, so the executors search. Its input has equal weights."""
    zeros, shape = stream.resources.zeros, (spanner.vertices, len(chosen))
    landmarks = Landmarks(zeros(shape, np.float64), zeros(shape, np.int32), zeros(shape, np.float64))
    every = np.arange(spanner.vertices, dtype=np.int32)
    for group in in_groups(len(chosen), spanner.vertices):
        sources = chosen[group]
        parents = zeros((len(sources), spanner.vertices), np.int32)
        parents[:] = every  # A source is its own parent, and so is a vertex that it does not reach.
        with stream.machines.step("exact distances"):
            if is_subgraph:
                rows = distance_rows(spanner.forward, sources, parents, stream.resources)
                added = shorten_in_rounds(stream, stream.edges(), spanner, rows, parents)
            else:
                by_exploration(stream, sources, rows := zeros(parents.shape, np.float64), parents)
        for column, own in enumerate(parents, start=group.start):
            if weight := stream.graph_input.common_weight:
                landmarks.steps[:, column] = weight * (own != every)
            elif is_subgraph:
                _weigh_steps(spanner.forward, added.forward, own, landmarks.steps, column)
        landmarks.distances[:, group], landmarks.parents[:, group] = rows.T, parents.T
    return Landmarks(read_only(landmarks.distances), read_only(landmarks.parents), read_only(landmarks.steps))


@compiled_in_place
def _weigh_steps(spanner: Adjacency, added: Adjacency, parents: Array, steps: Array, column: int) -> None:
    """The spanner has the lightest edge between two vertices, if it has any."""
    for v, parent in enumerate(parents):
        if parent != v:
            place = scan_for_edge(spanner, v, parent)
            if place != NO_EDGE:
                steps[v, column] = real_at(spanner.weights, place)
            else:
                steps[v, column] = real_at(added.weights, scan_for_edge(added, v, parent))
