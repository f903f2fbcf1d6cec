"""Typed columns as ids and as numbers: which types will do, and how they are converted."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array
from spanhop_spark.engine.files import plain_column, plain_type
from spanhop_spark.errors import InputError
from spanhop_spark.read._table import InputTable
from spanhop_spark.read.roles import end_options, is_number_type
from spanhop_spark.text import parse_optional_numbers, whole_floats

_INTEGER_NAMES = {8: "tinyint", 16: "smallint", 32: "int", 64: "bigint"}
_SECONDS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def common_id_type(table: InputTable, src: int, dst: int) -> str:
    """The type in which ids of these two columns go back to the caller, as Spark spells it."""
    first, second = _id_type(table, src), _id_type(table, dst)
    if (first == "string") != (second == "string"):
        one, other = table.fields[src], table.fields[dst]
        raise InputError(
            f"{table.name}: column {one.name} is {one.label} but {other.name} is {other.label}; "
            "cast them to one type"
        )
    if first == second:
        return first
    return "decimal(38,0)" if "decimal" in first + second else "bigint"


def _id_type(table: InputTable, position: int) -> str:
    field = table.fields[position]
    if (kind := field.kind) is not None:
        if pa.types.is_signed_integer(kind):
            return _INTEGER_NAMES[kind.bit_width]
        if kind == pa.uint64() or pa.types.is_decimal(kind):
            return f"decimal({getattr(kind, 'precision', 20)},0)"
        if _fits_64_bits(kind) or kind in (pa.float32(), pa.float64(), pa.null(), pa.string()):
            return "string" if kind == pa.string() else "bigint"
    raise InputError(
        f"{table.name}: vertex ids must be integers or strings, but column {field.name} is {field.label}; "
        f"cast it, or choose other columns with {end_options()}"
    )


def as_ids(src: pa.Array, dst: pa.Array) -> tuple[pa.Array, pa.Array, dict[str, Array]]:
    """Both ends as integers or both as strings, and the rows in which that fails."""
    ends, is_broken = [], np.zeros(len(src), bool)
    for ids in (src, dst):
        if pa.types.is_floating(ids.type):
            values, is_whole = whole_floats(ids)
            is_broken |= ~is_whole & ~np.array(ids.is_null(nan_is_null=True))
            ids = pa.array(values, mask=~is_whole)
        elif pa.types.is_decimal(ids.type) and ids.type.scale:
            whole = ids.cast(pa.decimal256(76, 0), safe=False)
            is_broken |= np.array(pc.not_equal(whole.cast(ids.type), ids).fill_null(False))
            ids = whole
        ends.append(ids)
    are_integers = all(pa.types.is_null(ids.type) or _fits_64_bits(ids.type) for ids in ends)
    first, second = (ids.cast(pa.int64() if are_integers else pa.string()) for ids in ends)
    faults = {"has a vertex id that is a fraction, or too large for a float to hold exactly": is_broken}
    return first, second, faults


def _fits_64_bits(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) and kind != pa.uint64()


def can_be_summed(kind: pa.DataType | None) -> bool:
    """Text can, if all of it turns out to spell numbers."""
    return kind is not None and (
        is_number_type(plain_type(kind)) or plain_type(kind) in (pa.bool_(), pa.string())
    )


def as_doubles(column: pa.Array) -> pa.Array:
    """A duration counts its seconds."""
    if pa.types.is_duration(column.type):
        return pc.divide(column.cast(pa.int64()).cast(pa.float64(), safe=False), _SECONDS[column.type.unit])
    if pa.types.is_decimal(column.type):  # By way of its digits, a decimal becomes the nearest double.
        column = column.cast(pa.string())
    return column.cast(pa.float64(), safe=False)


def as_numbers(column: pa.Array, decimal: str | None = None) -> tuple[Array, Array]:
    """The values, with NaN for a missing one; and which cells are text that spells no number."""
    column = plain_column(column)
    if column.type == pa.string():
        return parse_optional_numbers(pc.utf8_trim_whitespace(column), decimal)
    return as_doubles(column).to_numpy(zero_copy_only=False), np.zeros(len(column), bool)


def carried_numbers(batch: pa.RecordBatch, position: int) -> Array:
    """One carried column of checked edges, with NaN where a value is missing or a row stands for a vertex."""
    if "carried" not in batch.schema.names:
        return np.full(len(batch), np.nan)
    return as_numbers(pc.struct_field(batch["carried"], [position]))[0]
