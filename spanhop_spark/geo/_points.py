"""The coordinates that a query is given, snapped to an index's roads and numbered after its vertices."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, Records, concatenate
from spanhop_spark.common import for_each, in_order
from spanhop_spark.errors import option
from spanhop_spark.geo._extra import needing_the_extra
from spanhop_spark.geo._insertion import Insertion
from spanhop_spark.geo._roads import Roads, has_roads
from spanhop_spark.geo._spots import Journeys, journeys, spots_among, spots_on
from spanhop_spark.geo._tree import Tree
from spanhop_spark.graph import UNKNOWN
from spanhop_spark.query import NumberedIndex
from spanhop_spark.query.bulk import RouteColumns
from spanhop_spark.search import Routes, Zeros, joined
from spanhop_spark.settings import SnapSettings

_USUAL_LIMIT = 1000.0  # Metres.
_POINTS_AT_A_TIME, _PAIRS_AT_A_TIME, _ROUTES_AT_A_TIME = 2**17, 2**14, 2**10


def points_on(
    index: NumberedIndex, settings: SnapSettings, threads: int | None = None
) -> SnappedPoints | None:
    """None if the index is of no map."""
    if has_roads(index):
        return SnappedPoints(index, settings, threads)
    settings.refuse("the index is of no map")
    return None


class SnappedPoints:
    def __init__(self, index: NumberedIndex, settings: SnapSettings, threads: int | None) -> None:
        self.settings, self._index, self._threads = settings, index, threads
        self._limit = _USUAL_LIMIT if settings.max_snap is None else settings.max_snap
        self._snapped = [Records(road=np.empty(0, np.int64), share=np.empty(0), metres=np.empty(0))]
        self._next_number = self._vertices = len(index.ids)

    @cached_property
    def _roads(self) -> Roads:
        return Roads.of(self._index)

    @cached_property
    def _tree(self) -> Tree:
        return Tree(*(getattr(self._roads, name) for name in Tree._fields))

    def __len__(self) -> int:
        return self._next_number - self._vertices

    def numbers(self, lon: Array, lat: Array) -> Array:
        def snap(first: int) -> tuple[Array, Array, Array]:
            rows = slice(first, first + _POINTS_AT_A_TIME)
            return tree.nearest(lon[rows], lat[rows], self._limit)

        tree = self._tree
        parts = for_each(range(0, max(len(lon), 1), _POINTS_AT_A_TIME), snap, self._threads, "snapping")
        road, share, metres = map(np.concatenate, zip(*parts, strict=True))
        self._snapped.append(Records(road=road, share=share, metres=metres))
        first, self._next_number = self._next_number, self._next_number + len(road)
        return np.where(road < 0, UNKNOWN, np.arange(first, self._next_number))

    def fault(self, lon: float | None, lat: float | None) -> str:
        if lon is None or lat is None or np.isnan([lon, lat]).any():
            return "lacks a coordinate"
        (_, _), _, (distance, swapped) = self._tree.nearest(
            np.array([lon, lat]), np.array([lat, lon]), np.inf
        )
        point = f"has the longitude {lon:.8g} and the latitude {lat:.8g}"
        if swapped <= self._limit:
            return f"{point}, which seem to be swapped: only the other way round are they near a road"
        if np.isnan(distance):
            return (
                f"{point}, which are not degrees"
                if len(self._tree.pieces)
                else f"{point}, but no road is connected"
            )
        limit = f"{option('max_snap')} is {self._limit:,.8g}"
        return f"{point}, some {distance:,.0f} m from the connected roads, where {limit}"

    def _all(self) -> Records:
        self._snapped = [concatenate(self._snapped)]
        return self._snapped[0]

    def metres(self, numbers: Array) -> Array:
        """How far each was snapped: 0 for a vertex, and NaN for UNKNOWN."""
        snapped = np.append(self._all().metres, [0, np.nan])
        return snapped[
            np.where(
                numbers >= self._vertices, numbers - self._vertices, np.where(numbers == UNKNOWN, -1, -2)
            )
        ]

    def inserted(self, zeros: Zeros) -> tuple[Insertion, Array]:
        return Insertion.of(self._index, self._roads, self._all(), zeros)

    def fields(self) -> list[pa.Field]:
        snaps = [
            pa.field(f"{end}_snap", pa.float64()) for end in ("src", "dst") if self.settings.snap_distances
        ]
        return [*snaps, *([pa.field("geometry", pa.binary())] if self.settings.geometry else [])]

    def with_distances(
        self, routes: RouteColumns, sources: Array, targets: Array
    ) -> Iterator[tuple[slice, list[pa.Array]]]:
        snapped, metres = (
            self._all(),
            [self.metres(each) for each in (sources, targets) if self.settings.snap_distances],
        )
        self._snapped, self._next_number = [snapped.emptied()], self._vertices
        others, is_known = (
            spots_on(self._roads, snapped.road, snapped.share),
            (sources != UNKNOWN) & (targets != UNKNOWN),
        )
        needs_routes = (
            routes.paths or self.settings.geometry or not self._index.method.has_sums(routes.positions)
        )
        size = _ROUTES_AT_A_TIME if needs_routes else _PAIRS_AT_A_TIME

        def part(first: int) -> Iterator[tuple[slice, list[pa.Array]]]:
            rows = slice(first, min(first + size, len(is_known)))
            known = is_known[rows]
            spots = [spots_among(each[rows][known], self._vertices, others) for each in (sources, targets)]
            found = journeys(self._index.method, *spots)
            columns = self._columns(routes, found, spots[0], needs_routes)
            if not known.all():
                columns = [each.take(pa.array(np.cumsum(known) - 1, mask=~known)) for each in columns]
            snaps, width = [pa.array(each[rows], from_pandas=True) for each in metres], 1 + len(routes.fields)
            yield rows, [*columns[:width], *snaps, *columns[width:]]

        parts = [part(first) for first in range(0, max(len(is_known), 1), size)]
        return itertools.chain(*parts) if self._threads == 1 else in_order(parts, "distances")

    def _columns(
        self, routes: RouteColumns, found: Journeys, sources: Records, needs_routes: bool
    ) -> list[pa.Array]:
        index, passes, columns = self._index, found.passes_vertices, [pa.array(found.distances)]
        if needs_routes:
            walked = joined(index.method.routes(found.exits[passes], found.entries[passes]))
            walked = Routes(walked.offsets[np.append(0, np.cumsum(passes))], walked.vertices)
            between = routes.sums_along(index, walked)
            columns += [routes.as_paths(index, walked)] if routes.paths else []
        else:
            between = [index.method.sums(found.exits, found.entries, each) for each in routes.positions]
        for position, sums in zip(routes.positions, between, strict=True):
            columns.append(pa.array(found.carried(self._roads, position, sums), from_pandas=True))
        if self.settings.geometry:
            with needing_the_extra():
                from spanhop_spark.geo._shapes import lines_of_routes
            columns.append(lines_of_routes(index, self._roads, found, sources, walked))
        return columns
