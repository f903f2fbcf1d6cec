"""The caller's other columns, put back on the edges that were kept and on the vertices, by Spark's joins."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyarrow as pa

from spanhop_spark.engine import Batches, Frame, Typed, union_of
from spanhop_spark.engine.files import plain_type, quoted
from spanhop_spark.read._input import GraphInput

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def with_carried(edges: DataFrame, graph_input: GraphInput) -> DataFrame:
    """Each edge as the input's row for it was, with its direction.

    Of rows with one weight, that with the least numbers is taken, as it is for the columns of an index.
    """
    from pyspark.sql import types as T
    from pyspark.sql.pandas.types import from_arrow_type

    if not graph_input.plan.carried:
        return edges
    named = graph_input.keys.named

    def with_one_id_type(batches: Batches) -> Batches:
        for batch in (each for each in batches if "carried" in each.schema.names):
            ends = [batch[end].cast(pa.string() if named else pa.int64()) for end in ("src", "dst")]
            weight = batch["weight"].cast(pa.float64())
            yield pa.record_batch([*ends, weight, batch["carried"]], batch.schema.names)

    kind = T.StringType() if named else T.LongType()
    carried = T.StructType(
        [
            T.StructField(each.name, each.spark_type or from_arrow_type(plain_type(each.kind)))
            for each in graph_input.plan.carried
        ]
    )
    types = {"src": kind, "dst": kind, "weight": T.DoubleType(), "carried": carried}
    schema = T.StructType([T.StructField(name, each) for name, each in types.items()])
    frames = (graph_input.engine.frame(each, schema, with_one_id_type) for each in graph_input.snapshots)
    rows = union_of(frames)
    ends = (f"cast({end} AS {graph_input.id_type}) {end}" for end in ("src", "dst"))
    pair = "src, dst" if graph_input.directed else "least(src, dst) AS low, greatest(src, dst) AS high"
    edge = f"struct({pair}, weight) AS edge"
    fields = (f"whole.carried.{quoted(name)}" for name in graph_input.summable.values())
    # The other columns are put in order by their JSON, since a map has no order of its own.
    order = ", ".join([*(f"{field} NULLS LAST" for field in fields), "to_json(whole)"])
    row = "struct(src, dst, weight, carried)"
    candidates = rows.selectExpr(*ends, "weight", "carried").selectExpr(edge, f"{row} AS whole")
    ranked = candidates.join(edges.selectExpr(edge), "edge", "left_semi").selectExpr(
        "whole", f"row_number() OVER (PARTITION BY edge ORDER BY {order}) AS place"
    )
    return ranked.where("place = 1").select("whole.src", "whole.dst", "whole.weight", "whole.carried.*")


def with_attributes(vertices: DataFrame, source: Typed | None) -> DataFrame:
    """Every vertex, with the other columns of the caller's row for it, if there is one."""
    vertex_rows = source.frame if isinstance(source, Frame) else None
    if vertex_rows is None or "id" not in vertex_rows.columns or len(vertex_rows.columns) == 1:
        return vertices
    return vertices.join(vertex_rows, "id", "left")
