"""Layers of lines that have no ids for their nodes: GeoPackage, Shapefile, GeoJSON and GeoParquet.

Lines meet where they have a point in common, to within a tolerance. Those that only cross do not.
"""

from __future__ import annotations

import functools
import json
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from spanhop_spark.arrays import Array
from spanhop_spark.errors import InputError, option
from spanhop_spark.geo._rows import Lines, rows_of
from spanhop_spark.geo._rules import Rules
from spanhop_spark.read import open_ways
from spanhop_spark.settings import MapSettings

_LON_LAT, _GEOCENTRIC = "OGC:CRS84", "EPSG:4978"
_USUAL_TOLERANCE = 0.1  # Metres.
_CLASS_COLUMNS = ("highway", "fclass", "road_class", "class", "type")
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def roads_of_layer(path: str, is_parquet: bool, settings: MapSettings, rules: Rules) -> pa.Table:
    attributes, wkb, crs = _geoparquet(path) if is_parquet else _by_gdal(path, settings.layer)
    geometries = shapely.from_wkb(wkb, on_invalid="ignore")
    speeds, classes = _speeds(attributes, path, settings.direction, rules)
    features = np.flatnonzero(np.isin(shapely.get_type_id(geometries), _LINES) & speeds.any(axis=1))
    parts, owners = shapely.get_parts(geometries[features], return_index=True)
    lines = Lines.of(parts)
    lines = lines._replace(points=_in_degrees(lines.points, settings.crs or crs, path))
    nodes = _nodes(lines.points, _USUAL_TOLERANCE if settings.tolerance is None else settings.tolerance)
    is_new = (np.diff(nodes, prepend=-1) != 0) | (np.diff(lines.line, prepend=-1) != 0)
    lines, nodes = Lines(lines.points[is_new], lines.line[is_new]), nodes[is_new]
    first, last = lines.stretches(lines.are_ends | (np.bincount(nodes)[nodes] > 1))
    ends = np.unique([nodes[first], nodes[last]], return_inverse=True)[1].reshape(2, -1).astype(np.int64)
    feature = features[owners[lines.line[first]]]
    return rows_of(
        lines, (first, last), (pa.array(ends[0]), pa.array(ends[1])), speeds[feature], classes.take(feature)
    )


def _by_gdal(path: str, layer: str | None) -> tuple[pa.Table, Any, Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL remarks on files that it reads well.
            layers = dict(pyogrio.list_layers(path).tolist())
            of_lines = [name for name, kind in layers.items() if "Line" in str(kind) or kind == "Unknown"]
            if not (layer in of_lines if layer else len(of_lines) == 1):
                advice = (
                    f"{', '.join(of_lines)}; choose as in {option('layer', of_lines[0])}"
                    if of_lines
                    else "none"
                )
                raise InputError(f"{path}: its layers of lines are {advice}")
            facts, table = pyogrio.read_arrow(path, layer or of_lines[0])
    except (
        pyogrio.errors.DataSourceError,
        pyogrio.errors.DataLayerError,
        pa.ArrowException,
        UnicodeError,
    ) as error:
        raise InputError(f"cannot read {path} as a map: {str(error).partition(';')[0]}") from None
    column = facts["geometry_name"] or "wkb_geometry"
    return table.drop_columns([column]), table[column].cast(pa.large_binary()), facts["crs"]


def _geoparquet(path: str) -> tuple[pa.Table, Any, Any]:
    """Plain Parquet with a column of WKB will do, but names no projection."""
    table = pq.read_table(path)
    facts = json.loads((table.schema.metadata or {}).get(b"geo", "{}"))
    column = facts.get("primary_column", "geometry")
    own = facts.get("columns", {}).get(column, {"crs": None})
    kind = table.schema.field(column).type if column in table.column_names else None
    if getattr(kind, "storage_type", kind) not in (pa.binary(), pa.large_binary()):
        raise InputError(f"{path} has no column {column} of lines in WKB, so it is no map")
    return table.drop_columns([column]), table[column].cast(pa.large_binary()), own.get("crs", _LON_LAT)


def _in_degrees(points: Array, crs: Any, path: str) -> Array:
    advice = f"name it, as in {option('crs', 'EPSG:32633')}, or EPSG:4326 for longitude and latitude"
    if not crs:
        raise InputError(f"{path} does not say what its projection is; {advice}")
    try:
        points = np.column_stack(
            pyproj.Transformer.from_crs(crs, _LON_LAT, always_xy=True).transform(*points.T)
        )
    except pyproj.exceptions.ProjError:
        raise InputError(f"{path}: the projection {crs!s:.80} is not known; {advice}") from None
    if not (np.abs(points) <= (180, 90)).all():
        raise InputError(f"{path}: its coordinates are not in the projection {crs!s:.80}; {advice}")
    return points


def _nodes(points: Array, tolerance: float) -> Array:
    """A number for each point, which those share that are within the tolerance of each other."""
    distinct, numbers = np.unique(points, axis=0, return_inverse=True)
    to_metres = pyproj.Transformer.from_crs("EPSG:4979", _GEOCENTRIC, always_xy=True)
    tree = KDTree(
        np.column_stack(to_metres.transform(distinct[:, 0], distinct[:, 1], np.zeros(len(distinct))))
    )
    near = tree.query_pairs(tolerance, output_type="ndarray").astype(np.int32)
    links = coo_array((np.ones(len(near), bool), tuple(near.T)), shape=(len(distinct),) * 2)
    return (
        csgraph.connected_components(links, directed=False)[1][numbers.ravel()]
        if len(points)
        else numbers.ravel()
    )


def _speeds(attributes: pa.Table, path: str, direction: str | None, rules: Rules) -> tuple[Array, pa.Array]:
    """Columns that are named as OpenStreetMap's tags count as those. A line with no class is a plain road."""
    plain = {
        name.lower(): column.cast(pa.string()).to_pylist()
        for name, column in zip(attributes.column_names, attributes.columns, strict=True)
        if name.lower() in (*rules.keys, *_CLASS_COLUMNS) and not pa.types.is_nested(column.type)
    }

    def holds_classes(cells: list[str | None]) -> bool:
        return 2 * sum(bool(rules.class_of({"highway": each})) for each in cells if each) > sum(
            map(bool, cells)
        )

    cells = next(
        (plain[name] for name in _CLASS_COLUMNS if holds_classes(plain.get(name, []))),
        [None] * len(attributes),
    )
    columns = {key: each for key, each in plain.items() if key in rules.keys} | {
        "highway": [each or "road" for each in cells]
    }

    @functools.cache
    def speeds_for(row: tuple[str | None, ...]) -> tuple[float, float]:
        tags = {key: value for key, value in zip(columns, row, strict=True) if value}
        return rules.speed(tags, "forward"), rules.speed(tags, "backward")

    speeds = np.array(list(map(speeds_for, zip(*columns.values(), strict=True)))).reshape(-1, 2)
    if rules.mode.keeps_to_one_way:
        speeds *= open_ways(attributes, path, direction)
    return speeds, pa.array(columns["highway"], pa.string())
