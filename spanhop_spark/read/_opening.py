"""From what the user has passed, a path or an object, to a plan for reading it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from spanhop_spark.common import type_name
from spanhop_spark.engine import Engine, explained
from spanhop_spark.errors import InputError
from spanhop_spark.read._files import open_graph_files, open_id_files, settings_of_no_use
from spanhop_spark.read._in_memory import as_table, is_graphframe, list_as_table, open_in_memory
from spanhop_spark.read._places import Places
from spanhop_spark.read._plan import Part, ReadPlan, plan_graph, vertices_of
from spanhop_spark.read._table import GraphTables, typed_table
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import as_path


def open_graph(
    engine: Engine,
    graph: Any,
    options: ReadOptions,
    vertices: Any = None,
    other_files: bool = False,
    revised: Callable[[GraphTables, ReadOptions], tuple[GraphTables, ReadOptions]] | None = None,
) -> ReadPlan:
    """``vertices`` are kept though they have no edge. With ``other_files``, more take the ``encoding``.

    ``revised`` may change the tables and the options, before the columns get their roles.
    """
    if is_graphframe(graph):
        graph, vertices = graph.edges, Places(graph.vertices, "id") if vertices is None else vertices
    if isinstance(graph, str | os.PathLike):
        name = as_path(graph, "the graph")
        with explained(f"cannot read {name}", InputError):
            tables = open_graph_files(engine, name, options)
        unused, reason = settings_of_no_use(tables.format), f"{name} is read as {tables.format}"
    else:
        name, tables, options = open_in_memory(engine, graph, options)
        unused, reason = ["format", "header", "encoding", "through_zones"], f"{name} is no file"
    if other_files or Places.of(vertices).is_file:
        unused = [setting for setting in unused if setting != "encoding"]
    options.refuse(unused, reason)
    plan = plan_graph(name, *(revised(tables, options) if revised else (tables, options)))
    if vertices is None:
        return plan
    listed = Places.of(vertices)
    parts = open_vertices(engine, listed, "the vertices", options.encoding)
    columns = {**plan.columns, "vertices": parts[0].vertex_column}
    return replace(plan, parts=[*plan.parts, *parts], columns=columns, vertex_rows=as_table(listed.table))


def open_vertices(engine: Engine, places: Places, name: str, encoding: str | None = None) -> list[Part]:
    """A path, a table or a collection of ids, for the executors to read. ``encoding`` is the graph's."""
    if places.is_file:
        options = replace(places.options, encoding=places.options.encoding or encoding)
        with explained(f"cannot read {(path := as_path(places.table, name))}", InputError):
            tables = open_id_files(engine, engine.files, path, options)
        return [vertices_of(table, places) for table in tables]
    if (source := as_table(places.table, with_index=True)) is None:
        if not isinstance(places.table, Iterable):
            raise InputError(
                f"{name} must be a path, a table or a list of ids, not {type_name(places.table)}"
            )
        source = list_as_table(places.table)
    return [vertices_of(typed_table(name, source, engine.columns_of(source)), places)]
