"""Edges from typed columns: a caller's DataFrame, Parquet, ORC."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanhop_spark.errors import InputError
from spanhop_spark.ingest._checks import LONGEST_ID, RawEdges
from spanhop_spark.ingest._source import Part, Source
from spanhop_spark.text._columns import Choice, choose


def from_frame(
    frame: DataFrame, choice: Choice, name: str = "the DataFrame", format: str = "dataframe"
) -> Source:
    fields = frame.schema.fields
    columns = choose(frame.columns, [isinstance(f.dataType, T.NumericType) for f in fields], choice, name)
    numbered = frame.toDF(*(f"c{i}" for i in range(len(fields))))
    id_type = _common_id_type(fields[columns.src], fields[columns.dst], name)
    selected = [
        _as_id(F.col(f"c{i}"), id_type).alias(role)
        for role, i in (("src", columns.src), ("dst", columns.dst))
    ]
    if columns.weight is not None:
        selected.append(_as_weight(F.col(f"c{columns.weight}"), fields[columns.weight], name).alias("weight"))
    part = Part(name, numbered.select(*selected), _parse, spelled=isinstance(id_type, T.DecimalType))
    return Source(name, format, [part], columns.describe(frame.columns), id_type=id_type)


def _parse(batches: Iterator[pa.RecordBatch]) -> Iterator[RawEdges]:
    for batch in batches:
        yield RawEdges(batch["src"], batch["dst"], batch["weight"] if batch.num_columns > 2 else None)


def _common_id_type(src: T.StructField, dst: T.StructField, name: str) -> T.DataType:
    for column in (src, dst):
        kind = column.dataType
        whole_decimal = isinstance(kind, T.DecimalType) and kind.scale == 0  # How Spark reads uint64.
        if not (whole_decimal or isinstance(kind, T.IntegralType | T.StringType | T.NullType)):
            raise InputError(
                f"{name}: vertex ids must be integers or strings, but column {column.name} is "
                f"{kind.simpleString()}; cast it, or choose other columns with --src and --dst"
            )
    kinds = (src.dataType, dst.dataType)
    if isinstance(kinds[0], T.StringType) != isinstance(kinds[1], T.StringType):
        raise InputError(
            f"{name}: column {src.name} is {kinds[0].simpleString()} but {dst.name} is "
            f"{kinds[1].simpleString()}; cast them to one type"
        )
    if isinstance(kinds[0], T.StringType):
        return T.StringType()
    if kinds[0] == kinds[1] != T.NullType():
        return kinds[0]
    return T.DecimalType(38, 0) if any(isinstance(kind, T.DecimalType) for kind in kinds) else T.LongType()


def _as_id(column: Column, kind: T.DataType) -> Column:
    if isinstance(kind, T.IntegralType):
        return column.cast(kind)
    return F.substring(column.cast("string"), 1, LONGEST_ID + 1)  # Still long enough to be refused.


def _as_weight(column: Column, field: T.StructField, name: str) -> Column:
    if isinstance(field.dataType, T.StringType):
        return F.trim(column)
    if not isinstance(field.dataType, T.NumericType | T.NullType):
        raise InputError(
            f"{name}: weights must be numbers, but column {field.name} is {field.dataType.simpleString()}; "
            "choose another with --weight, or pass --unweighted"
        )
    return column.cast("double")
