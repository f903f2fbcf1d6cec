"""Making a GraphFrame, whose JVM half is no part of its Python package."""

from __future__ import annotations

from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from spanhop_spark.engine.session._context import context_of
from spanhop_spark.errors import SpanhopError

if TYPE_CHECKING:
    from graphframes import GraphFrame
    from pyspark.sql import DataFrame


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
