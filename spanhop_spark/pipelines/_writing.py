"""Having the executors write a table into a folder."""

from __future__ import annotations

from pyspark.sql import DataFrame

from spanhop_spark.errors import SpanhopError
from spanhop_spark.store import Draft


def write_rows(draft: Draft, name: str, frame: DataFrame, rows: int) -> None:
    """Write ``frame`` as the part ``name``, and make sure that the driver sees all its ``rows``."""
    frame.write.parquet(f"{draft.uri}/{name}")
    reader = frame.sparkSession.read.schema(frame.schema).option("__globPaths__", "false")
    if (found := reader.parquet(f"{draft.uri}/{name}").count()) != rows:
        raise SpanhopError(
            f"only {found:,} of {rows:,} rows arrived in {draft.uri}; "
            "write to a place that all executors share"
        )
