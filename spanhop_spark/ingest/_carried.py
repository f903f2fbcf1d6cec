"""The caller's other columns, put back on the edges that were kept. This is an ordinary Spark join."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanhop_spark.ingest._input import Input
from spanhop_spark.mpc._executors import map_in_arrow
from spanhop_spark.mpc._tasks import read_snapshot


def with_carried(edges: DataFrame, given: Input) -> DataFrame:
    """Each edge as the input's row for it was, with its direction.

    Of equal rows the same one is always taken.
    """
    if given.source.carried is None:
        return edges
    shuffles, named = given.stages.shuffles, given.keys.named
    given.snapshots[0].shuffle.pin()

    def unpack(blocks: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in read_snapshot(blocks):
            ends = [batch[end].cast(pa.string() if named else pa.int64()) for end in ("src", "dst")]
            yield pa.record_batch([*ends, batch["weight"], batch["carried"]], batch.schema.names)

    kind = T.StringType() if named else T.LongType()
    types = {"src": kind, "dst": kind, "weight": T.DoubleType(), "carried": given.source.carried}
    schema = T.StructType([T.StructField(name, each) for name, each in types.items()])
    rows = shuffles.release(map_in_arrow(shuffles.read(given.snapshots[0].rdd), unpack, schema))
    rows = rows.withColumns({end: F.col(end).cast(given.id_type) for end in ("src", "dst")})

    row = F.struct("src", "dst", "weight", "carried")
    candidates = rows.select(_edge(), row.alias("row")).join(edges.select(_edge()), "edge", "left_semi")
    chosen = candidates.groupBy("edge").agg(F.min_by("row", F.to_json("row")).alias("row"))
    return chosen.select("row.src", "row.dst", "row.weight", "row.carried.*")


def _edge() -> Column:
    return F.struct(
        F.least("src", "dst").alias("low"), F.greatest("src", "dst").alias("high"), "weight"
    ).alias("edge")
