"""Graphs and tables that a caller holds: Spark's, pandas's, Polars's, Arrow's, NetworkX's and SciPy's."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import type_name
from spanhop_spark.engine import Engine, Frame, InMemory, columns_in, is_dataframe
from spanhop_spark.errors import InputError
from spanhop_spark.graph import as_integer
from spanhop_spark.read._table import GraphTables, typed_table
from spanhop_spark.read.formats import from_sparse_matrix
from spanhop_spark.settings import ReadOptions


def as_table(value: Any, with_index: bool = False) -> Frame | InMemory | None:
    """The value as a source, or None if it is no table. No library is imported to tell.

    ``with_index`` makes a column of a pandas index that has a name, as OSMnx's of its nodes has.
    """
    package = type(value).__module__.partition(".")[0]
    if is_dataframe(value):
        return Frame(value)
    if package == "pyspark" and hasattr(value, "to_spark"):  # pandas on Spark.
        return Frame(value.to_spark())
    if is_instance(value, "pandas", "DataFrame"):
        return InMemory(_from_pandas(value, with_index))
    if is_instance(value, "polars", "DataFrame") or is_instance(value, "polars", "LazyFrame"):
        return InMemory(value.lazy().collect().to_arrow())
    if hasattr(value, "__arrow_c_stream__"):
        with suppress(pa.ArrowException, TypeError, ValueError):  # A single column has that method too.
            return InMemory(pa.table(value))
    return None


def list_as_table(ids: Iterable[Any]) -> InMemory:
    return InMemory(pa.table({"id": as_array(ids if hasattr(ids, "__array__") else list(ids))}))


def is_instance(value: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _from_pandas(frame: Any, with_index: bool) -> pa.Table:
    # OSMnx keeps the ends in the named levels of an index.
    if (with_index or frame.index.nlevels > 1) and not set(frame.index.names) & {None, *frame.columns}:
        frame = frame.reset_index()
    return pa.table([as_array(column) for _, column in frame.items()], [str(name) for name in frame.columns])


def as_array(values: Any) -> pa.Array:
    """Values of mixed or unusual types become their text."""
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        return pa.array(
            [None if value is None or value != value else str(value) for value in values], pa.string()
        )


def open_in_memory(engine: Engine, graph: Any, options: ReadOptions) -> tuple[str, GraphTables, ReadOptions]:
    """The graph's name and tables; and the options, since here ``weight`` outranks any other column."""
    if is_instance(graph, "networkx", "Graph"):
        name, tables = "the NetworkX graph", _from_networkx(graph, "the NetworkX graph")
    elif "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(graph):
        name, tables = "the matrix", from_sparse_matrix(graph, "the matrix", "scipy")
    elif (source := as_table(graph)) is not None:
        is_frame = isinstance(source, Frame)
        name, format = ("the DataFrame", "dataframe") if is_frame else ("the table", type_name(graph))
        tables = GraphTables(format, [typed_table(name, source, engine.columns_of(source))])
    else:
        raise InputError(
            "the graph must be a path, a Spark DataFrame or GraphFrame, a pandas, Polars or Arrow table, "
            f"a NetworkX graph or a SciPy sparse matrix, not {type_name(graph)}"
        )
    choice = options.choice
    if "weight" in tables.edges[0].names and not (choice.weight or choice.unweighted):
        options = replace(options, choice=replace(choice, weight="weight"))
    return name, tables, options


def _from_networkx(graph: Any, name: str) -> GraphTables:
    for node in graph:
        if not isinstance(node, str) and as_integer(node) is None:
            raise InputError(
                f"{name} has the node {node!r:.80}, but ids must be integers or strings; "
                "networkx.convert_node_labels_to_integers renames them"
            )
    ids = as_array([node if isinstance(node, str) else as_integer(node) for node in graph])
    if pc.count_distinct(ids).as_py() < len(ids):
        raise InputError(f"{name} has an integer and a string that spells it as two nodes; rename one")
    numbers, edges = {node: i for i, node in enumerate(graph)}, list(graph.edges(data=True))
    ends = [ids.take(np.array([numbers[edge[end]] for edge in edges], np.int64)) for end in (0, 1)]
    keys = list(dict.fromkeys(key for _, _, attributes in edges for key in attributes))
    attributes = [as_array([each.get(key) for _, _, each in edges]) for key in keys]
    table = pa.table([*ends, *attributes], ["first node", "second node", *map(str, keys)])
    vertices = pa.table({"id": ids if len(ids) else pa.array([], pa.int64())})
    return GraphTables(
        "networkx",
        [replace(typed_table(name, InMemory(table), columns_in(table.schema)), ends=(0, 1))],
        [typed_table(name, InMemory(vertices), columns_in(vertices.schema))],
        says_directed=graph.is_directed(),
        merges_floats=False,
    )


def is_graphframe(graph: Any) -> bool:
    if is_dataframe(graph):  # Looking for an attribute would look for a column.
        return False
    parts = (getattr(graph, name, None) for name in ("vertices", "edges"))
    return all(map(is_dataframe, parts))
