"""The numeric columns that a build has carried into an index, and their sums along routes.

A column has a value for each *place*: each half-edge of the forward side, and then each vertex's step towards
each landmark, since such a step need not be an edge of the spanner. NaN stands for a missing value.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spanhop_spark.arrays import AnyArray, Array, as_int64, compiled_in_place, read_only, real_at
from spanhop_spark.errors import InputError, option
from spanhop_spark.graph import (
    NO_EDGE,
    Digraph,
    IndexArrays,
    check_each,
    find_edge,
    places_of_edges_in,
    weight_between,
)
from spanhop_spark.query._landmarks import Landmarks
from spanhop_spark.search import Routes

_NO_LANDMARKS = np.empty((0, 0), np.int32)


def count_places(graph: Digraph, landmarks: Landmarks | None) -> int:
    return graph.forward.half_edges + (landmarks.parents.size if landmarks else 0)


def places_of_edges(
    graph: Digraph, landmarks: Landmarks | None, src: Array, dst: Array, weight: Array
) -> tuple[Array, Array]:
    """For each place that has one of these edges with its very weight: which edge that is, and the place."""
    rows, places = [], []
    for near, far in [(src, dst)] if graph.is_directed else [(src, dst), (dst, src)]:
        found = places_of_edges_in(graph.forward, near, far, weight)
        rows.append(np.flatnonzero(found != NO_EDGE))
        places.append(found[rows[-1]])
        if landmarks:
            is_step = (landmarks.parents[near] == far[:, None]) & (landmarks.steps[near] == weight[:, None])
            steps, columns = np.nonzero(is_step & (near != far)[:, None])
            rows.append(steps)
            places.append(
                graph.forward.half_edges + near[steps].astype(np.int64) * is_step.shape[1] + columns
            )
    return np.concatenate(rows), np.concatenate(places)


def carried_arrays(columns: Sequence[Array], graph: Digraph, landmarks: Landmarks | None) -> dict[str, Array]:
    """The columns as stored. The checksums go by vertex, so each kind of place has its own array."""
    arrays, half_edges = {}, graph.forward.half_edges
    for i, column in enumerate(columns):
        arrays[f"carried_{i}"] = column[:half_edges]
        if landmarks:
            arrays[f"landmark_carried_{i}"] = column[half_edges:].reshape(landmarks.parents.shape)
    return arrays


def carried_positions(along: Sequence[str], stored: IndexArrays) -> dict[int, str]:
    """The positions, among an index's carried columns, of those that the user has named; and their names."""
    carried, left_out, positions = stored.queries.get("carried") or (), stored.queries.get("left_out", ()), {}
    for name in along:
        matches = [
            i for spell in (str, str.lower) for i, own in enumerate(carried) if spell(own) == spell(name)
        ]
        if not matches and name in left_out:
            raise InputError(
                f"{name} holds text or other values that are no numbers, so it is not in the index"
            )
        if not matches:
            has = f"it has {', '.join(carried)}" if carried else "it has none"
            raise InputError(
                f"the index has no column {name} to sum ({has}); "
                f"build it with {option('carry', name)}, which must be a column of numbers"
            )
        positions[matches[0]] = carried[matches[0]]
    return positions


def sums_along(routes: Routes, positions: Sequence[int], stored: IndexArrays) -> list[Array]:
    """Each route's sums of the columns at these positions. NaN stands for no route, or a missing value."""
    arrays, graph = stored.arrays, stored.graph.digraph
    check_each(stored.guard, routes.vertices)
    places, sums = np.empty(len(routes.vertices), np.int64), np.empty((len(positions), routes.pairs))
    parents = read_only(arrays.get("landmark_parents", _NO_LANDMARKS))
    _find_places(graph, parents, graph.forward.half_edges, routes, places)
    for i, own in zip(positions, sums, strict=True):
        by_edge, by_step = arrays[f"carried_{i}"], arrays.get(f"landmark_carried_{i}", np.empty(0))
        _add_up(AnyArray.of(by_edge), AnyArray.of(by_step), len(by_edge), routes.offsets, places, own)
    return list(sums)


@compiled_in_place
def _find_places(graph: Digraph, parents: Array, half_edges: int, routes: Routes, places: Array) -> None:
    """Fill in the place of the edge that leads to each vertex of a route but the first."""
    offsets, vertices = routes
    for route in range(len(offsets) - 1):
        for at in range(offsets[route] + 1, offsets[route + 1]):
            v, u = as_int64(vertices[at - 1]), as_int64(vertices[at])
            places[at] = find_edge(graph.forward, v, u, weight_between(graph, v, u))
            for landmark in range(parents.shape[1] if places[at] == NO_EDGE else 0):
                for child, parent in ((v, u), (u, v)):
                    if parents[child, landmark] == parent:
                        places[at] = half_edges + child * parents.shape[1] + landmark


@compiled_in_place
def _add_up(
    by_edge: AnyArray, by_step: AnyArray, half_edges: int, offsets: Array, places: Array, sums: Array
) -> None:
    for route in range(len(sums)):
        total = 0.0 if offsets[route] < offsets[route + 1] else np.nan
        for place in places[offsets[route] + 1 : offsets[route + 1]]:
            total += real_at(by_edge, place) if place < half_edges else real_at(by_step, place - half_edges)
        sums[route] = total
