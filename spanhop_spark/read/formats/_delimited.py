"""CSV, TSV and edge lists. The driver reads each file's head; the executors parse the rest."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.engine import Batches, Engine
from spanhop_spark.errors import InputError, option
from spanhop_spark.read import _lines
from spanhop_spark.read._census import Census
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import Cells, Field, GraphTables, InputTable, Reader, numbered_vertices
from spanhop_spark.read.formats._hints import Hints, commented_names, read_hints
from spanhop_spark.settings import ReadOptions
from spanhop_spark.text import (
    BLANKS,
    HeaderInDoubt,
    LineReader,
    Sample,
    is_number,
    join_rows_in_batches,
    known_ends,
    simplify,
    sniff,
)

# The ends and the weight, in the formats that fix them for four columns with no header.
_OF_FOUR_COLUMNS = {"cedge": ((1, 2), 3), "konect": ((0, 1), 2)}
_MOST_SAMPLED = 10_000  # Rows of files that are read together.


def read_delimited(name: str, heads: Sequence[Head], options: ReadOptions) -> GraphTables:
    """Files that are written alike are one table."""
    samples = _samples_with_content(heads, options)
    _refuse_other_tables(name, samples)
    hints = sum((read_hints(str(head.file), head.lines) for head in heads), Hints())
    groups: dict[object, list[tuple[Head, Sample]]] = {}
    for head, sample in samples:
        if options.header is None:
            _refuse_numbered_columns(head, sample)
        hints += Hints(rows=sample.promised_rows)
        groups.setdefault((head.encoding, sample.dialect), []).append((head, sample))
    tables = [_as_edges(name, group, options, hints) for group in groups.values()]
    size = sum(head.file.size for head in heads)
    has_commas = {table.delimiter for table in tables} - {BLANKS, "\t"}
    is_one_bare_list = len(samples) == 1 and options.header is None
    return GraphTables(
        "csv" if options.format == "edgelist" and has_commas else str(options.format),
        tables,
        [numbered_vertices(name, hints.vertices, size)] if hints.vertices else [],
        hints.says_directed,
        hints.rows,
        _count_line_audit(name, samples[0][1]) if is_one_bare_list else None,
        hints.warnings + [warning for head in heads for warning in head.warnings],
        ("L", "R") if hints.bipartite else ("", ""),
    )


def _as_edges(
    name: str, group: Sequence[tuple[Head, Sample]], options: ReadOptions, hints: Hints
) -> InputTable:
    heads, sample = [head for head, _ in group], group[0][1]
    rows = [row for _, each in group for row in each.rows[: max(_MOST_SAMPLED // len(group), 1)]]
    table = _table(str(heads[0].file) if len(heads) == 1 else name, heads, replace(sample, rows=rows))
    if table.has_header:
        return table
    if options.header is None:
        table = replace(table, comment=commented_names(heads[0].lines, sample.dialect))
    width, choice = len(table.fields), options.choice
    if options.format in ("konect", "cedge", "ldbc") and not (choice.src or choice.dst):
        ends, weight = _OF_FOUR_COLUMNS.get(options.format, ((0, 1), None)) if width == 4 else ((0, 1), None)
        table = replace(table, ends=ends, weight=weight, comment=()) if weight or width in (2, 3) else table
    return replace(table, no_length=hints.meaning)


def delimited_ids(
    name: str, head: Head, options: ReadOptions, width: int, is_vertex: Callable[[str], bool] | None
) -> InputTable:
    """A file with ``width`` columns of ids. An index can say whether its first row holds vertices."""

    def look(header: bool | None) -> Sample:
        return _sample_of(head, replace(options, header=header), width)

    if options.header is not None or is_vertex is None:
        return _table(name, [head], look(options.header))
    headless = look(header=False)
    are_vertices = list(map(is_vertex, headless.first_row))
    if all(are_vertices[:width]) and not options.choice.names():
        return _table(name, [head], headless)
    try:
        return _table(name, [head], look(None))
    except HeaderInDoubt:
        return _table(name, [head], look(not any(are_vertices)))


def _table(name: str, heads: Sequence[Head], sample: Sample) -> InputTable:
    dialect = sample.dialect
    names = dialect.header or [f"column {i + 1}" for i in range(dialect.width)]
    fields = [Field(label, [row[i] for row in sample.rows]) for i, label in enumerate(names)]

    def reader(positions: Sequence[int], ids: int) -> Reader:
        named_ids = not all(
            is_number(text) for position in positions[:ids] for text in sample.column(position)
        )
        lines = LineReader(name, heads[0].encoding, dialect, tuple(positions), named_ids, ids=ids)
        locate = partial(_file_with, heads) if len(heads) > 1 else None
        quick = Reader(_lines.lines_of(heads), partial(_cut, lines, False), _lines.batch_rows(heads), locate)
        if dialect.delimiter == BLANKS:  # A quoted field holds no line break here.
            return quick
        whole = _lines.lines_of(heads, whole_files=True)
        return replace(quick, in_order=replace(quick, source=whole, cut=partial(_cut, lines, True)))

    decimal = "." if heads[0].in_memory else None  # A sheet's numbers are written out with a point.
    return InputTable(
        name, fields, reader, bool(dialect.header), delimiter=dialect.delimiter, decimal=decimal
    )


def _cut(reader: LineReader, joins_lines: bool, batches: Batches) -> Iterator[Cells]:
    decoded: Iterator[pa.Array] = (reader.decode(batch["line"]) for batch in batches)
    if joins_lines:
        decoded = join_rows_in_batches(decoded, reader.dialect.delimiter)
    return _lines.as_cells(map(reader.parse, decoded), may_span_lines=joins_lines)


def _file_with(heads: Sequence[Head], engine: Engine, row: str) -> str | None:
    wanted = pa.scalar(row.encode(heads[0].encoding, "replace"))

    def look(batches: Batches, notes: dict[str, Any]) -> Batches:
        for batch in batches:
            for file in batch["file"].filter(pc.equal(batch["line"], wanted))[:1].to_pylist():
                notes.setdefault("file", file)
        return iter(())

    all_notes = engine.snapshot(_lines.lines_of(heads, with_file=True), look, _lines.batch_rows(heads)).notes
    return next((re.sub(r"^file:/+", "/", unquote(notes["file"])) for notes in all_notes if notes), None)


def _sample_of(head: Head, options: ReadOptions, least_width: int) -> Sample:
    _lines.check_line_lengths(head)
    return sniff(
        head.lines,
        str(head.file),
        delimiter="\t" if options.format == "tsv" or head.in_memory else None,
        header=options.header,
        expected=options.choice.names(),
        least_width=least_width,
    )


def _samples_with_content(heads: Sequence[Head], options: ReadOptions) -> list[tuple[Head, Sample]]:
    """Each file's head and sample, but for files that hold nothing but comments."""
    samples = ((head, _sample_of(head, options, least_width=2)) for head in heads)
    return [
        (head, sample)
        for head, sample in samples
        if sample.rows or sample.dialect.header or head.is_partial or sample.has_bad_rows
    ]


def _refuse_numbered_columns(head: Head, sample: Sample) -> None:
    """pandas heads its columns 0, 1, 2. That row is an edge only if the next follows it in order."""
    numbering = [str(number) for number in range(sample.dialect.width)]
    if sample.rows[:1] != [numbering] or re.split(r"[,;|\t]", head.lines[0].strip()) != numbering:
        return
    if sample.rows[1:] and sample.rows[1][:2] not in (["0", "2"], ["1", "0"], ["1", "2"]):
        raise InputError(
            f"{head.file}: the first row, {head.lines[0].strip()}, may be an edge, or number the columns as "
            f"pandas does; pass {option('header', False)} or {option('header', True)}"
        )


def _count_line_audit(name: str, sample: Sample) -> Callable[[Census], list[str]] | None:
    """A first line "n m" passes for an edge, and only the number of rows gives it away."""
    ids = [field for row in sample.rows for field in row]
    if sample.dialect.header or sample.dialect.width != 2 or len(ids) < 8:
        return None
    if not all(re.fullmatch(r"\d{1,18}", each) for each in ids):
        return None
    vertices, edges, *rest = map(int, ids)

    def audit(census: Census) -> list[str]:
        if max(rest) <= vertices and census.all_rows - 1 == edges:
            raise InputError(
                f"{name}: the first line, {vertices} {edges}, may count the vertices and edges; if so pass "
                f"{option('header', True)}, or {option('format', 'metis')} if the other lines list "
                f"neighbours; if it is an edge, pass {option('header', False)}"
            )
        return []

    return audit


def _refuse_other_tables(name: str, samples: Sequence[tuple[Head, Sample]]) -> None:
    """A folder may hold a table of vertices beside its edges."""

    def kind(head: Head, sample: Sample) -> object:
        header = sample.dialect.header
        if header and known_ends(header):
            return "edges"
        if re.search(r"(?<![a-z])(nodes?|vertex|vertices)(?![a-z])", head.name.lower()):
            return "vertices"
        return frozenset(map(simplify, header)) if header else None

    kinds = {kind(head, sample): head.file for head, sample in samples}
    # Only the first piece of a file that was split has the header.
    if len(kinds.keys() - {None}) > 1 or ("vertices" in kinds and len(kinds) > 1):
        first, second = [file for kind, file in kinds.items() if kind or len(kinds) == 2][:2]
        raise InputError(
            f"{name}: {first} and {second} seem to be different tables, since their headers or names "
            "differ; name the edges alone, with a glob if need be, and a file of vertices with "
            f"{option('vertices')}"
        )
