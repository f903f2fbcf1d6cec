"""Any DataFrame column as fixed-width fields of records, and back."""

from __future__ import annotations

import pickle
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, Records
from spanhop_spark.arrays.arrow import from_fixed_width, to_fixed_width

_SIGN = np.int64(-(2**63))


def is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_binary(kind)


def is_comparable(kind: pa.DataType) -> bool:
    return (
        is_text(kind)
        or pa.types.is_decimal(kind)
        or (pa.types.is_primitive(kind) and not pa.types.is_null(kind))
    )


def flatten(column: pa.Array) -> pa.Array:
    """A column of nested values becomes bytes, since such values are carried but never compared."""
    if is_comparable(column.type):
        return column
    return pa.array([pickle.dumps(value) for value in column.to_pylist()], pa.binary())


def longest(column: pa.Array) -> int:
    return (pc.max(pc.binary_length(column)).as_py() or 0) if is_text(column.type) else 0


@dataclass(frozen=True)
class Codec:
    """One column as fields of records. Comparing the fields in turn compares the values, nulls first."""

    label: str
    kind: pa.DataType
    longest: int

    def fields(self) -> tuple[str, ...]:
        two = is_text(self.kind) or pa.types.is_decimal(self.kind) or not is_comparable(self.kind)
        return tuple(f"{self.label}_{part}" for part in ("valid", "value", "rest")[: 3 if two else 2])

    def encode(self, column: pa.Array) -> dict[str, Array]:
        """``column`` has been through ``flatten``."""
        valid = np.array(column.is_valid())
        if is_text(column.type):
            column = column.cast(pa.binary()).fill_null(b"")
            values = [to_fixed_width(column, max(self.longest, 1)), np.array(pc.binary_length(column))]
        elif pa.types.is_boolean(column.type):
            values = [np.array(column.fill_null(False))]
        else:
            kind = f"{'f' if pa.types.is_floating(column.type) else 'i'}{min(column.type.bit_width // 8, 8)}"
            words = max(1, column.type.bit_width // 64)
            raw = np.frombuffer(column.buffers()[1] or b"", kind, (column.offset + len(column)) * words)
            raw = np.where(valid[:, None], raw.reshape(-1, words)[column.offset :], 0).astype(kind)
            values = [raw[:, 1].copy(), raw[:, 0] ^ _SIGN] if words == 2 else [raw[:, 0]]
        return dict(zip(self.fields(), [valid, *values], strict=True))

    def decode(self, records: Records) -> pa.Array:
        valid, *values = records.columns(self.fields())
        if not is_comparable(self.kind):
            blobs = from_fixed_width(values[0], values[1], pa.large_binary()).to_pylist()
            return pa.array([pickle.loads(blob) if blob else None for blob in blobs], self.kind)
        if is_text(self.kind):
            column = from_fixed_width(values[0], values[1], pa.large_binary()).cast(self.kind)
        elif pa.types.is_boolean(self.kind):
            column = pa.array(values[0])
        else:
            raw = np.column_stack([values[1] ^ _SIGN, values[0]] if len(values) == 2 else values)
            column = pa.Array.from_buffers(self.kind, len(valid), [None, pa.py_buffer(raw)])
        return pc.if_else(valid, column, pa.scalar(None, self.kind))
