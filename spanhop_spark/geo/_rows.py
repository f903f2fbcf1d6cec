"""The table of roads that every kind of map becomes: a row for each open direction between two vertices."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyproj
import shapely

from spanhop_spark.arrays import Array, places_in_runs
from spanhop_spark.geo._roads import as_geoparquet

_EARTH = pyproj.Geod(ellps="WGS84")
_KMH = 1000 / 3600  # In metres a second.


def schema_of_roads(ids: pa.DataType) -> pa.Schema:
    numbers = [("seconds", pa.float64()), ("metres", pa.float64())]
    return as_geoparquet(
        pa.schema(
            [("src", ids), ("dst", ids), *numbers, ("geometry", pa.binary()), ("road_class", pa.string())]
        )
    )


class Lines(NamedTuple):
    points: Array  # Longitude and latitude.
    line: Array  # For each point. Those of one line are consecutive.

    @classmethod
    def of(cls, geometries: Array) -> Lines:
        return cls(*shapely.get_coordinates(geometries, return_index=True))

    @property
    def are_ends(self) -> Array:
        return (np.diff(self.line, prepend=-1) != 0) | (np.diff(self.line, append=-1) != 0)

    def micrometres_so_far(self) -> Array:
        """At each point, the length of all before it. In whole numbers, no length depends on its batch."""
        steps = _EARTH.inv(*self.points[:-1].T, *self.points[1:].T)[2] if len(self.line) > 1 else 0
        return np.append(
            0, np.cumsum(np.where(np.diff(self.line), 0, np.rint(1e6 * steps)).astype(np.int64))
        )[: len(self.line)]

    def stretches(self, is_vertex: Array) -> tuple[Array, Array]:
        """The first and the last point of each stretch from one vertex of a line to the next."""
        vertices = np.flatnonzero(is_vertex)
        is_one_line = self.line[vertices[:-1]] == self.line[vertices[1:]]
        return vertices[:-1][is_one_line], vertices[1:][is_one_line]


def rows_of(
    lines: Lines, ends: tuple[Array, Array], ids: tuple[pa.Array, pa.Array], speeds: Array, classes: pa.Array
) -> pa.Table:
    """Each argument but the first has an entry for each stretch. ``speeds`` are there and back, in km/h."""
    so_far, tables = lines.micrometres_so_far(), []
    metres = (so_far[ends[1]] - so_far[ends[0]]) / 1e6
    for way, step in enumerate((1, -1)):
        rows = np.flatnonzero(speeds[:, way] > 0)
        owners = np.repeat(np.arange(len(rows)), (ends[1] - ends[0] + 1)[rows])
        points = lines.points[ends[way][rows][owners] + step * places_in_runs(owners)]
        seconds = metres[rows] / (_KMH * speeds[rows, way])
        columns = [
            ids[way].take(rows),
            ids[1 - way].take(rows),
            seconds,
            metres[rows],
            as_wkb(points, owners, len(rows)),
            classes.take(rows),
        ]
        tables.append(pa.table(columns, schema=schema_of_roads(ids[0].type)))
    return pa.concat_tables(tables)


def as_wkb(points: Array, owners: Array, count: int) -> pa.Array:
    """So many lines, of which one that owns no point is null."""
    lines = np.full(count, None)
    if len(points):
        shapely.linestrings(points, indices=owners, out=lines)
    return pa.array(shapely.to_wkb(lines), pa.binary())


def on_disk(tables: Iterable[pa.Table], schema: pa.Schema) -> pa.Table:
    """The tables as one, in a mapped file that goes when the table does."""
    with tempfile.TemporaryDirectory(prefix="spanhop-") as folder:
        with pa.ipc.new_file(path := str(Path(folder, "table")), schema) as writer:
            for table in tables:
                writer.write_table(table)
        return pa.ipc.open_file(pa.memory_map(path)).read_all()
