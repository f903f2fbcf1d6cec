"""What a reader hands over: DataFrames, and how their batches become edges."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import DataType

from spanhop_spark.ingest._checks import Census, RawEdges
from spanhop_spark.text._columns import Choice

Parser = Callable[[Iterator[pa.RecordBatch]], Iterator[RawEdges]]


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    choice: Choice = field(default_factory=Choice)
    vertices: str | None = None
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Part:
    name: str
    frame: DataFrame
    parse: Parser
    spelled: bool = False  # The ids are text that may spell integers.
    batch_rows: int = 2**16
    only_vertices: bool = False  # Its rows are loops that stand for vertices.
    locate: Callable[[str], str | None] | None = None  # Which of its files holds a row with this text?
    audit: Callable[[Census], list[str]] | None = None  # Raises, or warns, after all rows are counted.


@dataclass(frozen=True)
class Source:
    name: str
    format: str
    parts: list[Part]
    columns: dict[str, str | None]  # Where src, dst and weight were read from.
    warnings: list[str] = field(default_factory=list)
    id_type: DataType | None = None  # The caller's, if the input has types.
