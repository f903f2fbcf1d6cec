"""What a reader hands over: a plan that names sources, and says how their batches become edges."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from spanhop_spark.engine import Batches, Column, Engine, InMemory, Numbers, Source, Typed
from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest._carried_columns import Carry
from spanhop_spark.ingest._checks import Census, RawEdges
from spanhop_spark.text import Choice, column_options, end_options

Parser = Callable[[Iterator[pa.RecordBatch]], Iterator[RawEdges]]


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    choice: Choice = field(default_factory=Choice)
    vertices: str | None = None
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    carry: Carry = ()

    def refuse_ends(self, name: str, format: str) -> None:
        if self.choice.src or self.choice.dst:
            raise InputError(
                f"{name} is read as {format}, which says what an edge's ends are; drop {end_options()}"
            )

    def refuse_columns(self, name: str, format: str) -> None:
        """For formats that fix their columns: a flag that would be ignored is an error."""
        if self.choice.src or self.choice.dst or self.choice.weight:
            raise InputError(
                f"{name} is read as {format}, which has no columns to choose; drop {column_options()}"
            )


@dataclass(frozen=True)
class Part:
    name: str
    source: Source
    parse: Parser
    ids_are_text: bool = False  # The ids are text that may spell integers.
    batch_rows: int = 2**16
    only_vertices: bool = False  # Its rows are loops that stand for vertices.
    # Finds which of the part's files holds a row with a given text.
    locate: Callable[[Engine, str], str | None] | None = None
    # A slower way to read it, if the census asks for one.
    instead: Callable[[Census], Part | None] | None = None


@dataclass(frozen=True)
class ReadPlan:
    name: str
    format: str
    parts: list[Part | Callable[[Engine], Part]]  # A function if the engine must look the files over first.
    columns: dict[str, str | None]  # Where src, dst and weight were read from.
    warnings: list[str] = field(default_factory=list)
    id_type: str | None = None  # The caller's type of ids, as Spark spells it, if the input has types.
    promised_rows: int | None = None  # The number of rows that a header declares.
    # Called once all rows are counted. It raises, or returns warnings.
    audit: Callable[[Census], list[str]] | None = None
    carried: Sequence[Column] = ()  # The columns that go along with each edge.
    vertex_rows: Typed | None = None  # The caller's table of vertices, with their attributes.
    # What the input says of itself. If False, each row is an edge in both directions.
    says_directed: bool | None = None
    merges_floats: bool = True  # Whether 7.0 is the id 7, if all ids are whole numbers.


def edge_list_advice() -> str:
    """Advice for a file that does not fit the format that it was taken for."""
    return f"if it is a plain list of edges, pass {option('format', 'edgelist')}"


def numbered_vertices(name: str, count: int, file_bytes: int) -> Part:
    """The vertices 1 to ``count`` that a header declares."""
    if count > 10**7 + 1000 * file_bytes:
        raise InputError(f"{name} declares {count:,} vertices, far more than its size makes believable")
    return Part(name, Numbers(1, count + 1, tasks=count // 2**23 + 1), _parse_vertices, only_vertices=True)


def listed_vertices(name: str, ids: pa.Array, ids_are_text: bool = True) -> Part:
    return Part(name, InMemory(pa.table({"id": ids})), _parse_vertices, ids_are_text, only_vertices=True)


def _parse_vertices(batches: Batches) -> Iterator[RawEdges]:
    return (RawEdges(batch[0], batch[0], None) for batch in batches)
