"""Opening a file of ids: a list of vertices, a query's pairs, or values by vertex.

Such a file is a table, in any of the formats in which a table of edges can be.
"""

from __future__ import annotations

from collections.abc import Sequence

from spanhop_spark.engine import Engine, Typed, explained
from spanhop_spark.errors import InputError
from spanhop_spark.ingest import _detect
from spanhop_spark.ingest._lines import Head, read_head
from spanhop_spark.ingest._plan import Part, ReadOptions
from spanhop_spark.ingest._tables import vertices_from_table
from spanhop_spark.ingest.formats import (
    columnar_source,
    open_table,
    read_json_vertices,
    read_sheet,
    read_vertex_list,
    table_format,
)
from spanhop_spark.store import Files

_JUDGED_BYTES = 2**22  # For the encoding. A sorted list of names has its first accent late.


def open_id_table(engine: Engine, file_system: Files, path: str, encoding: str | None) -> Typed | list[Head]:
    """A source with typed columns, or else the heads of text files."""
    if table := table_format(file_system, path):
        return open_table(engine, path, *table)
    files = _detect.filled(file_system.find(path))
    format = _detect.binary_format(file_system, files[0])
    if format in _detect.COLUMNAR:
        return columnar_source(file_system, format, path, files)
    if format == "xlsx":
        return [read_sheet(file_system, file) for file in files]
    heads = [] if format else [read_head(file_system, file, encoding, _JUDGED_BYTES) for file in files]
    # A name may start as JSON does, so a document is known by its ending too.
    if format or _detect.json_format_if_any(heads[0]) == _detect.ending(heads[0].name) == "json":
        kind = "a NumPy file" if format else "one JSON document"
        raise InputError(f"{path} is {kind}, and no table; save the ids as CSV, JSON Lines or Parquet")
    return heads


def are_json_lines(heads: Sequence[Head]) -> bool:
    return _detect.json_format_if_any(heads[0]) == "jsonl"


def open_vertex_files(engine: Engine, path: str, encoding: str | None = None) -> list[Part]:
    """A list of vertices, for the executors to read."""
    with explained(f"cannot read {path}", InputError):
        table = open_id_table(engine, engine.files, path, encoding)
        if not isinstance(table, list):
            return [vertices_from_table(table, engine.columns_of(table), path)]
        if are_json_lines(table):
            return [read_json_vertices(path, table)]
        return [read_vertex_list(head, ReadOptions(encoding=encoding)) for head in table]
