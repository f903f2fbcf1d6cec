"""Tables and views in a Spark session's catalog. A name stands for one only where no file has it."""

from __future__ import annotations

import re

from spanhop_spark.engine import Engine, Frame, InProcessEngine, explained
from spanhop_spark.errors import InputError, names_flags
from spanhop_spark.settings import FORMATS
from spanhop_spark.store import Files, without_compression

_NAME = re.compile(r"(\w+|`[^`]+`)(\.(\w+|`[^`]+`))*")
_ENDINGS_OF_FILES = (*FORMATS, "txt", "pq", "feather", "gr", "npy", "npz")


def may_name_a_table(files: Files, name: str) -> bool:
    _, dot, ending = name.lower().rpartition(".")
    ends_like_a_file = without_compression(name) != name or (bool(dot) and ending in _ENDINGS_OF_FILES)
    return bool(_NAME.fullmatch(name)) and not ends_like_a_file and not files.matches(name)


def catalog_table(engine: Engine, name: str) -> Frame | None:
    """None if the name is a file's, or looks like one."""
    if not may_name_a_table(engine.files, name):
        return None
    if isinstance(engine, InProcessEngine):
        remedy = "pass --master, --remote or --conf" if names_flags() else "start a SparkSession first"
        raise InputError(f"{name}: no such file or folder. If it is a table in Spark's catalog, {remedy}")
    with explained(f"{name}: no such file or folder, and no such table", InputError):
        table = Frame(engine.spark.table(name))
        engine.columns_of(table)  # Spark Connect opens the table only when asked about it.
    return table
