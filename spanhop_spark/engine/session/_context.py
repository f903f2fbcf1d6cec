"""What a SparkContext adds to either engine, where the session has one. Nothing here needs it."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# ``spark.executor.pyspark.memory`` limits address space, and these libraries reserve much that they never
# use.
_LESS_ADDRESS_SPACE = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "1",
}
_lock = threading.RLock()


def context_of(spark: SparkSession) -> Any:
    """None on Spark Connect, and where a platform forbids it."""
    try:
        return None if is_connect(spark) else spark.sparkContext
    except Exception:  # Each platform refuses in its own way.
        return None


def is_connect(spark: SparkSession) -> bool:
    return any(kind.__module__.startswith("pyspark.sql.connect") for kind in type(spark).__mro__)


def is_local(master: str) -> bool:
    return master.split("[")[0] == "local"


def runs_locally(spark: SparkSession) -> bool:
    return (context := context_of(spark)) is not None and is_local(str(context.master))


def shares_our_python(spark: SparkSession) -> bool:
    return runs_locally(spark) and os.environ.get("PYSPARK_PYTHON", sys.executable) == sys.executable


@contextmanager
def suitable_python(spark: SparkSession) -> Iterator[None]:
    """A function that is handed to Spark inside this takes its interpreter and environment along."""
    if (context := context_of(spark)) is None:
        yield
        return
    with _lock:
        python, environment = context.pythonExec, context.environment
        if shares_our_python(spark):  # Spark would take the first python3 on the PATH.
            context.pythonExec = sys.executable
        if context._conf.get("spark.executor.pyspark.memory"):
            context.environment = _LESS_ADDRESS_SPACE | environment
        try:
            yield
        finally:
            context.pythonExec, context.environment = python, environment
