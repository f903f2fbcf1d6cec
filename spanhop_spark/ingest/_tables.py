"""Edges from typed columns: a caller's DataFrame, Parquet, ORC."""

from __future__ import annotations

from collections.abc import Sequence

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest._plan import Part, ReadPlan, parse_columns
from spanhop_spark.text import (
    Choice,
    choose_columns,
    end_options,
    find_column,
    id_column,
    unused_reverse_warnings,
)


def from_frame(
    frame: DataFrame,
    choice: Choice,
    name: str = "the DataFrame",
    format: str = "dataframe",
    carry: Sequence[str] | bool = (),
) -> ReadPlan:
    """``carry`` names other columns to keep with each edge; True keeps all."""
    fields = frame.schema.fields
    columns = choose_columns(
        frame.columns, [isinstance(f.dataType, T.NumericType) for f in fields], choice, name
    )
    id_type = _common_id_type(fields[columns.src], fields[columns.dst], name)
    selected = [_as_id(columns.src, id_type).alias("src"), _as_id(columns.dst, id_type).alias("dst")]
    if columns.weight is not None:
        selected.append(_as_weight(columns.weight, fields[columns.weight], name).alias("weight"))
    if (reverse := columns.reverse_weight) is not None:
        selected.append(_as_weight(reverse, fields[reverse], name).alias("reverse_weight"))

    if isinstance(carry, bool):
        others = [i for i in range(len(fields)) if carry and i not in columns.positions()]
    else:
        others = [find_column(column, frame.columns, len(fields), name) for column in carry]
    if clash := [fields[i].name for i in others if fields[i].name.lower() in ("src", "dst", "weight")]:
        raise InputError(f"{name}: the result has its own column {clash[0]}, so rename that one to carry it")
    if others:
        selected.append(F.struct(*(F.col(f"c{i}").alias(fields[i].name) for i in others)).alias("carried"))

    rows = _by_position(frame).select(*selected)
    part = Part(name, rows, parse_columns, isinstance(id_type, T.DecimalType), 2**12 if others else 2**16)
    carried = rows.schema["carried"].dataType if others else None
    warnings = unused_reverse_warnings(frame.columns, columns, name)
    return ReadPlan(name, format, [part], columns.describe(frame.columns), warnings, id_type, carried=carried)


def vertices_from_frame(frame: DataFrame, name: str = "the vertices") -> Part:
    position = id_column(frame.columns)
    id_type = _common_id_type(frame.schema[position], frame.schema[position], name)
    ids = _by_position(frame).select(_as_id(position, id_type).alias("src"))
    return Part(name, ids, parse_columns, isinstance(id_type, T.DecimalType), only_vertices=True)


def _by_position(frame: DataFrame) -> DataFrame:
    """Names may repeat, or hold dots."""
    return frame.toDF(*(f"c{i}" for i in range(len(frame.columns))))


def _common_id_type(src: T.StructField, dst: T.StructField, name: str) -> T.DataType:
    for column in (src, dst):
        kind = column.dataType
        whole_decimal = isinstance(kind, T.DecimalType) and kind.scale == 0  # How Spark reads uint64.
        if not (whole_decimal or isinstance(kind, T.IntegralType | T.StringType | T.NullType)):
            raise InputError(
                f"{name}: vertex ids must be integers or strings, but column {column.name} is "
                f"{kind.simpleString()}; cast it, or choose other columns with {end_options()}"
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


def _as_id(position: int, kind: T.DataType) -> Column:
    return F.col(f"c{position}").cast(kind if isinstance(kind, T.IntegralType) else "string")


def _as_weight(position: int, field: T.StructField, name: str) -> Column:
    if isinstance(field.dataType, T.StringType):
        return F.trim(f"c{position}")
    if not isinstance(field.dataType, T.NumericType | T.NullType):
        raise InputError(
            f"{name}: weights must be numbers, but column {field.name} is {field.dataType.simpleString()}; "
            f"choose another with {option('weight')}, or pass {option('unweighted', True)}"
        )
    return F.col(f"c{position}").cast("double")
