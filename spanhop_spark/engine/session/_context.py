"""Using a session's SparkContext. Every function here also works for a session that has none."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


from importlib.metadata import version
from typing import TYPE_CHECKING

from spanhop_spark.errors import SpanhopError

if TYPE_CHECKING:
    from graphframes import GraphFrame
    from pyspark.sql import DataFrame

# ``spark.executor.pyspark.memory`` limits a worker's address space. Without these variables, Arrow, OpenBLAS
# and glibc reserve much of it that they never use.
_LESS_ADDRESS_SPACE = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "1",
}
_lock = threading.RLock()


def context_of(spark: SparkSession) -> Any:
    """The session's SparkContext, or None on Spark Connect and where a platform forbids its use."""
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
    """Choose the workers' interpreter and environment for functions that are handed to Spark in this block.

    Spark records both along with each function, so the context gets its own values back afterwards.
    """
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


def as_graphframe(vertices: DataFrame, edges: DataFrame) -> GraphFrame:
    try:
        from graphframes import GraphFrame
    except ImportError:
        raise SpanhopError("this needs the package graphframes-py; Spanhop's extra 'spark' has it") from None
    spark = edges.sparkSession
    if (context := context_of(spark)) is not None:  # With Spark Connect, only the server knows.
        try:
            loader = context._jvm.org.apache.spark.util.Utils.getContextOrSparkClassLoader()
            loader.loadClass("org.graphframes.GraphFrame")
        except Exception as error:
            if "ClassNotFoundException" in str(error):
                raise SpanhopError(
                    "the JVM half of GraphFrames is not in this Spark session; start it with "
                    f"--packages {_coordinates(context)}"
                ) from None
    return GraphFrame(vertices, edges)


def _coordinates(context: Any) -> str:
    scala = ".".join(context._jvm.scala.util.Properties.versionNumberString().split(".")[:2])
    spark_major = context.version.split(".")[0]
    return f"io.graphframes:graphframes-spark{spark_major}_{scala}:{version('graphframes-py')}"
