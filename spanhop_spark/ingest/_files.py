"""From a path to a source: which files, in which format, and which reader."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pyspark.sql import DataFrame, SparkSession

from spanhop_spark._failures import explained
from spanhop_spark._storage import File, Storage
from spanhop_spark.errors import InputError
from spanhop_spark.ingest import _counted, _detect, _documents, _lines
from spanhop_spark.ingest._delimited import read_delimited, read_vertex_list
from spanhop_spark.ingest._json import read_json_lines
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._metis import read_metis
from spanhop_spark.ingest._source import Part, ReadOptions, Source
from spanhop_spark.ingest._tables import from_frame, vertices_from_frame

_ONE_FILE = {
    "mtx": _counted.read_matrix_market,
    "dimacs": _counted.read_dimacs,
    "metis": read_metis,
    "graphml": _documents.read_graphml,
    "pajek": _documents.read_pajek,
    "tsplib": _documents.read_tsplib,
}


def open_files(spark: SparkSession, path: str, options: ReadOptions) -> Source:
    storage = Storage(spark)
    with explained(f"cannot read {path}", InputError):
        files = storage.files(path)
        # LDBC keeps a graph's vertices, and its description, beside its edges.
        ldbc = [file for file in files if _detect.ending(file) == "e"]
        source = _open(spark, path, ldbc if len(ldbc) == 1 else files, options)
        beside = ldbc[0].uri[::-1].replace("e.", "v.", 1)[::-1] if len(ldbc) == 1 else None
        vertices = options.vertices or (beside if beside and storage.exists(beside) else None)
    if not vertices:
        return source
    with explained(f"cannot read {vertices}", InputError):
        return replace(source, parts=source.parts + _open_vertices(spark, vertices, options))


def _open(spark: SparkSession, path: str, files: Sequence[File], options: ReadOptions) -> Source:
    format, heads = _identify(Storage(spark), files, options)
    if format in _detect.BINARY.values():
        return from_frame(_table(spark, format, path, files), options.choice, path, format)
    if format == "jsonl":
        return read_json_lines(spark, path, heads, options)
    if format not in _ONE_FILE:
        return read_delimited(spark, path, heads, replace(options, format=format))
    if len(heads) > 1:
        raise InputError(
            f"{path} holds {len(heads)} files in the format {format}, each a whole graph; name one"
        )
    source = _ONE_FILE[format](spark, heads[0], options)
    return replace(
        source, name=path, warnings=source.warnings + (heads[0].warnings if format != "graphml" else [])
    )


def _open_vertices(spark: SparkSession, path: str, options: ReadOptions) -> list[Part]:
    files = Storage(spark).files(path)
    format, heads = _identify(Storage(spark), files, ReadOptions(encoding=options.encoding))
    if format in _detect.BINARY.values():
        return [vertices_from_frame(_table(spark, format, path, files), path)]
    if format == "jsonl":
        return [vertices_from_frame(_lines.load(spark, "json", files, mode="FAILFAST"), path)]
    return [read_vertex_list(spark, head, options) for head in heads]


def _identify(storage: Storage, files: Sequence[File], options: ReadOptions) -> tuple[str, list[Head]]:
    """The files' format, and their heads if it is text."""
    files = [file for file in files if file.size] or files[:1]
    binary = _detect.binary_format(storage.read(files[0].uri, 256))
    if options.format in _detect.BINARY.values() or (binary and not options.format):
        return options.format or str(binary), []
    heads = [_lines.read_head(storage, file, options.encoding) for file in files]
    if options.format:
        return options.format, heads
    found = {_detect.text_format(head): head.file for head in reversed(heads)}
    if len(found) > 1 and found.keys() != {"edgelist", "konect"}:
        listed = " and ".join(f"{file} is {format}" for format, file in list(found.items())[:2])
        raise InputError(f"the files are in different formats: {listed}; narrow the input down with a glob")
    return max(found), heads


def _table(spark: SparkSession, format: str, path: str, files: Sequence[File]) -> DataFrame:
    # Merging the schemas shows up a file that lacks a column. The base path keeps columns in folder names.
    storage, options = Storage(spark), {"mergeSchema": "true"}
    if storage.exists(path) and storage.is_folder(path) and any("=" in file.uri for file in files):
        options["basePath"] = storage.qualified(path)
    return _lines.load(spark, format, [file for file in files if file.size] or files, **options)
