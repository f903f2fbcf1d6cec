"""From a path to its tables: which files, in which format, and which reader."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from spanhop_spark.engine import Columnar, Engine, Typed, columns_in
from spanhop_spark.engine.files import schema_of
from spanhop_spark.errors import InputError
from spanhop_spark.read import _detect, _lines
from spanhop_spark.read._catalog import catalog_table
from spanhop_spark.read._in_memory import as_table
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables, InputTable, typed_table
from spanhop_spark.read.formats import (
    columnar_source,
    delimited_ids,
    holds_dicts,
    is_edge_index,
    is_matrix,
    json_lines_table,
    open_table,
    read_adjacency_lists,
    read_delimited,
    read_dict_lines,
    read_dimacs,
    read_edge_index,
    read_gexf,
    read_gml,
    read_graphml,
    read_json,
    read_json_lines,
    read_matrix,
    read_matrix_market,
    read_metis,
    read_numpy,
    read_pajek,
    read_sheet,
    read_tntp,
    read_tsplib,
    table_format,
    tntp_trips,
)
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import File, Files

_ONE_FILE = {
    "mtx": read_matrix_market,
    "dimacs": read_dimacs,
    "metis": read_metis,
    "graphml": read_graphml,
    "pajek": read_pajek,
    "tsplib": read_tsplib,
    "matrix": read_matrix,
    "json": read_json,
    "gml": read_gml,
    "gexf": read_gexf,
    "tntp": read_tntp,
    "edge-index": read_edge_index,
}
_DELIMITED = ("edgelist", "csv", "tsv", "xlsx")
_MAY_HAVE_A_HEADER = (*_DELIMITED, "konect", "cedge", "ldbc", "matrix")


def open_graph_files(engine: Engine, path: str, options: ReadOptions) -> GraphTables:
    file_system = engine.files
    if frame := catalog_table(engine, path):
        return _typed(engine, path, frame, "table")
    if table := table_format(file_system, path):
        return _typed(engine, path, open_table(engine, path, *table), table[0])
    files = file_system.find(path)
    # LDBC keeps a graph's vertices, and its description, beside its edges.
    ldbc = [file for file in files if _detect.ending(file.name) == "e"]
    graph = _open(engine, path, ldbc if len(ldbc) == 1 else files, options)
    if len(ldbc) == 1 and file_system.exists(beside := ".v".join(ldbc[0].uri.rsplit(".e", 1))):
        vertices = open_id_files(engine, file_system, beside, ReadOptions(encoding=options.encoding))
        return replace(graph, vertices=[*graph.vertices, *vertices])
    return graph


def typed_source(engine: Engine, table: Any) -> Typed | None:
    """A table in memory or in a catalog, or Parquet and its like; None for anything else."""
    if not isinstance(table, str | os.PathLike):
        return as_table(table)
    if frame := catalog_table(engine, path := os.fspath(table)):
        return frame
    if found := table_format(engine.files, path):
        return open_table(engine, path, *found)
    files = _detect.filled(engine.files.find(path))
    format = _detect.binary_format(engine.files, files[0])
    return (
        columnar_source(engine.files, format, path, files) if format and format in _detect.COLUMNAR else None
    )


def settings_of_no_use(format: str) -> list[str]:
    """The settings of ``ReadOptions`` that a graph in this format would ignore."""
    is_text = format in _ONE_FILE or format in ("jsonl", "adjlist", "sif", *_MAY_HAVE_A_HEADER)
    is_used = {
        "header": format in _MAY_HAVE_A_HEADER,
        "encoding": is_text and format != "xlsx",
        "through_zones": format == "tntp",
    }
    return [setting for setting, used in is_used.items() if not used]


def open_id_files(
    engine: Engine,
    file_system: Files,
    path: str,
    options: ReadOptions,
    width: int = 1,
    is_vertex: Callable[[str], bool] | None = None,
) -> list[InputTable]:
    """The tables of files with ``width`` columns of ids. ``is_vertex`` tells an index's ids."""
    source = catalog_table(engine, path) if file_system is engine.files else None
    if not source and (table := table_format(file_system, path)):
        source = open_table(engine, path, *table)
    if source:
        return [typed_table(path, source, engine.columns_of(source))]
    files = _detect.filled(file_system.find(path))
    format = _detect.binary_format(file_system, files[0])
    if format in _detect.COLUMNAR:
        # A folder such as ``day=3`` is no column of ids or values.
        columnar = replace(columnar_source(file_system, format, path, files), base=None)
        return [typed_table(path, columnar, columns_in(schema_of(columnar, file_system)))]
    if format == "xlsx":
        heads = [read_sheet(file_system, file) for file in files]
    else:
        heads = [] if format else [_lines.read_head(file_system, file, options.encoding) for file in files]
    json = None if format else _detect.json_format_if_any(heads[0])
    # A name may start as JSON does, so a document is known by its ending too.
    if not heads or json == _detect.ending(heads[0].name) == "json":
        kind = "one JSON document" if heads else "a NumPy file"
        raise InputError(f"{path} is {kind}, and no table; save the ids as CSV, JSON Lines or Parquet")
    names = [str(head.file) for head in heads] if heads[1:] else [path]
    if _detect.is_tntp(heads[0]):
        return [tntp_trips(file_system, head) for head in heads]
    if json == "jsonl":
        return [json_lines_table(name, [head]) for name, head in zip(names, heads, strict=True)]
    return [
        delimited_ids(name, head, options, width, is_vertex) for name, head in zip(names, heads, strict=True)
    ]


def _typed(engine: Engine, path: str, source: Typed, format: str) -> GraphTables:
    return GraphTables(format, [typed_table(path, source, engine.columns_of(source))])


def _open(engine: Engine, path: str, files: Sequence[File], options: ReadOptions) -> GraphTables:
    format, heads = _identify(engine.files, files, options)
    if format in _detect.COLUMNAR:
        source: Columnar = columnar_source(engine.files, format, path, files)
        return _typed(engine, path, source, format)
    if format == "numpy":
        _require_one_file(path, len(files), format)
        return read_numpy(engine.files, files[0], options)
    if format == "jsonl":
        return read_json_lines(path, heads, options)
    if format in ("adjlist", "sif"):
        return read_adjacency_lists(heads, format)
    if format in _DELIMITED and holds_dicts(heads[0]):
        return read_dict_lines(path, heads, options)
    if format in _DELIMITED and options.format in (None, "xlsx") and is_matrix(heads[0], options):
        format = "matrix"
    is_one_edge_list = format == "edgelist" and not options.format and len(heads) == 1
    if is_one_edge_list and is_edge_index(heads[0], options):
        format = "edge-index"
    if format not in _ONE_FILE:
        return read_delimited(path, heads, replace(options, format=format))
    _require_one_file(path, len(heads), format)
    graph = _ONE_FILE[format](engine.files, heads[0], options)
    return replace(graph, warnings=[*graph.warnings, *heads[0].warnings])


def _require_one_file(path: str, files: int, format: str) -> None:
    if files > 1:
        raise InputError(f"{path} holds {files} files in the format {format}, each a whole graph; name one")


def _identify(file_system: Files, files: Sequence[File], options: ReadOptions) -> tuple[str, list[Head]]:
    """The files' format, and their heads if it is text."""
    files = _detect.filled(files)
    binary = _detect.binary_format(file_system, files[0])
    format = binary if binary == "numpy" else options.format or binary
    if format == "xlsx":
        return format, [read_sheet(file_system, file) for file in files]
    if format in ("numpy", *_detect.COLUMNAR):
        return str(format), []
    heads = [_lines.read_head(file_system, file, options.encoding) for file in files]
    if options.format:
        return _detect.json_format(heads[0]) if options.format == "json" else options.format, heads
    found = {_detect.text_format(head): head.file for head in reversed(heads)}
    if found.keys() == {"edgelist", "konect"}:  # Only the first piece of a file has KONECT's comment.
        return "konect", heads
    if len(found) > 1:
        listing = " and ".join(f"{file} is {format}" for format, file in list(found.items())[:2])
        raise InputError(f"the files are in different formats: {listing}; narrow the input down with a glob")
    return next(iter(found)), heads
