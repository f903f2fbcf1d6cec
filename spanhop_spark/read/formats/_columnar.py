"""Parquet, ORC and Arrow's own files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from spanhop_spark.engine import Columnar
from spanhop_spark.engine.files import has_uuids
from spanhop_spark.store import File, Files


def columnar_source(file_system: Files, format: str, path: str, files: Sequence[File]) -> Columnar:
    has_columns_in_folders = file_system.is_folder(path) and any("=" in file.uri for file in files)
    base = file_system.qualified(path) if has_columns_in_folders else None
    source = Columnar(format, [file for file in files if file.size] or files, base)
    return replace(source, has_uuids=format == "parquet" and has_uuids(source, file_system))
