"""From a path to a plan for reading it: which files, in which format, and which reader."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from spanhop_spark.engine import Engine, explained
from spanhop_spark.errors import InputError
from spanhop_spark.ingest import _detect, _lines
from spanhop_spark.ingest._id_tables import open_vertex_files
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import ReadOptions, ReadPlan
from spanhop_spark.ingest._tables import from_table
from spanhop_spark.ingest.formats import (
    columnar_source,
    holds_dicts,
    is_edge_index,
    is_matrix,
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
)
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


def open_files(engine: Engine, path: str, options: ReadOptions) -> ReadPlan:
    file_system = engine.files
    with explained(f"cannot read {path}", InputError):
        if table := table_format(file_system, path):
            source = open_table(engine, path, *table)
            plan = from_table(
                source, engine.columns_of(source), options.choice, path, table[0], options.carry
            )
            return _with_vertices(engine, plan, options.vertices, options)
        files = file_system.find(path)
        # LDBC keeps a graph's vertices, and its description, beside its edges.
        ldbc = [file for file in files if _detect.ending(file.name) == "e"]
        plan = _open(engine, path, ldbc if len(ldbc) == 1 else files, options)
        if options.carry is not True and options.carry and not plan.carried:
            raise InputError(
                f"{path} is {plan.format}, from which no column can be carried; save it as CSV or Parquet"
            )
        beside = ".v".join(ldbc[0].uri.rsplit(".e", 1)) if len(ldbc) == 1 else None
        vertices = options.vertices or (beside if beside and file_system.exists(beside) else None)
    return _with_vertices(engine, plan, vertices, options)


def _with_vertices(engine: Engine, plan: ReadPlan, path: str | None, options: ReadOptions) -> ReadPlan:
    if not path:
        return plan
    return replace(plan, parts=[*plan.parts, *open_vertex_files(engine, path, options.encoding)])


def _open(engine: Engine, path: str, files: Sequence[File], options: ReadOptions) -> ReadPlan:
    format, heads = _identify(engine.files, files, options)
    if format in _detect.COLUMNAR:
        source = columnar_source(engine.files, format, path, files)
        return from_table(source, engine.columns_of(source), options.choice, path, format, options.carry)
    if format == "numpy":
        _require_one_file(path, len(files), format)
        return replace(read_numpy(engine.files, files[0], options), name=path)
    if format == "jsonl":
        return read_json_lines(path, heads, options)
    if format in ("adjlist", "sif"):
        return read_adjacency_lists(path, heads, replace(options, format=format))
    if format in _DELIMITED and holds_dicts(heads[0]):
        return read_dict_lines(path, heads, options)
    if format == "xlsx":  # Its numbers are written out with a point.
        options = replace(options, decimal=options.decimal or ".")
    if format in _DELIMITED and options.format in (None, "xlsx") and is_matrix(heads[0], options):
        format = "matrix"
    if format == "edgelist" and not options.format and len(heads) == 1 and is_edge_index(heads[0], options):
        format = "edge-index"
    if format not in _ONE_FILE:
        return read_delimited(path, heads, replace(options, format=format))
    _require_one_file(path, len(heads), format)
    plan = _ONE_FILE[format](engine.files, heads[0], options)
    declares_its_encoding = re.match(r"<\?xml[^>]*encoding", heads[0].lines[0])
    return replace(
        plan, name=path, warnings=plan.warnings + ([] if declares_its_encoding else heads[0].warnings)
    )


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
    if len(found) > 1 and found.keys() != {"edgelist", "konect"}:
        listing = " and ".join(f"{file} is {format}" for format, file in list(found.items())[:2])
        raise InputError(f"the files are in different formats: {listing}; narrow the input down with a glob")
    return max(found), heads
