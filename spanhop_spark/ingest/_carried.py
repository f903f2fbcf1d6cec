"""The caller's other columns, put back on the edges that were kept. This is an ordinary Spark join."""

from __future__ import annotations

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanhop_spark.engine import Batches
from spanhop_spark.ingest._input import GraphInput


def with_carried(edges: DataFrame, graph_input: GraphInput) -> DataFrame:
    """Each edge as the input's row for it was, with its direction.

    Of equal rows the same one is always taken.
    """
    if graph_input.plan.carried is None:
        return edges
    named = graph_input.keys.named

    def with_one_id_type(batches: Batches) -> Batches:
        for batch in batches:
            ends = [batch[end].cast(pa.string() if named else pa.int64()) for end in ("src", "dst")]
            yield pa.record_batch([*ends, batch["weight"], batch["carried"]], batch.schema.names)

    kind = T.StringType() if named else T.LongType()
    types = {"src": kind, "dst": kind, "weight": T.DoubleType(), "carried": graph_input.plan.carried}
    schema = T.StructType([T.StructField(name, each) for name, each in types.items()])
    rows = graph_input.engine.snapshot_frame(graph_input.snapshots[0], with_one_id_type, schema)
    rows = rows.withColumns({end: F.col(end).cast(graph_input.id_type) for end in ("src", "dst")})

    row = F.struct("src", "dst", "weight", "carried")
    candidates = rows.select(_edge(), row.alias("row")).join(edges.select(_edge()), "edge", "left_semi")
    chosen = candidates.groupBy("edge").agg(F.min_by("row", F.to_json("row")).alias("row"))
    return chosen.select("row.src", "row.dst", "row.weight", "row.carried.*")


def _edge() -> Column:
    return F.struct(
        F.least("src", "dst").alias("low"), F.greatest("src", "dst").alias("high"), "weight"
    ).alias("edge")
