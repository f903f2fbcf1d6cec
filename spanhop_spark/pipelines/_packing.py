"""A caller's DataFrame as records on machines, and back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import StructField, StructType

from spanhop_spark.common import Records
from spanhop_spark.engine import Batches, EngineMachines, arrow_schema
from spanhop_spark.errors import InputError
from spanhop_spark.mpc import Table
from spanhop_spark.pipelines._codec import Codec, flatten, is_comparable, longest

Names = str | Sequence[str]


class PackedFrame:
    """A DataFrame that has been read once, and how its columns become fields."""

    def __init__(self, machines: EngineMachines, frame: DataFrame, label: str = "column") -> None:
        if len(set(frame.columns)) < len(frame.columns):
            raise InputError("the DataFrame has two columns of one name; rename one")
        self.machines, self.schema = machines, frame.schema
        self.snapshot = machines.engine.snapshot(frame, _measure, 4096)
        self.codecs = {
            field.name: Codec(
                f"{label}{i}",
                field.type,
                max(notes.get(str(i), 0) for notes in self.snapshot.notes),
            )
            for i, field in enumerate(arrow_schema(frame))
        }

    def codec(self, name: str) -> Codec:
        if name not in self.codecs:
            theirs = [column for column in self.codecs if not column.endswith("_position")]
            raise InputError(f"the DataFrame has no column {name}; its columns are {', '.join(theirs)}")
        if not is_comparable(self.codecs[name].kind):
            raise InputError(
                f"column {name} is {self.schema[name].dataType.simpleString()}, which has no order"
            )
        return self.codecs[name]

    def fields(self, names: Names) -> tuple[str, ...]:
        return tuple(field for name in name_list(names) for field in self.codec(name).fields())

    def share_width(self, names: Sequence[str], other: PackedFrame, other_name: str) -> None:
        """Encode the columns alike, so that they can be matched."""
        columns = [*((self, name) for name in names), (other, other_name)]
        codecs = [packing.codec(name) for packing, name in columns]
        if len({codec.kind for codec in codecs}) > 1:
            raise InputError(
                f"{', '.join(names)} and {other_name} must have one type in both DataFrames; cast them"
            )
        for (packing, name), codec in zip(columns, codecs, strict=True):
            packing.codecs[name] = Codec(codec.label, codec.kind, max(codec.longest for codec in codecs))

    @property
    def width(self) -> int:
        return self._empty().width

    def _empty(self) -> Records:
        codecs = list(self.codecs.values())
        return _encode(codecs, [flatten(pa.array([], codec.kind)) for codec in codecs])

    def load(self, room: int) -> Table:
        codecs = list(self.codecs.values())
        self.machines.require(sum(self.snapshot.rows), room, widest=2 * room)
        share = self.machines.cap // room
        return self.machines.load(
            [self.snapshot], lambda batch: _encode(codecs, batch.columns), self._empty(), share
        )

    def frame(self, table: Table, others: Sequence[tuple[Codec, StructField]] = ()) -> DataFrame:
        """``others`` are columns to add, or to put in the place of those with their names."""
        columns = {name: (codec, self.schema[name].dataType) for name, codec in self.codecs.items()}
        columns |= {field.name: (codec, field.dataType) for codec, field in others}
        codecs = {name: codec for name, (codec, _) in columns.items()}
        return self.machines.engine.table_frame(
            table.stored(),
            lambda records: pa.record_batch(
                [codec.decode(records) for codec in codecs.values()], list(codecs)
            ),
            StructType([StructField(name, kind) for name, (_, kind) in columns.items()]),
        )


def name_list(names: Names) -> list[str]:
    if not names:
        raise InputError("name at least one column")
    return [names] if isinstance(names, str) else list(names)


def _measure(batches: Batches, notes: dict[str, Any]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        columns = {str(i): flatten(column) for i, column in enumerate(batch.columns)}
        notes.update({i: max(notes.get(i, 0), longest(column)) for i, column in columns.items()})
        yield pa.record_batch(columns)


def _encode(codecs: Sequence[Codec], columns: Sequence[pa.Array]) -> Records:
    pairs = zip(codecs, columns, strict=True)
    return Records(
        **{field: values for codec, column in pairs for field, values in codec.encode(column).items()}
    )
