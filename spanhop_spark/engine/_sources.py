"""What an engine can read rows from. A source only describes them, so any engine can read any source."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

from spanhop_spark.arrays import Records
from spanhop_spark.arrays.arrow import is_uuid
from spanhop_spark.common import type_name
from spanhop_spark.errors import InputError
from spanhop_spark.rounds import Node, Program
from spanhop_spark.store import File

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

Batches = Iterator[pa.RecordBatch]
Transform = Callable[[Batches], Batches]
ToBatch = Callable[[Records], pa.RecordBatch]


@dataclass(frozen=True)
class Lines:
    """The column ``line``: each line's bytes as they are in its file. A line is cut after ``longest + 1``."""

    files: Sequence[File]
    encoding: str
    longest: int
    with_split: bool = False  # Add the column ``split``: where the line's piece of its file starts.
    with_file: bool = False  # Add the column ``file``: its path.
    whole_files: bool = False  # One task must get all lines of a file, in their order.

    @property
    def is_wide(self) -> bool:
        return self.encoding.startswith(("utf-16", "utf-32"))


@dataclass(frozen=True)
class Columnar:
    format: str  # parquet, orc or arrow.
    files: Sequence[File]
    base: str | None  # Below this folder, a folder named ``column=value`` gives its files that column.
    wanted: Sequence[str] | None = None
    has_uuids: bool = False  # Whether a column to read holds UUIDs, for which Spark has no type.


@dataclass(frozen=True)
class Frame:
    frame: DataFrame


@dataclass(frozen=True)
class InMemory:
    table: pa.Table


@dataclass(frozen=True)
class Numbers:
    """The column ``id``, from ``start`` up to ``stop``, spread over ``tasks`` tasks."""

    start: int
    stop: int
    tasks: int = 1


@dataclass(frozen=True)
class Stored:
    """The records of a stored table, machine after machine, converted a part at a time."""

    table: Node
    convert: ToBatch


@dataclass(frozen=True)
class Computed:
    """As ``Stored``, for a table that each machine makes as it is read. It saves a round on Spark."""

    program: Program  # The table is its one reply.
    inputs: Sequence[Node]
    convert: ToBatch


@dataclass(frozen=True)
class Snapshot:
    """Another source as it was when read, once: Arrow batches that the executors can read again."""

    number: int
    handle: Any  # The engine's own reference to the batches.
    rows: list[int]  # By task.
    notes: list[dict[str, Any]]  # By task.


Typed = Columnar | Frame | InMemory
Source = Lines | Typed | Numbers | Stored | Computed | Snapshot


class Column(NamedTuple):
    name: str
    kind: pa.DataType | None  # None for a type that Spanhop can only pass on.
    label: str  # The type, as the source's user knows it.
    spark_type: Any = None  # Spark's own type, if Spark read the column.


def columns_in(schema: pa.Schema) -> list[Column]:
    return [Column(field.name, field.type, str(field.type)) for field in schema]


def narrowed(source: Typed, columns: Sequence[Column], positions: Sequence[int]) -> Typed:
    """The source with only the ``columns`` at the ``positions``. Its batches may name them in any way."""
    if isinstance(source, Columnar):
        wanted = [columns[position] for position in positions]
        has_uuids = any(is_uuid(column.kind) for column in wanted)
        return replace(source, wanted=[column.name for column in wanted], has_uuids=has_uuids)
    if isinstance(source, InMemory):
        return InMemory(source.table.select(positions))
    return Frame(by_position(source.frame, positions))


def by_position(frame: DataFrame, positions: Sequence[int]) -> DataFrame:
    """Select columns by their positions, since their names may repeat or hold dots."""
    plain = frame.toDF(*(f"c{i}" for i in range(len(frame.columns))))
    return plain.selectExpr(*(f"c{position} AS column{i}" for i, position in enumerate(positions)))


def union_of(frames: Iterable[DataFrame]) -> DataFrame:
    return functools.reduce(lambda first, second: first.union(second), frames)


def is_dataframe(value: object) -> bool:
    """Whether the value is a DataFrame, classic or of Spark Connect. This does not import pyspark."""
    return any(
        kind.__name__ == "DataFrame" and kind.__module__.startswith("pyspark.sql")
        for kind in type(value).__mro__
    )


def unchanged(batches: Batches) -> Batches:
    return batches


def require_dataframe(value: object, name: str) -> None:
    if not is_dataframe(value):
        raise InputError(f"{name} must be a Spark DataFrame, not {type_name(value)}")
