"""The Arrow types in which tasks get a DataFrame's columns."""

from __future__ import annotations

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F


def arrow_schema(frame: DataFrame) -> pa.Schema:
    """Whatever the caller's settings are. The frame is not computed."""
    session = frame.sparkSession.newSession()
    session.conf.set("spark.sql.execution.arrow.useLargeVarTypes", "false")
    nothing = session.range(0).select(F.lit(None).cast(frame.schema).alias("row"))
    return nothing.select("row.*").toArrow().schema
