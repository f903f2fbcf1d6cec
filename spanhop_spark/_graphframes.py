"""To and from GraphFrames, whose JVM half is no part of its Python package."""

from __future__ import annotations

from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from py4j.protocol import Py4JJavaError
from pyspark.sql import DataFrame

from spanhop_spark.errors import SpanhopError

if TYPE_CHECKING:
    from graphframes import GraphFrame


def is_graphframe(graph: Any) -> bool:
    parts = (getattr(graph, name, None) for name in ("vertices", "edges"))
    return not isinstance(graph, DataFrame) and all(isinstance(part, DataFrame) for part in parts)


def with_attributes(vertices: DataFrame, given: DataFrame | None) -> DataFrame:
    """Every vertex, with the other columns of the caller's row for it, if there is one."""
    if given is None or "id" not in given.columns or len(given.columns) == 1:
        return vertices
    return vertices.join(given, "id", "left")


def graphframe(vertices: DataFrame, edges: DataFrame) -> GraphFrame:
    from graphframes import GraphFrame

    jvm: Any = edges.sparkSession.sparkContext._jvm
    try:
        jvm.org.apache.spark.util.Utils.getContextOrSparkClassLoader().loadClass("org.graphframes.GraphFrame")
    except Py4JJavaError:
        raise SpanhopError(
            "the JVM half of GraphFrames is not in this Spark session; start it with "
            f"--packages io.graphframes:graphframes-spark4_2.13:{version('graphframes-py')}"
        ) from None
    return GraphFrame(vertices, edges)
