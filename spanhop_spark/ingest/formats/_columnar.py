"""Parquet and ORC, on Spark's own readers."""

from __future__ import annotations

from collections.abc import Sequence

from pyspark.sql import DataFrame

from spanhop_spark.engine import Engine
from spanhop_spark.ingest import _lines
from spanhop_spark.store import File


def read_columnar(engine: Engine, format: str, path: str, files: Sequence[File]) -> DataFrame:
    # Merging the schemas shows up a file that lacks a column. The base path keeps columns in folder names.
    file_system, options = engine.files, {"mergeSchema": "true"}
    if file_system.exists(path) and file_system.is_folder(path) and any("=" in file.uri for file in files):
        options["basePath"] = file_system.qualified(path)
    return _lines.load(engine.spark, format, [file for file in files if file.size] or files, **options)
