"""What every format yields: tables, whose columns can be read as Arrow batches. No column has a role yet."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array
from spanhop_spark.engine import Batches, Column, Engine, InMemory, Numbers, Source, Typed, narrowed
from spanhop_spark.engine.files import plain_column, plain_type
from spanhop_spark.errors import InputError
from spanhop_spark.read._census import Census
from spanhop_spark.text import decimal_mark

SAMPLE_ROWS = 1000


class Cells(NamedTuple):
    """A batch of rows, with the columns that were asked for."""

    columns: list[pa.Array]
    faults: Mapping[str, Array] = {}  # What is wrong, as "a row ...", and with which rows.
    text: Callable[[int], str] | None = None  # A row as the user wrote it.
    lines: Array | None = None  # The line, from 0, on which each row starts, if one task reads its file.


@dataclass(frozen=True)
class Reader:
    """A source, which any engine can read, and how its batches become cells."""

    source: Source
    cut: Callable[[Batches], Iterator[Cells]]
    batch_rows: int = 2**16
    locate: Callable[[Engine, str], str | None] | None = None  # Finds the file that has a row with this text.
    in_order: Reader | None = None  # A slower one, for rows that may span lines: one task reads each file.
    after_counting: Callable[[Engine], Reader] | None = None  # The one to use, if files need a first look.


@dataclass(frozen=True)
class Field:
    """A column, or a field inside one."""

    name: str
    sample: Sequence[str] | None = None  # Its first cells as text, where those are at hand.
    kind: pa.DataType | None = field(default_factory=pa.string)
    label: str = "text"  # The type, as the table's user knows it.
    column: Column | None = None  # In a typed table, unless this is a field inside a column.


@dataclass(frozen=True)
class InputTable:
    name: str
    fields: Sequence[Field]
    # Given the positions of the wanted columns, and how many of them, at their start, hold ids.
    reader: Callable[[Sequence[int], int], Reader]
    has_header: bool = True  # If not, the fields have the names "column 1", "column 2" and so on.
    is_typed: bool = False  # If so, ids keep their type. Otherwise text that spells an integer is one.
    ends: tuple[int, int] | None = None  # The columns that the format says are an edge's ends.
    weight: int | None = None  # The column that it says is the weight.
    two_way: int | None = None  # The column that it says is true for an edge that leads both ways.
    no_length: str | None = None  # What the format says of the third column, if that holds no lengths.
    comment: Sequence[str] = ()  # The fields of the comment above a table with no header.
    delimiter: str | None = None  # That of delimited text, whose decimal mark must be found.
    decimal: str | None = None  # The mark, if the format fixes it.

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.fields]

    def sample(self, position: int) -> list[str]:
        """The first cells of a column, but for the empty ones."""
        return list(filter(None, self.fields[position].sample or ()))

    def decimal_mark(self, positions: Sequence[int], stated: str | None) -> str | None:
        """The decimal mark of the numbers in these columns; None if they show none."""
        if stated or self.delimiter is None or self.decimal:
            return stated or self.decimal
        numbers = [text for position in positions for text in self.sample(position)]
        return decimal_mark(numbers, self.delimiter, self.name)


@dataclass(frozen=True)
class GraphTables:
    """A graph's tables, and what its format says of the whole."""

    format: str
    edges: Sequence[InputTable]
    vertices: Sequence[InputTable] = ()  # Each has one column.
    says_directed: bool | None = None  # If False, each row is an edge in both directions.
    promised_rows: int | None = None  # The number of rows that a header declares.
    audit: Callable[[Census], list[str]] | None = None  # Once all rows are counted, it raises or warns.
    warnings: Sequence[str] = ()
    prefixes: tuple[str, str] = ("", "")  # For the ids of each end, where two kinds of vertex share numbers.
    merges_floats: bool = True  # Whether 7.0 is the id 7, if all ids are whole numbers.


def typed_table(name: str, source: Typed, columns: Sequence[Column]) -> InputTable:
    """A DataFrame, a table in memory, or Parquet and its like. The fields of structs follow the columns."""
    fields, paths = [], []

    def add_inner(outer: Field, path: tuple[int, ...]) -> None:
        for i, inner in enumerate(outer.kind if outer.kind and pa.types.is_struct(outer.kind) else ()):
            kind = plain_type(inner.type)
            fields.append(Field(f"{outer.name}.{inner.name}", None, kind, str(kind)))
            paths.append((*path, i))
            add_inner(fields[-1], paths[-1])

    for i, column in enumerate(columns):
        sample = sample_of(source.table.column(i)) if isinstance(source, InMemory) else None
        fields.append(
            Field(column.name, sample, column.kind and plain_type(column.kind), column.label, column)
        )
        paths.append((i,))
    for i in range(len(columns)):
        add_inner(fields[i], paths[i])

    def reader(positions: Sequence[int], _: int) -> Reader:
        outer = list(dict.fromkeys(paths[position][0] for position in positions))
        wanted = [(outer.index(paths[position][0]), *paths[position][1:]) for position in positions]
        return Reader(narrowed(source, columns, outer), partial(_typed_cells, wanted))

    return InputTable(name, fields, reader, is_typed=True)


def _typed_cells(paths: Sequence[tuple[int, ...]], batches: Batches) -> Iterator[Cells]:
    for batch in batches:
        columns = (pc.struct_field(batch[at], list(inner)) if inner else batch[at] for at, *inner in paths)
        yield Cells(list(map(plain_column, columns)))


def sample_of(column: pa.Array | pa.ChunkedArray) -> list[str] | None:
    kind = plain_type(column.type)
    if kind != pa.string() and not pa.types.is_integer(kind):
        return None
    return ["" if cell is None else str(cell).strip() for cell in column[:SAMPLE_ROWS].to_pylist()]


def parsed_table(
    name: str, columns: Sequence[tuple[str, Any]], faults: Mapping[str, Array] = {}, **facts: Any
) -> InputTable:
    """What the driver has parsed: named columns of text or arrays. ``facts`` are the table's."""
    arrays = [_as_column(values, name) for _, values in columns]
    fields = [
        Field(label, sample_of(array), array.type, str(array.type))
        for (label, _), array in zip(columns, arrays, strict=True)
    ]

    def reader(positions: Sequence[int], _: int) -> Reader:
        wanted = [*(arrays[position] for position in positions), *faults.values()]
        table = pa.table(wanted, list(map(str, range(len(wanted)))))
        return Reader(InMemory(table), partial(_parsed_cells, len(positions), list(faults)))

    return InputTable(name, fields, reader, **facts)


def _parsed_cells(width: int, faults: Sequence[str], batches: Batches) -> Iterator[Cells]:
    for batch in batches:
        yield Cells(
            batch.columns[:width], dict(zip(faults, map(np.array, batch.columns[width:]), strict=True))
        )


def _as_column(values: Any, name: str) -> pa.Array:
    if isinstance(values, pa.Array):
        return values
    try:
        return pa.array(values, None if isinstance(values, np.ndarray) else pa.string())
    except UnicodeEncodeError as error:
        raise InputError(
            f"{name} has an escape that stands for no character: {error.object[:80]!r}"
        ) from None


def listed_vertices(name: str, ids: Any) -> InputTable:
    return parsed_table(name, [("id", ids)])


def numbered_vertices(name: str, count: int, file_bytes: int) -> InputTable:
    """The vertices 1 to ``count`` that a header declares."""
    if count > 10**7 + 1000 * file_bytes:
        raise InputError(f"{name} declares {count:,} vertices, far more than its size makes believable")
    numbers = Numbers(1, count + 1, tasks=count // 2**23 + 1)
    return fixed_table(name, ["id"], Reader(numbers, partial(_parsed_cells, 1, ())))


def fixed_table(name: str, names: Sequence[str], reader: Reader) -> InputTable:
    """A format whose ``reader`` cuts all at once: one column of vertices, or two ends and any weight."""

    def narrowed_reader(own: Reader, positions: Sequence[int]) -> Reader:
        counted = own.after_counting
        return replace(
            own,
            cut=partial(_picked, own.cut, positions),
            after_counting=counted and (lambda engine: narrowed_reader(counted(engine), positions)),
        )

    return InputTable(
        name,
        [Field(each, ()) for each in names],
        lambda positions, _: narrowed_reader(reader, positions),
        ends=(0, 1) if names[1:] else None,
        weight=2 if names[2:] else None,
    )


def _picked(
    cut: Callable[[Batches], Iterator[Cells]], positions: Sequence[int], batches: Batches
) -> Iterator[Cells]:
    for cells in cut(batches):
        yield cells._replace(columns=[cells.columns[position] for position in positions])
