"""The lines of routes and edges, and the points of vertices, as WKB."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import shapely

from spanhop_spark.arrays import Array, Records, as_int64, compiled_in_place, concatenate
from spanhop_spark.geo._roads import NO_ROAD, Roads
from spanhop_spark.geo._rows import as_wkb
from spanhop_spark.geo._spots import Journeys
from spanhop_spark.graph import NO_EDGE, UNKNOWN, Adjacency, scan_for_edge
from spanhop_spark.query import NumberedIndex
from spanhop_spark.search import Routes


def points_of_vertices(roads: Roads, vertices: Array) -> pa.Array:
    points = roads.vertices[vertices]
    is_missing = (vertices == UNKNOWN) | np.isnan(points[:, 0])
    return pa.array(shapely.to_wkb(shapely.points(np.nan_to_num(points))), pa.binary(), mask=is_missing)


def lines_of_edges(index: NumberedIndex, roads: Roads, src: Array, dst: Array) -> pa.Array:
    return _as_lines(roads, _whole_roads(index, roads, np.arange(len(src)), src, dst), len(src))


def lines_of_routes(
    index: NumberedIndex, roads: Roads, found: Journeys, sources: Records, walked: Routes
) -> pa.Array:
    """``walked`` has the vertices of each. A pair with no route gets a null."""
    rows, first, last = np.arange(len(sources)), found.first_leg, found.last_leg
    owners = np.repeat(rows, np.diff(walked.offsets))
    steps = np.flatnonzero(np.diff(owners) == 0)
    end = sources.share + np.where(first.way, -first.share, first.share)
    stretches = concatenate(
        [
            Records(owner=rows, road=first.road, start=sources.share, end=end)[found.distances < np.inf],
            _whole_roads(index, roads, owners[steps], walked.vertices[steps], walked.vertices[steps + 1]),
            Records(owner=rows, road=last.road, start=last.way * 1.0, end=np.abs(last.way - last.share))[
                found.passes_vertices
            ],
        ]
    )
    return _as_lines(roads, stretches[np.argsort(stretches.owner, kind="stable")], len(sources))


def _whole_roads(index: NumberedIndex, roads: Roads, owners: Array, src: Array, dst: Array) -> Records:
    _find_edges(index.stored.graph.digraph.forward, src, dst, places := np.empty(len(src), np.int64))
    road, way = np.divmod(
        np.where(places == NO_EDGE, NO_ROAD, roads.edges[places] if len(roads.edges) else 0), 2
    )
    return Records(owner=owners, road=road, start=way * 1.0, end=1.0 - way)


@compiled_in_place
def _find_edges(graph: Adjacency, src: Array, dst: Array, places: Array) -> None:
    for i in range(len(src)):
        places[i] = NO_EDGE if src[i] == UNKNOWN else scan_for_edge(graph, as_int64(src[i]), as_int64(dst[i]))


def _as_lines(roads: Roads, stretches: Records, count: int) -> pa.Array:
    """Each ``owner`` gets the line of its stretches, each on a ``road`` from a ``start`` to an ``end``."""
    s = stretches[stretches.road != NO_ROAD]
    most = int((roads.starts[s.road + 1] - roads.starts[s.road] + 2).sum())
    points, owners = np.empty((most, 2)), np.empty(most, np.int64)
    size = _trace(roads, s.owner.astype(np.int64), s.road.astype(np.int64), s.start, s.end, points, owners)
    return as_wkb(points[:size], owners[:size], count)


@compiled_in_place
def _trace(
    roads: Roads, owner: Array, road: Array, start: Array, end: Array, points: Array, owners: Array
) -> int:
    size = 0
    for i in range(len(road)):
        first, last, before = roads.starts[road[i]], roads.starts[road[i] + 1] - 1, size
        is_the_first = i == 0 or owner[i] != owner[i - 1]
        if is_the_first:
            size = _add_point_at(roads, first, last, start[i], points, size)
        low, high = min(start[i], end[i]), max(start[i], end[i])
        for point in range(first, last + 1) if start[i] <= end[i] else range(last, first - 1, -1):
            if low < roads.shares[point] < high:
                points[size, 0], points[size, 1], size = (
                    roads.points[point, 0],
                    roads.points[point, 1],
                    size + 1,
                )
        if is_the_first or low < high:
            size = _add_point_at(roads, first, last, end[i], points, size)
        owners[before:size] = owner[i]
    return size


@compiled_in_place
def _add_point_at(roads: Roads, first: int, last: int, share: float, points: Array, size: int) -> int:
    at = first
    while at + 1 < last and roads.shares[at + 1] < share:
        at += 1
    span = roads.shares[at + 1] - roads.shares[at]
    along = min(max((share - roads.shares[at]) / span, 0.0), 1.0) if span else 0.0
    for axis in range(2):
        points[size, axis] = (1 - along) * roads.points[at, axis] + along * roads.points[at + 1, axis]
    return size + 1
