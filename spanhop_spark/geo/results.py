"""A result's rows with their geometry, and files of such rows. This file needs the extra ``geo``."""

from __future__ import annotations

import itertools
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio

from spanhop_spark.arrays import Array
from spanhop_spark.errors import InputError
from spanhop_spark.geo._points import SnappedPoints
from spanhop_spark.geo._roads import Roads, as_geoparquet, has_roads
from spanhop_spark.geo._shapes import lines_of_edges, points_of_vertices
from spanhop_spark.query import NumberedIndex
from spanhop_spark.query.bulk import RouteColumns
from spanhop_spark.settings import SnapSettings
from spanhop_spark.store import Manifest


def with_shapes(rows: pa.Table, manifest: Manifest, index: NumberedIndex) -> pa.Table:
    """A row of ``apsp`` gains its route, that of an edge its road, and any other its vertex."""
    if not has_roads(index):
        raise InputError(f"{index.folder} is an index of no map, so it has no geometry to give")
    if manifest["vertices"] != len(index.ids):
        raise InputError(f"the result is of another graph than {index.folder}, which has other vertices")
    if "geometry" in rows.column_names:
        raise InputError("the result has a column geometry already")
    roads = Roads.of(index)
    if manifest["algorithm"] == "apsp":
        shapes = _routes(rows, index, bool(manifest["parameters"].get("inward")))
    elif "vertex" in rows.column_names:
        shapes = points_of_vertices(roads, index.numbers(rows["vertex"]))
    else:
        shapes = lines_of_edges(
            index, roads, *(index.numbers(rows[end], strict=False) for end in ("src", "dst"))
        )
    rows = rows.append_column("geometry", shapes)
    return rows.replace_schema_metadata(as_geoparquet(rows.schema).metadata)


def _routes(rows: pa.Table, index: NumberedIndex, is_inward: bool) -> pa.ChunkedArray:
    points = SnappedPoints(index, SnapSettings(max_snap=np.inf, geometry=True), threads=None)

    def numbers(ids: str, side: str) -> Array:
        if f"{side}_lon" in rows.column_names:
            return points.numbers(rows[f"{side}_lon"].to_numpy(), rows[f"{side}_lat"].to_numpy())
        return index.numbers(rows[ids])

    sources, targets = numbers("source", "source"), numbers("vertex", "target")
    ends = (targets, sources) if is_inward else (sources, targets)
    parts = points.with_distances(RouteColumns.of(index, False, (), ()), *ends)
    return pa.chunked_array([columns[-1] for _, columns in parts], pa.binary())


def write_geojson(tables: Iterable[pa.Table], schema: pa.Schema, file: IO[bytes]) -> None:
    """JSON has no infinity, so a distance with no route is null. GDAL writes only to a file of its own."""

    def finite(column: pa.Array) -> pa.Array:
        return pc.if_else(pc.is_finite(column), column, None) if pa.types.is_floating(column.type) else column

    batches = itertools.chain.from_iterable(table.to_batches() for table in tables)
    failures: list[BaseException] = []  # GDAL would put an error of its own in their place.

    def rows() -> Iterable[pa.RecordBatch]:
        try:
            for batch in batches:
                yield pa.record_batch(list(map(finite, batch.columns)), schema=schema)
        except BaseException as failure:
            failures.append(failure)

    with tempfile.TemporaryDirectory(prefix="spanhop-") as folder:
        path, stream = Path(folder, "spanhop.geojson"), pa.RecordBatchReader.from_batches(schema, rows())
        pyogrio.write_arrow(
            stream,
            path,
            geometry_name="geometry",
            geometry_type="Unknown",
            crs="EPSG:4326",
            layer_options={"RFC7946": "YES"},
        )
        if failures:
            raise failures[0]
        with open(path, "rb") as written:
            shutil.copyfileobj(written, file)
