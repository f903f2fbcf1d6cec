"""Parquet, ORC and Arrow's own files; and Delta, Iceberg and Hudi.

The folders of the last three also hold files whose rows were deleted, so only their own readers will do.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from spanhop_spark.engine import Columnar, Engine, Frame, InProcessEngine, explained
from spanhop_spark.engine.files import has_uuids
from spanhop_spark.errors import InputError
from spanhop_spark.store import File, Files

_MARKS = {"_delta_log": "delta", ".hoodie": "hudi"}


def columnar_source(file_system: Files, format: str, path: str, files: Sequence[File]) -> Columnar:
    has_columns_in_folders = file_system.is_folder(path) and any("=" in file.uri for file in files)
    base = file_system.qualified(path) if has_columns_in_folders else None
    source = Columnar(format, [file for file in files if file.size] or files, base)
    return replace(source, has_uuids=format == "parquet" and has_uuids(source, file_system))


def table_format(files: Files, path: str) -> tuple[str, str] | None:
    """The format and the folder of the table that the path names, or lies in."""
    folder = files.qualified(path)
    while re.search(r":(//[^/]*)?/[^/]", folder):
        with suppress(OSError):  # A folder above may be closed to this user.
            if files.is_folder(folder) and (format := _format_of(files, folder)):
                return format, folder
        folder, _, name = folder.rpartition("/")
        if not re.search(r"[=*?\[{]|^data$|\.(parquet|orc)$", name):
            break
    return None


def _format_of(files: Files, folder: str) -> str | None:
    for mark, format in _MARKS.items():
        if files.exists(f"{folder}/{mark}"):
            return format
    names = files.names(f"{folder}/metadata") if files.is_folder(f"{folder}/metadata") else []
    return "iceberg" if any(".metadata.json" in name for name in names) else None


def open_table(engine: Engine, path: str, format: str, folder: str) -> Frame:
    problem = f"{folder.removeprefix('file:')} is a {format.title()} table, whose files may hold deleted rows"
    if engine.files.qualified(path) != folder:
        raise InputError(f"{problem}; name the table's folder, and not a part of it")
    if format == "iceberg" and not engine.files.exists(f"{folder}/metadata/version-hint.text"):
        raise InputError(
            f"{problem}; only its catalog knows which version is current, so name the table and not its "
            "folder, as in CATALOG.DATABASE.TABLE"
        )
    advice = f"export it to Parquet, or use a Spark session that has the {format.title()} data source"
    if isinstance(engine, InProcessEngine):
        raise InputError(f"{problem}; {advice}")
    with explained(f"{problem}; {advice}. This one says", InputError):
        frame = engine.spark.read.format(format).load(folder)
        engine.columns_of(Frame(frame))  # Spark Connect opens the table only when asked about it.
    return Frame(frame)
