"""The functions that a Python program calls for the roads of a map, and for results on them."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from spanhop_spark.api._graphs import session_of
from spanhop_spark.api._indexes import first_engine
from spanhop_spark.build import SpannerResult
from spanhop_spark.common import type_name
from spanhop_spark.engine import InMemory, InProcessEngine, engine_for, explained
from spanhop_spark.engine.session import callers_session
from spanhop_spark.errors import InputError
from spanhop_spark.geo import needing_the_extra, read_roads
from spanhop_spark.query import Index
from spanhop_spark.run import BetweennessResult, CentralityResult, DistancesResult, OpenIndex, needs_spark
from spanhop_spark.settings import MapSettings
from spanhop_spark.store import PathLike, as_path


@explained("Spark failed")
def roads(
    map: Any,
    mode: str = "car",
    *,
    rules: Mapping[str, float] | None = None,
    layer: str | None = None,
    crs: str | None = None,
    tolerance: float | None = None,
    direction: str | None = None,
) -> Any:
    """A map's roads, as a table with a row for each open direction. ``spanner`` takes it, filtered or not.

    Its columns are src, dst, seconds, metres, geometry and road_class. It is an Arrow table, or a DataFrame
    for Overture's segments on Spark.

    Args:
        map: The path of OpenStreetMap's PBF or XML, or of a layer of lines; or Overture's segments, as a
            path or a table.
        mode: "car", "bike" or "walk".
        rules: Speeds in km/h for classes of road, such as "track", and limits for other tags, such as
            "surface=gravel". 0 closes a road.
        layer: Which layer to read, where a file has several.
        crs: A layer's projection, such as "EPSG:32633", where the file does not say it.
        tolerance: A layer's lines are joined at points that are at most so many metres apart; 0.1 by default.
        direction: A layer's column of one-way streets, as in ``spanner``.
    """
    settings, session = MapSettings.of(locals()), session_of(map)
    paths = [as_path(map, "the map")] if isinstance(map, str | os.PathLike) else []
    is_on_spark = needs_spark(is_asked_for=bool(session), paths=paths)
    found = read_roads(
        engine_for(session or callers_session()) if is_on_spark else InProcessEngine(), map, settings
    )
    return found.table if isinstance(found, InMemory) else found.frame


@explained("Spark failed")
def with_geometry(
    result: DistancesResult | CentralityResult | BetweennessResult, index: Index | SpannerResult | PathLike
) -> pa.Table:
    """A result's rows with the column geometry: each one's route, road or vertex on the index's map.

    ``pyarrow.parquet.write_table`` saves the table as GeoParquet.
    """
    with needing_the_extra():
        from spanhop_spark.geo.results import with_shapes
    if not isinstance(result, DistancesResult | CentralityResult | BetweennessResult):
        raise InputError(
            f"result must come from apsp, sssp, centrality or betweenness, not be {type_name(result)}"
        )
    return with_shapes(
        result.to_arrow(), result.manifest, OpenIndex.of(index, first_engine(index, [], None)).numbered
    )
