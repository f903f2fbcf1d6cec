"""``with_distances`` for a Spark DataFrame. This file needs pyspark, and so is imported only for one."""

from __future__ import annotations

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import to_arrow_type
from pyspark.sql.types import ArrayType, BinaryType, DoubleType, LongType, StringType, StructField, StructType

from spanhop_spark.engine import Batches, Engine, Frame
from spanhop_spark.run import OpenIndex, PairColumns, share_index


def with_columns(engine: Engine, pairs: DataFrame, index: OpenIndex, columns: PairColumns) -> DataFrame:
    for position in columns.positions:
        kind = pairs.schema[position].dataType
        columns.check_type(position, to_arrow_type(kind), kind.simpleString())
    shared = share_index(engine, index.numbered, index.will_stay)
    # Spark finds the columns by name here, and so would stumble over one with a dot, or a repeated one.
    names = [*pairs.columns, *columns.schema.names]
    plain_names, width = [f"column{position}" for position in range(len(names))], len(pairs.columns)

    def add(batches: Batches) -> Batches:
        own = shared.open()
        for batch in batches:
            for rows, more in columns.parts_for(own, {at: batch[at] for at in columns.positions}):
                yield pa.record_batch([*batch[rows].columns, *more], plain_names)

    path_type = ArrayType(StringType() if index.numbered.ids.are_names else LongType())
    plain_kinds = {pa.float64(): DoubleType(), pa.binary(): BinaryType()}
    kinds = [plain_kinds.get(kind, path_type) for kind in columns.schema.types]
    plain = pairs.toDF(*plain_names[:width])
    schema = StructType([*plain.schema, *map(StructField, plain_names[width:], kinds)])
    return engine.frame(Frame(plain), schema, add).toDF(*names)
