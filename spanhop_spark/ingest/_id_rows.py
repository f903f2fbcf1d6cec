"""The rows of a table of ids, on the driver: in their order, a batch at a time, as an index's numbers."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array
from spanhop_spark.engine import (
    Batches,
    Column,
    Columnar,
    Engine,
    Lines,
    Source,
    Typed,
    columns_in,
    explained,
    narrowed,
    plain_column,
    read_here,
    schema_of,
)
from spanhop_spark.errors import InputError, UnknownVertex
from spanhop_spark.index import UNKNOWN, NumberedIndex
from spanhop_spark.ingest._carried_columns import as_doubles, can_be_summed
from spanhop_spark.ingest._id_tables import are_json_lines, open_id_table
from spanhop_spark.ingest._lines import Head, lines_of
from spanhop_spark.ingest._plan import ReadOptions
from spanhop_spark.ingest.formats import first_objects, line_reader, parse_objects, sample_of
from spanhop_spark.store import (
    HADOOP_COMPRESSIONS,
    Files,
    PipedFile,
    PlainFiles,
    compression_of,
    without_compression,
)
from spanhop_spark.text import (
    Choice,
    HeaderInDoubt,
    Rows,
    Sample,
    choose_columns,
    decimal_mark,
    id_column,
    join_rows_in_batches,
    parse_optional_numbers,
    value_columns,
)

_SAMPLED_VALUES = 1000  # Of each column of a text file. They show its decimal mark.
_ONLY_NUMBERS = "all columns but the ids must hold numbers"


@dataclass(frozen=True)
class IdFile:
    """A path, a glob, a URI, or ``-`` for standard input; with the user's word on how it is written."""

    path: str
    header: bool | None = None
    encoding: str | None = None


class IdRows(NamedTuple):
    numbers: list[Array]  # For each column of ids.
    values: list[tuple[str, Array]]  # The other columns by name, if they are wanted. A missing value is NaN.


@dataclass(frozen=True)
class IdReader:
    engine: Engine
    index: NumberedIndex
    width: int = 1  # Columns of ids: 1 for vertices, and 2 for pairs.
    choice: Choice = field(default_factory=Choice)  # Which columns hold a pair.
    with_values: bool = False

    def rows_of_table(self, table: Typed, name: str) -> Iterator[IdRows]:
        """The rows of a caller's table. An id that the index lacks raises UnknownVertex."""
        return self._typed(table, self.engine.columns_of(table), self.engine.batches, name)

    def rows_of_file(self, file: IdFile) -> Iterator[IdRows]:
        with _files_for(self.engine, file.path) as files, explained(f"cannot read {file.path}", InputError):

            def read(source: Source) -> Batches:
                """The source's batches, with no Spark job unless only Spark can read them."""
                if isinstance(source, Lines | Columnar) and not any(
                    each.name.endswith(HADOOP_COMPRESSIONS) for each in source.files
                ):
                    return read_here(source, files)
                return self.engine.batches(source)

            table = open_id_table(self.engine, files, file.path, file.encoding)
            if isinstance(table, list):
                for head in table:
                    name = str(head.file) if len(table) > 1 else file.path
                    yield from self._text(head, read(lines_of([head])), file.header, name)
                return
            if isinstance(table, Columnar):
                table = replace(table, base=None)  # A folder such as ``day=3`` is no column of ids or values.
                columns = columns_in(schema_of(table, files))
            else:
                columns = self.engine.columns_of(table)
            try:
                yield from self._typed(table, columns, read, file.path)
            except UnknownVertex as error:
                raise _unknown(f"{file.path}: row {(error.row or 0) + 1}", error) from None

    def _positions(self, names: Sequence[str] | None, width: int, name: str) -> list[int]:
        """The positions of the wanted columns, with the columns of ids first."""
        if self.width == 2:
            return choose_columns(names, [False] * width, self.choice, name).positions()
        return value_columns(names, width, name) if self.with_values else [id_column(names)]

    def _numbers(self, columns: Sequence[pa.Array], rows_before: int = 0) -> list[Array]:
        """Raises UnknownVertex for the first row that has an unknown id."""
        numbers, unknown = [], []
        for column in columns[: self.width]:
            try:
                numbers.append(self.index.numbers(column))
            except UnknownVertex as error:
                unknown.append(UnknownVertex(error.vertex, rows_before + (error.row or 0)))
        if unknown:
            raise min(unknown, key=lambda error: error.row or 0)
        return numbers

    def _typed(
        self, table: Typed, columns: Sequence[Column], read: Callable[[Source], Batches], name: str
    ) -> Iterator[IdRows]:
        if not columns:
            raise InputError(f"{name}: there is no column of ids")
        positions = self._positions([column.name for column in columns], len(columns), name)
        others = [columns[position] for position in positions[self.width :]]
        for other in others:
            if not can_be_summed(other.kind):
                raise InputError(f"{name}: the column {other.name} is {other.label}, but {_ONLY_NUMBERS}")
        before = 0
        for batch in filter(len, read(narrowed(table, columns, positions))):
            cells = list(map(plain_column, batch.columns))
            values = (as_doubles(each).to_numpy(zero_copy_only=False) for each in cells[self.width :])
            named = [(other.name, each) for other, each in zip(others, values, strict=True)]
            yield IdRows(self._numbers(cells, before), named)
            before += len(batch)

    def _text(self, head: Head, batches: Batches, header: bool | None, name: str) -> Iterator[IdRows]:
        for warning in head.warnings:
            logging.getLogger("spanhop").warning(warning)
        names, delimiter, parsed = self._parsed(head, batches, header, name)
        # Excel and JSON always write a decimal point.
        marks: dict[str, str | None] = dict.fromkeys(names, "." if head.in_memory or not delimiter else None)
        rows_before = 0
        for rows, lines in parsed:

            def place(row: int, before: int = rows_before, lines: Array = lines) -> str:
                return f"{name}: row {before + row + 1} (line {lines[row] + 1})"

            is_missing = [pc.binary_length(ids).to_numpy() == 0 for ids in rows.columns[: self.width]]
            for fault, is_bad in (rows.faults | {"lacks a vertex id": np.any(is_missing, axis=0)}).items():
                for row in np.flatnonzero(is_bad)[:1].tolist():
                    raise InputError(f"{place(row)} {fault}: {rows.text(row)[:200]!r}")
            values = []
            for column, texts in list(zip(names, rows.columns, strict=True))[self.width :]:
                marks[column] = marks[column] or _decimal_mark(texts, delimiter, name, column)
                numbers, is_bad = parse_optional_numbers(texts, marks[column])
                for row in np.flatnonzero(is_bad)[:1].tolist():
                    text = texts[row].as_py()[:80]
                    raise InputError(f"{place(row)} has {text!r} in the column {column}; {_ONLY_NUMBERS}")
                values.append((column, numbers))
            try:
                vertices = self._numbers(rows.columns)
            except UnknownVertex as error:
                raise _unknown(place(error.row or 0), error) from None
            if len(lines):
                yield IdRows(vertices, values)
            rows_before += len(lines)

    def _parsed(
        self, head: Head, batches: Batches, header: bool | None, name: str
    ) -> tuple[list[str], str, Iterator[tuple[Rows, Array]]]:
        """The names of the wanted columns, any delimiter, and the rows with the line on which each starts."""
        if are_json_lines([head]):
            keys = first_objects(name, [head])[1]
            keys = [keys[position] for position in self._positions(keys, len(keys), name)]
            parsed = (
                parse_objects(batch["line"], head.encoding, name, keys, self.width) for batch in batches
            )
            return keys, "", _numbered(parsed)
        sample = self._sample(head, header)
        dialect = sample.dialect
        positions = self._positions(dialect.header, dialect.width, name)
        reader = line_reader(name, head, sample, positions, self.width)
        decoded = join_rows_in_batches((reader.decode(batch["line"]) for batch in batches), dialect.delimiter)
        names = [dialect.header[i] if dialect.header else f"column{i + 1}" for i in positions]
        return names, dialect.delimiter, _numbered(reader.parse(*each) for each in decoded)

    def _sample(self, head: Head, header: bool | None) -> Sample:
        """Unlike in a graph's file, the index can say here whether the first row holds vertices."""

        def look(header: bool | None) -> Sample:
            options = ReadOptions("xlsx" if head.in_memory else None, self.choice, header=header)
            return sample_of(head, options, self.width)

        headless = look(header=False)
        are_vertices = [self.index.ids.find(text) != UNKNOWN for text in next(iter(headless.rows), [])]
        if header is None and all(are_vertices[: self.width]) and not self.choice.names():
            return headless
        try:
            return look(header)
        except HeaderInDoubt:
            return look(not any(are_vertices))


@contextmanager
def _files_for(engine: Engine, path: str) -> Iterator[Files]:
    """A path that exists on the driver's own disk means that file, whatever the engine's file system is."""
    if path == "-":
        yield PipedFile(sys.stdin.buffer, path)
    elif not os.path.exists(path):
        yield engine.files
    elif os.path.isdir(path) or (os.path.isfile(path) and not _is_gzip_with_no_ending(path)):
        yield PlainFiles()
    else:
        with open(path, "rb") as stream:
            yield PipedFile(stream, path)


def _is_gzip_with_no_ending(path: str) -> bool:
    """A gzip file of ids is known by its content, whereas a graph's file needs the ending .gz."""
    with open(path, "rb") as file:
        return compression_of(file.read(2)) == "gz" and path == without_compression(path)


def _numbered(batches: Iterator[Rows]) -> Iterator[tuple[Rows, Array]]:
    """Each batch with the line, from 0, on which each of its rows starts."""
    before = 0
    for rows in batches:
        breaks = pc.count_substring(rows.lines, "\n").to_numpy()  # Inside quoted fields.
        yield rows, before + rows.numbers + np.cumsum(breaks) - breaks
        before += rows.given + int(breaks.sum())


def _unknown(place: str, error: UnknownVertex) -> InputError:
    return InputError(f"{place} names {error.vertex!r}, which is no vertex of the index")


def _decimal_mark(texts: pa.Array, delimiter: str, name: str, column: str) -> str | None:
    try:
        return decimal_mark(texts[:_SAMPLED_VALUES].to_pylist(), delimiter, name)
    except InputError:
        raise InputError(
            f"{name}: the numbers in the column {column} may have a decimal mark or a thousands separator; "
            "write them with no separator, or save the table as Parquet"
        ) from None
