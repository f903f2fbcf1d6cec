"""``with_distances`` for a Spark DataFrame. This file needs pyspark, and so is imported only for one."""

from __future__ import annotations

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import to_arrow_type
from pyspark.sql.types import ArrayType, DoubleType, LongType, StringType, StructField, StructType

from spanhop_spark.engine import Batches, Engine, Frame
from spanhop_spark.run import OpenIndex, PairColumns, share_index


def with_columns(engine: Engine, pairs: DataFrame, index: OpenIndex, columns: PairColumns) -> DataFrame:
    for position in columns.ends:
        kind = pairs.schema[position].dataType
        columns.check_type(position, to_arrow_type(kind), kind.simpleString())
    shared = share_index(engine, index.numbered, index.will_stay)
    # Spark finds the columns by name here, and so would stumble over one with a dot, or a repeated one.
    names = [*pairs.columns, *columns.schema.names]
    plain_names, width = [f"column{position}" for position in range(len(names))], len(pairs.columns)

    def add(batches: Batches) -> Batches:
        own = shared.open()
        for batch in batches:
            for rows, more in columns.parts_for(
                own, [batch[position] for position in columns.ends], threads=1
            ):
                yield pa.record_batch([*batch[rows].columns, *more], plain_names)

    path_type = ArrayType(StringType() if index.numbered.ids.are_names else LongType())
    kinds = [path_type if pa.types.is_list(kind) else DoubleType() for kind in columns.schema.types]
    plain = pairs.toDF(*plain_names[:width])
    schema = StructType([*plain.schema, *map(StructField, plain_names[width:], kinds)])
    return engine.frame(Frame(plain), schema, add).toDF(*names)
