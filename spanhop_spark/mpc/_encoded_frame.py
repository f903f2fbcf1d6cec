"""A caller's DataFrame as records on machines, and back. Any column becomes fields of a fixed width."""

from __future__ import annotations

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql.types import BooleanType, NumericType, StructField, StructType

from spanhop_spark.arrays import Array, Records
from spanhop_spark.arrays.arrow import from_fixed_width, to_fixed_width
from spanhop_spark.engine import Batches, Computed, EngineMachines, Frame
from spanhop_spark.errors import InputError
from spanhop_spark.rounds import Table
from spanhop_spark.settings import as_list

_SIGN = np.int64(-(2**63))
_NUMBERS_IN_A_BATCH, _ROWS_IN_A_BATCH = 2**18, 2**12  # The second is for rows of any length.
Names = str | Sequence[str]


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
    has_nulls: bool

    def fields(self) -> tuple[str, ...]:
        two = is_text(self.kind) or pa.types.is_decimal(self.kind) or not is_comparable(self.kind)
        parts = ["valid"] * self.has_nulls + ["value"] + ["rest"] * two
        return tuple(f"{self.label}_{part}" for part in parts)

    def are_valid(self, records: Records) -> Array:
        return getattr(records, self.fields()[0]) if self.has_nulls else np.ones(len(records), bool)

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
            raw = raw.reshape(-1, words)[column.offset :].copy()
            raw[~valid] = 0
            values = [raw[:, 1].copy(), raw[:, 0] ^ _SIGN] if words == 2 else [raw[:, 0]]
        return dict(zip(self.fields(), [valid] * self.has_nulls + values, strict=True))

    def decode(self, records: Records) -> pa.Array:
        values = records.columns(self.fields()[self.has_nulls :])
        if not is_comparable(self.kind):
            blobs = from_fixed_width(values[0], values[1], pa.large_binary()).to_pylist()
            return pa.array([pickle.loads(blob) if blob else None for blob in blobs], self.kind)
        if is_text(self.kind):
            column = from_fixed_width(values[0], values[1], pa.large_binary()).cast(self.kind)
        elif pa.types.is_boolean(self.kind):
            column = pa.array(values[0])
        else:
            raw = np.column_stack([values[1] ^ _SIGN, values[0]] if len(values) == 2 else values)
            column = pa.Array.from_buffers(self.kind, len(records), [None, pa.py_buffer(raw)])
        return (
            pc.if_else(self.are_valid(records), column, pa.scalar(None, self.kind))
            if self.has_nulls
            else column
        )


class EncodedFrame:
    """A DataFrame that has been read once, and how its columns become fields."""

    def __init__(self, machines: EngineMachines, frame: DataFrame, label: str) -> None:
        if len(set(frame.columns)) < len(frame.columns):
            raise InputError("the DataFrame has two columns of one name; rename one")
        self.machines, self.schema = machines, frame.schema
        are_short = all(isinstance(field.dataType, NumericType | BooleanType) for field in frame.schema)
        batch_rows = (
            max(_NUMBERS_IN_A_BATCH // max(len(frame.columns), 1), _ROWS_IN_A_BATCH)
            if are_short
            else _ROWS_IN_A_BATCH
        )
        self.snapshot = machines.engine.snapshot(Frame(frame), _measure, batch_rows)
        self.codecs = {
            frame.columns[i]: Codec(
                f"{label}{i}",
                field.type,
                max(notes.get(str(i), 0) for notes in self.snapshot.notes),
                any(notes.get(f"{i} has nulls") for notes in self.snapshot.notes),
            )
            for i, field in enumerate(self._arrow_schema(frame))
        }

    def _arrow_schema(self, frame: DataFrame) -> pa.Schema:
        """The schema in which tasks get the columns. If the DataFrame is empty, a row of nulls shows it."""
        all_notes = self.snapshot.notes
        if not any(all_notes):
            nulls = self.machines.engine.spark.range(1).selectExpr("NULL AS nothing")
            casts = [nulls["nothing"].cast(field.dataType) for field in frame.schema]
            nulls = nulls.select(*(column.alias(f"c{i}") for i, column in enumerate(casts)))
            all_notes = self.machines.engine.snapshot(Frame(nulls), _measure, batch_rows=1).notes
        return next(notes["schema"] for notes in all_notes if notes)

    def codec(self, name: str) -> Codec:
        require_column(list(self.codecs), name)
        if not is_comparable(self.codecs[name].kind):
            raise InputError(
                f"column {name} is {self.schema[name].dataType.simpleString()}, which has no order"
            )
        return self.codecs[name]

    def fields(self, names: Names) -> tuple[str, ...]:
        return tuple(field for name in name_list(names) for field in self.codec(name).fields())

    def share_width(self, names: Sequence[str], other: EncodedFrame, other_name: str) -> None:
        """Encode the columns alike, so that they can be matched."""
        columns = [*((self, name) for name in names), (other, other_name)]
        codecs = [encoded.codec(name) for encoded, name in columns]
        if len({codec.kind for codec in codecs}) > 1:
            raise InputError(
                f"{', '.join(names)} and {other_name} must have one type in both DataFrames; cast them"
            )
        longest, has_nulls = max(each.longest for each in codecs), any(each.has_nulls for each in codecs)
        for (encoded, name), codec in zip(columns, codecs, strict=True):
            encoded.codecs[name] = replace(codec, longest=longest, has_nulls=has_nulls)

    @property
    def width(self) -> int:
        return self._empty().width

    def _empty(self) -> Records:
        codecs = list(self.codecs.values())
        return _encode(codecs, [flatten(pa.array([], codec.kind)) for codec in codecs])

    def load(self, room: int) -> Table:
        codecs = list(self.codecs.values())
        self.machines.require_trees(room, widest=2 * room)
        share = self.machines.cap // room
        return self.machines.load(
            [self.snapshot], lambda batch: _encode(codecs, batch.columns), self._empty(), share
        )

    def frame(self, table: Table, others: Sequence[tuple[Codec, StructField]] = ()) -> DataFrame:
        """``others`` are columns to add, or to put in the place of those with their names."""
        columns = {name: (codec, self.schema[name].dataType) for name, codec in self.codecs.items()}
        columns |= {field.name: (codec, field.dataType) for codec, field in others}
        codecs = {name: codec for name, (codec, _) in columns.items()}

        def convert(records: Records) -> pa.RecordBatch:
            return pa.record_batch({name: codec.decode(records) for name, codec in codecs.items()})

        schema = StructType([StructField(name, kind) for name, (_, kind) in columns.items()])
        table = table if table.stream is None else table.stored()
        return self.machines.engine.frame(Computed(*self.machines.last_step(table), convert), schema)


def require_column(columns: Sequence[str], name: str) -> None:
    if name not in columns:
        theirs = [column for column in columns if not column.endswith("_position")]
        raise InputError(f"the DataFrame has no column {name}; its columns are {', '.join(theirs)}")


def name_list(names: Names) -> list[str]:
    listed = as_list(names)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(
            f"name columns by a string or a list of strings, not {names!r:.80}; for another order, add a "
            "column that ascends in it"
        )
    if not listed:
        raise InputError("name at least one column")
    return listed


def _measure(batches: Batches, notes: dict[str, Any]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        columns = {str(i): flatten(column) for i, column in enumerate(batch.columns)}
        notes.update({i: max(notes.get(i, 0), longest(column)) for i, column in columns.items()})
        notes.update({f"{i} has nulls": True for i, column in columns.items() if column.null_count})
        notes["schema"] = batch.schema
        yield pa.record_batch(columns)


def _encode(codecs: Sequence[Codec], columns: Sequence[pa.Array]) -> Records:
    pairs = zip(codecs, columns, strict=True)
    return Records(
        **{field: values for codec, column in pairs for field, values in codec.encode(column).items()}
    )
