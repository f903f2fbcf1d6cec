"""From a path to a plan for reading it: which files, in which format, and which reader."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from spanhop_spark.engine import Engine, explained
from spanhop_spark.errors import InputError
from spanhop_spark.ingest import _detect, _lines
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import Part, ReadOptions, ReadPlan
from spanhop_spark.ingest._tables import from_frame, vertices_from_frame
from spanhop_spark.ingest.formats import (
    read_columnar,
    read_delimited,
    read_dimacs,
    read_graphml,
    read_json_lines,
    read_matrix_market,
    read_metis,
    read_pajek,
    read_tsplib,
    read_vertex_list,
)
from spanhop_spark.store import File, Files

_ONE_FILE = {
    "mtx": read_matrix_market,
    "dimacs": read_dimacs,
    "metis": read_metis,
    "graphml": read_graphml,
    "pajek": read_pajek,
    "tsplib": read_tsplib,
}


def open_files(engine: Engine, path: str, options: ReadOptions) -> ReadPlan:
    file_system = engine.files
    with explained(f"cannot read {path}", InputError):
        files = file_system.find(path)
        # LDBC keeps a graph's vertices, and its description, beside its edges.
        ldbc = [file for file in files if _detect.ending(file) == "e"]
        plan = _open(engine, path, ldbc if len(ldbc) == 1 else files, options)
        vertex_file = ".v".join(ldbc[0].uri.rsplit(".e", 1)) if len(ldbc) == 1 else None
        vertices = options.vertices or (
            vertex_file if vertex_file and file_system.exists(vertex_file) else None
        )
    if not vertices:
        return plan
    return replace(plan, parts=plan.parts + open_vertex_files(engine, vertices, options.encoding))


def open_vertex_files(engine: Engine, path: str, encoding: str | None = None) -> list[Part]:
    with explained(f"cannot read {path}", InputError):
        return _open_vertices(engine, path, ReadOptions(encoding=encoding))


def _open(engine: Engine, path: str, files: Sequence[File], options: ReadOptions) -> ReadPlan:
    format, heads = _identify(engine.files, files, options)
    if format in _detect.BINARY.values():
        return from_frame(read_columnar(engine, format, path, files), options.choice, path, format)
    if format == "jsonl":
        return read_json_lines(engine, path, heads, options)
    if format not in _ONE_FILE:
        return read_delimited(engine, path, heads, replace(options, format=format))
    if len(heads) > 1:
        raise InputError(
            f"{path} holds {len(heads)} files in the format {format}, each a whole graph; name one"
        )
    plan = _ONE_FILE[format](engine, heads[0], options)
    return replace(
        plan, name=path, warnings=plan.warnings + (heads[0].warnings if format != "graphml" else [])
    )


def _open_vertices(engine: Engine, path: str, options: ReadOptions) -> list[Part]:
    files = engine.files.find(path)
    format, heads = _identify(engine.files, files, options)
    if format in _detect.BINARY.values():
        return [vertices_from_frame(read_columnar(engine, format, path, files), path)]
    if format == "jsonl":
        return [vertices_from_frame(_lines.load(engine.spark, "json", files, mode="FAILFAST"), path)]
    return [read_vertex_list(engine, head, options) for head in heads]


def _identify(file_system: Files, files: Sequence[File], options: ReadOptions) -> tuple[str, list[Head]]:
    """The files' format, and their heads if it is text."""
    files = [file for file in files if file.size] or files[:1]
    binary = _detect.binary_format(file_system.read(files[0].uri, 256))
    if options.format in _detect.BINARY.values() or (binary and not options.format):
        return options.format or str(binary), []
    heads = [_lines.read_head(file_system, file, options.encoding) for file in files]
    if options.format:
        return options.format, heads
    found = {_detect.text_format(head): head.file for head in reversed(heads)}
    if len(found) > 1 and found.keys() != {"edgelist", "konect"}:
        listing = " and ".join(f"{file} is {format}" for format, file in list(found.items())[:2])
        raise InputError(f"the files are in different formats: {listing}; narrow the input down with a glob")
    return max(found), heads
