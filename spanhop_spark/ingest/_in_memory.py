"""Graphs and tables that a caller holds: Spark's, pandas's, Polars's, Arrow's, NetworkX's and SciPy's."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import as_integer, type_name
from spanhop_spark.engine import Column, Engine, Frame, InMemory, Typed, columns_in, is_dataframe
from spanhop_spark.errors import InputError
from spanhop_spark.ingest._id_tables import open_vertex_files
from spanhop_spark.ingest._plan import Part, ReadOptions, ReadPlan, listed_vertices
from spanhop_spark.ingest._tables import from_table, vertices_from_table
from spanhop_spark.ingest.formats import from_sparse_matrix
from spanhop_spark.store import as_path
from spanhop_spark.text import Choice


def as_table(value: Any) -> Frame | InMemory | None:
    """The value as a source, or None if it is no table. No library is imported to tell."""
    package = type(value).__module__.partition(".")[0]
    if is_dataframe(value):
        return Frame(value)
    if package == "pyspark" and hasattr(value, "to_spark"):  # pandas on Spark.
        return Frame(value.to_spark())
    if _is_instance(value, "pandas", "DataFrame"):
        return InMemory(_from_pandas(value))
    if _is_instance(value, "polars", "DataFrame") or _is_instance(value, "polars", "LazyFrame"):
        return InMemory(value.lazy().collect().to_arrow())
    if hasattr(value, "__arrow_c_stream__"):
        with suppress(pa.ArrowException, TypeError, ValueError):  # A single column has that method too.
            return InMemory(pa.table(value))
    return None


def _is_instance(value: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _from_pandas(frame: Any) -> pa.Table:
    # OSMnx keeps the ends in the named levels of an index.
    if frame.index.nlevels > 1 and not set(frame.index.names) & {None, *frame.columns}:
        frame = frame.reset_index()
    return pa.table([_as_array(column) for _, column in frame.items()], [str(name) for name in frame.columns])


def _as_array(values: Any) -> pa.Array:
    """Values of mixed or unusual types become their text."""
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        return pa.array(
            [None if value is None or value != value else str(value) for value in values], pa.string()
        )


def open_in_memory(engine: Engine, graph: Any, choice: Choice, carry: Sequence[str] | bool) -> ReadPlan:
    if _is_instance(graph, "networkx", "Graph"):
        return _from_networkx(graph, choice, carry)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(graph):
        return from_sparse_matrix(graph, "the matrix", "scipy", ReadOptions(choice=choice))
    if (source := as_table(graph)) is None:
        raise InputError(
            "the graph must be a path, a Spark DataFrame or GraphFrame, a pandas, Polars or Arrow table, "
            f"a NetworkX graph or a SciPy sparse matrix, not {type_name(graph)}"
        )
    name, format = (
        ("the DataFrame", "dataframe") if isinstance(source, Frame) else ("the table", type_name(graph))
    )
    return _from_columns(source, engine.columns_of(source), choice, name, format, carry)


def open_vertex_list(engine: Engine, vertices: Any, name: str) -> tuple[list[Part], Typed | None]:
    """The parts that read a path, a table or a collection of ids; and their source, unless it is a path."""
    if isinstance(vertices, str | os.PathLike):
        return open_vertex_files(engine, as_path(vertices, name)), None
    if (source := as_table(vertices)) is None:
        if not isinstance(vertices, Iterable):
            raise InputError(f"{name} must be a path, a table or a list of ids, not {type_name(vertices)}")
        source = InMemory(
            pa.table({"id": _as_array(vertices if hasattr(vertices, "__array__") else list(vertices))})
        )
    return [vertices_from_table(source, engine.columns_of(source), name)], source


def _from_columns(
    source: Typed,
    columns: Sequence[Column],
    choice: Choice,
    name: str,
    format: str,
    carry: Sequence[str] | bool,
) -> ReadPlan:
    """In Python, a column named ``weight`` is the weight whatever others there are."""
    if any(column.name == "weight" for column in columns) and not (choice.weight or choice.unweighted):
        choice = replace(choice, weight="weight")
    return from_table(source, columns, choice, name, format, carry)


def _from_networkx(graph: Any, choice: Choice, carry: Sequence[str] | bool) -> ReadPlan:
    name = "the NetworkX graph"
    ReadOptions(choice=choice).refuse_ends(name, "a graph")
    for node in graph:
        if not isinstance(node, str) and as_integer(node) is None:
            raise InputError(
                f"{name} has the node {node!r:.80}, but ids must be integers or strings; "
                "networkx.convert_node_labels_to_integers renames them"
            )
    ids = _as_array([node if isinstance(node, str) else as_integer(node) for node in graph])
    if pc.count_distinct(ids).as_py() < len(ids):
        raise InputError(f"{name} has an integer and a string that spells it as two nodes; rename one")
    numbers, edges = {node: i for i, node in enumerate(graph)}, list(graph.edges(data=True))
    ends = [ids.take(np.array([numbers[edge[end]] for edge in edges], np.int64)) for end in (0, 1)]
    keys = list(dict.fromkeys(key for _, _, attributes in edges for key in attributes))
    attributes = [_as_array([each.get(key) for _, _, each in edges]) for key in keys]
    table = pa.table([*ends, *attributes], ["first node", "second node", *map(str, keys)])
    choice = replace(choice, src="first node", dst="second node")
    plan = _from_columns(InMemory(table), columns_in(table.schema), choice, name, "networkx", carry)
    vertices = listed_vertices(name, ids if len(ids) else pa.array([], pa.int64()), ids_are_text=False)
    return replace(
        plan, parts=[*plan.parts, vertices], says_directed=graph.is_directed(), merges_floats=False
    )
