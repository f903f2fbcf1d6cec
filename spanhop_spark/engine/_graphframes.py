"""Making a GraphFrame, whose JVM half is no part of its Python package."""

from __future__ import annotations

from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from py4j.protocol import Py4JJavaError
from pyspark.sql import DataFrame

from spanhop_spark.errors import SpanhopError

if TYPE_CHECKING:
    from graphframes import GraphFrame


def as_graphframe(vertices: DataFrame, edges: DataFrame) -> GraphFrame:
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
