"""Which columns go along with each edge, and their values as numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array
from spanhop_spark.engine import Column, plain_column, plain_type
from spanhop_spark.errors import InputError
from spanhop_spark.text import find_column, parse_optional_numbers

Carry = Sequence[str] | bool  # Some columns by name or position. True stands for all that can be carried.
_SECONDS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def positions_to_carry(
    carry: Carry, names: Sequence[str] | None, width: int, spare: Iterable[int], source: str
) -> dict[int, str]:
    """The name of each carried column by its position. ``spare`` are the positions that True stands for."""
    if isinstance(carry, bool):
        positions = list(spare) if carry else []
    else:
        positions = [find_column(column, names, width, source) for column in carry]
    carried = {i: names[i] if names and names[i] else f"column{i + 1}" for i in positions}
    if clash := [name for name in carried.values() if name.lower() in ("src", "dst", "weight")]:
        raise InputError(
            f"{source}: the result has its own column {clash[0]}, so rename that one to carry it"
        )
    return carried


def columns_of_numbers(names: Iterable[str]) -> list[Column]:
    """A text file has no types, so what it carries must be numbers."""
    return [Column(name, pa.float64(), "double") for name in names]


def parse_carried(
    texts: Mapping[str, pa.Array], decimal: str | None
) -> tuple[pa.Array | None, dict[str, Array]]:
    """The columns as one of structs, and the rows with text that is neither a number nor a missing value."""
    if not texts:
        return None, {}
    parsed = {name: parse_optional_numbers(text, decimal) for name, text in texts.items()}
    faults = {f"has a value of {name} that is not a number": is_bad for name, (_, is_bad) in parsed.items()}
    columns = [pa.array(values, from_pandas=True) for values, _ in parsed.values()]
    return pa.StructArray.from_arrays(columns, list(texts)), faults


def is_number(kind: pa.DataType) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_duration
    return any(test(kind) for test in tests)


def can_be_summed(kind: pa.DataType | None) -> bool:
    return kind is not None and (is_number(plain_type(kind)) or kind == pa.bool_())


def as_doubles(column: pa.Array) -> pa.Array:
    """A duration counts its seconds."""
    if pa.types.is_duration(column.type):
        return pc.divide(column.cast(pa.int64()).cast(pa.float64(), safe=False), _SECONDS[column.type.unit])
    if pa.types.is_decimal(column.type):  # By way of its digits, a decimal becomes the nearest double.
        column = column.cast(pa.string())
    return column.cast(pa.float64(), safe=False)


def carried_numbers(batch: pa.RecordBatch, position: int) -> Array:
    """One carried column of checked edges, with NaN where a value is missing or a row stands for a vertex."""
    if "carried" not in batch.schema.names:
        return np.full(len(batch), np.nan)
    column = plain_column(pc.struct_field(batch["carried"], [position]))
    return as_doubles(column).to_numpy(zero_copy_only=False)
