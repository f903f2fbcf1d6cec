"""The values of carried columns, and of any other that holds numbers."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array
from spanhop_spark.engine.files import plain_column, plain_type
from spanhop_spark.read.roles import is_number_type
from spanhop_spark.text import parse_optional_numbers

_SECONDS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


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
