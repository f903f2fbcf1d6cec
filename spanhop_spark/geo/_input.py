"""A map, or a table of its roads, as the input of a build."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from spanhop_spark.build import SpannerResult, build_spanner
from spanhop_spark.common import progress, type_name
from spanhop_spark.engine import Engine, Frame, InMemory, InProcessEngine, Typed, explained, narrowed
from spanhop_spark.engine.files import as_ddl
from spanhop_spark.errors import InputError, option
from spanhop_spark.geo._extra import needing_the_extra
from spanhop_spark.geo._rules import Rules
from spanhop_spark.read import GraphInput, GraphTables, InputTable, ReadPlan, open_graph, typed_source
from spanhop_spark.settings import MapSettings, Memory, ReadOptions, SpannerSettings
from spanhop_spark.store import as_path
from spanhop_spark.workspace import Checkpoints

_OSM = re.compile(r"\.(pbf|osm|osm\.gz|osm\.bz2)$", re.IGNORECASE)
_LAYER = re.compile(r"\.(gpkg|shp|shp\.zip|fgb)$", re.IGNORECASE)  # These never hold a table of edges.
_ONLY_FOR_LAYERS = ("layer", "crs", "tolerance", "direction")


def read_roads(engine: Engine, map: Any, settings: MapSettings) -> InMemory | Frame:
    """On Spark, Overture's roads are a DataFrame. All others are a table in a mapped file, or in memory."""
    with needing_the_extra():
        from spanhop_spark.geo._layers import roads_of_layer
        from spanhop_spark.geo._osm import roads_of_osm
    rules = Rules(settings.mode or "car", settings.rules or {})
    path = as_path(map, "the map") if isinstance(map, str | os.PathLike) else None
    source = None if _is_named_as_a_map(path) else typed_source(engine, map)
    if _are_roads(labels := _labels_of(engine, source)):
        raise InputError(
            f"{path or 'this'} is a table of roads already, so it needs no {option('mode')} or the like"
        )
    if source and _are_segments(labels):
        _refuse(settings, _ONLY_FOR_LAYERS, "the map is Overture's")
        roads = _of_segments(engine, source, rules)
    elif path is None:
        raise InputError(
            f"a map must be a path, or a table with Overture's columns geometry and connectors, "
            f"not this {type_name(map)}"
        )
    else:
        if (local := engine.files.local_path(path)) is None:
            raise InputError(f"{path} is read by the driver alone; copy it to this computer")
        if not os.path.exists(local):
            raise InputError(f"{path}: no such file or folder")
        with progress("reading the map"):
            if ending := _OSM.search(path):
                _refuse(settings, _ONLY_FOR_LAYERS, "the map is OpenStreetMap's")
                roads = InMemory(roads_of_osm(local, ending[1].lower(), rules))
            else:
                roads = InMemory(roads_of_layer(local, source is not None, settings, rules))
    if isinstance(roads, InMemory) and not len(roads.table):
        raise InputError(
            f"{path or 'the map'} has no road that is open to {option('mode', settings.mode or 'car')}"
        )
    return roads


def are_segments(engine: Engine, map: Any) -> bool:
    """Whether these are Overture's, which the executors can split."""
    return _are_segments(_labels_of(engine, typed_source(engine, map)))


def _is_named_as_a_map(path: str | None) -> bool:
    return path is not None and bool(_OSM.search(path) or _LAYER.search(path))


def _labels_of(engine: Engine, source: Typed | None) -> dict[str, str]:
    """The type of each column, by its name."""
    return {column.name: column.label for column in engine.columns_of(source)} if source else {}


def _are_segments(labels: Mapping[str, str]) -> bool:
    return "geometry" in labels and "connector_id" in labels.get("connectors", "")


def _are_roads(labels: Mapping[str, str]) -> bool:
    return {"src", "dst", "seconds", "metres"} <= labels.keys() and "binary" in labels.get("geometry", "")


class _AreSegments(Exception):
    """What was opened as a table of edges is Overture's."""


def _of_segments(engine: Engine, source: Typed, rules: Rules) -> InMemory | Frame:
    from spanhop_spark.geo._overture import COLUMNS, roads_of_segments
    from spanhop_spark.geo._rows import on_disk, schema_of_roads

    columns, schema = engine.columns_of(source), schema_of_roads(pa.string())
    wanted = {column.name: at for at, column in enumerate(columns) if column.name in COLUMNS}
    source, split = (
        narrowed(source, columns, list(wanted.values())),
        partial(roads_of_segments, rules, list(wanted)),
    )
    if isinstance(engine, InProcessEngine):
        with progress("reading the map"):
            return InMemory(on_disk((pa.table(batch) for batch in engine.batches(source, split)), schema))
    return Frame(engine.frame(source, as_ddl(schema), split))


def _refuse(settings: MapSettings, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(settings, name) is not None:
            raise InputError(f"{reason}, so {option(name)} has no use; leave it out")


class MapInput:
    """Opens any graph. If that is a map or a table of roads, its index can snap."""

    def __init__(self, settings: MapSettings) -> None:
        self._settings = settings
        self._roads: InputTable | None = None
        self._may_be_lines = False

    def open(
        self, engine: Engine, graph: Any, options: ReadOptions, vertices: Any, other_files: bool
    ) -> ReadPlan:
        name = as_path(graph, "the graph") if isinstance(graph, str | os.PathLike) else None
        if replace(self._settings, direction=None) == MapSettings() and not _is_named_as_a_map(name):
            self._may_be_lines = str(name).lower().endswith(".geojson")
            try:
                return open_graph(engine, graph, options, vertices, other_files, self._revised)
            except _AreSegments:
                pass
            except InputError as error:
                advice = f". If it is a layer of lines, pass {option('mode', 'car')} to read it as a map"
                raise InputError(f"{error}{advice}") if self._may_be_lines else error from None
        with explained(f"cannot read {name or 'the map'}", InputError):
            roads = read_roads(engine, graph, self._settings)
        table = roads.table if isinstance(roads, InMemory) else roads.frame
        options = replace(options, choice=replace(options.choice, direction=None))
        plan = open_graph(engine, table, options, vertices, other_files, self._revised)
        return replace(plan, name=name or "the map", format=f"roads for {self._settings.mode or 'car'}")

    def _revised(self, tables: GraphTables, options: ReadOptions) -> tuple[GraphTables, ReadOptions]:
        """Each row of a table of roads is one direction, weighs its seconds, and carries its metres."""
        choice, table = options.choice, next(iter(tables.edges), None)
        labels = {field.name: field.label for field in table.fields} if table and table.is_typed else {}
        if _are_segments(labels):
            raise _AreSegments
        self._may_be_lines |= "geometry" in labels and not _are_roads(labels)
        has_other_ends = (choice.src or "src", choice.dst or "dst") != ("src", "dst")
        if not _are_roads(labels) or has_other_ends or choice.direction or choice.reverse_weight:
            return tables, options
        self._roads = table
        carry = True if choice.carry is True else list(dict.fromkeys(["metres", *(choice.carry or ())]))
        weight = None if choice.unweighted else choice.weight or "seconds"
        choice = replace(choice, src="src", dst="dst", weight=weight, carry=carry)
        return replace(tables, says_directed=True), replace(options, choice=choice)

    def build(
        self,
        graph_input: GraphInput,
        settings: SpannerSettings,
        memory: Memory,
        checkpoints: Checkpoints | None = None,
    ) -> SpannerResult:
        if self._roads is None:
            return build_spanner(graph_input, settings, memory, checkpoints)
        with needing_the_extra():
            from spanhop_spark.geo._indexing import with_roads
        if not (graph_input.directed or settings.is_greedy or settings.named_construction):
            settings = replace(settings, stretch=1)
        return build_spanner(
            graph_input, settings, memory, checkpoints, partial(with_roads, self._roads, graph_input)
        )
