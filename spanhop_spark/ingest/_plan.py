"""What a reader hands over: a plan that names DataFrames, and says how their batches become edges."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import DataType

from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest._checks import Census, RawEdges
from spanhop_spark.text import Choice, column_options

Parser = Callable[[Iterator[pa.RecordBatch]], Iterator[RawEdges]]


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    choice: Choice = field(default_factory=Choice)
    vertices: str | None = None
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None

    def refuse_columns(self, name: str, format: str) -> None:
        """For formats that fix their columns: a flag that would be ignored is an error."""
        if self.choice.src or self.choice.dst or self.choice.weight:
            raise InputError(
                f"{name} is read as {format}, which has no columns to choose; drop {column_options()}"
            )


@dataclass(frozen=True)
class Part:
    name: str
    frame: DataFrame
    parse: Parser
    ids_are_text: bool = False  # The ids are text that may spell integers.
    batch_rows: int = 2**16
    only_vertices: bool = False  # Its rows are loops that stand for vertices.
    locate: Callable[[str], str | None] | None = None  # Which of its files holds a row with this text?
    # A slower way to read it, if the census asks for one.
    instead: Callable[[Census], Part | None] | None = None


@dataclass(frozen=True)
class ReadPlan:
    name: str
    format: str
    parts: list[Part]
    columns: dict[str, str | None]  # Where src, dst and weight were read from.
    warnings: list[str] = field(default_factory=list)
    id_type: DataType | None = None  # The caller's, if the input has types.
    promised_rows: int | None = None  # By a header.
    # Called once all rows are counted. It raises, or returns warnings.
    audit: Callable[[Census], list[str]] | None = None
    carried: DataType | None = None  # A struct of the columns that go along with each edge.
    vertex_rows: DataFrame | None = None  # The caller's, with their attributes.
    # What the input says of itself. If False, each row is an edge in both directions.
    says_directed: bool | None = None


def edge_list_advice() -> str:
    """For a file that does not fit the format that it was taken for."""
    return f"if it is a plain list of edges, pass {option('format', 'edgelist')}"


def parse_columns(batches: Iterator[pa.RecordBatch]) -> Iterator[RawEdges]:
    """For a frame with the columns src and dst, and perhaps the other fields of ``RawEdges``."""
    for batch in batches:
        columns = dict(zip(batch.schema.names, batch.columns, strict=True))
        yield RawEdges(
            columns["src"],
            columns.get("dst", columns["src"]),
            columns.get("weight"),
            carried=columns.get("carried"),
            reverse_weight=columns.get("reverse_weight"),
            two_way=np.array(columns["two_way"]) if "two_way" in columns else None,
        )


def numbered_vertices(spark: SparkSession, name: str, count: int, file_bytes: int) -> Part:
    """The vertices 1 to ``count`` that a header declares."""
    if count > 10**7 + 1000 * file_bytes:
        raise InputError(f"{name} declares {count:,} vertices, far more than its size makes believable")
    numbers = spark.range(1, count + 1, numPartitions=count // 2**23 + 1)
    return Part(name, numbers.toDF("src"), parse_columns, only_vertices=True)
