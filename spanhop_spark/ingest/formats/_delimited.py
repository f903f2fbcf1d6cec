"""Edges from CSV, TSV and edge lists. The driver reads each file's head; the executors parse the rest."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.engine import Batches, Engine
from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest import _lines
from spanhop_spark.ingest._carried_columns import columns_of_numbers, parse_carried, positions_to_carry
from spanhop_spark.ingest._checks import Census, RawEdges
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import Part, ReadOptions, ReadPlan, numbered_vertices
from spanhop_spark.ingest.formats._doubts import (
    refuse_other_tables,
    suspect_arrangement,
    suspect_count_line,
    suspect_weights,
)
from spanhop_spark.ingest.formats._hints import Hints, read_hints, usual_columns
from spanhop_spark.text import (
    BLANKS,
    UNCLOSED,
    Columns,
    LineReader,
    Sample,
    choose_columns,
    decimal_mark,
    end_options,
    id_column,
    id_space,
    is_number,
    join_rows_in_batches,
    known_ends,
    sniff,
)

_FIXED = ("konect", "cedge", "ldbc")  # Formats that say what each column is.


@dataclass(frozen=True)
class EdgeParser:
    reader: LineReader
    decimal: str | None = None
    prefixes: tuple[str, str] = ("", "")  # For the ids of each end, where two kinds of vertex share numbers.
    line_breaks_in_quotes: bool = False
    roles: tuple[str, ...] = ("src", "dst", "weight")  # The roles of the reader's first columns.
    carried: tuple[tuple[str, int], ...] = ()  # Each carried column's name, and its place in the reader's.

    def __call__(self, batches: Iterator[pa.RecordBatch]) -> Iterator[RawEdges]:
        decoded: Iterator[tuple[pa.Array, bool]] = (self.reader.decode(batch["line"]) for batch in batches)
        if self.line_breaks_in_quotes:
            decoded = join_rows_in_batches(decoded, self.reader.dialect.delimiter)
        for lines, garbled in decoded:
            rows = self.reader.parse(lines, garbled)
            columns = dict(zip(self.roles, rows.columns, strict=False))
            src, dst = columns["src"], columns.get("dst", columns["src"])
            if any(self.prefixes):
                src, dst = map(_with_prefix, self.prefixes, (src, dst))
            carried, faults = parse_carried(
                {name: rows.columns[at] for name, at in self.carried}, self.decimal
            )
            yield RawEdges(
                src,
                dst,
                columns.get("weight"),
                rows.text,
                rows.faults | faults,
                self.decimal,
                carried,
                reverse_weight=columns.get("reverse_weight"),
                directions=columns,
            )


def read_delimited(name: str, heads: Sequence[Head], options: ReadOptions) -> ReadPlan:
    """Files that are written alike are read together."""
    samples = _samples_with_content(heads, options)
    refuse_other_tables(name, samples)
    hints = sum((read_hints(str(head.file), head.lines) for head in heads), Hints())
    column_labels: dict[str, str | None] = {"src": "column 1", "dst": "column 2", "weight": None}
    groups: dict[EdgeParser, list[Head]] = {}
    carried_names: list[str] = []
    warnings = hints.warnings + [warning for head in heads for warning in head.warnings]
    if has_id_spaces := _has_id_spaces([sample for _, sample in samples], options):
        warnings.append(
            f"{name}: its kinds of vertex are numbered apart, so each id is named with its kind, "
            f"as in Kind:7; to take the ids as they are, name the columns with {end_options()}"
        )
    for head, sample in samples:
        dialect, file = sample.dialect, str(head.file)
        columns = choose_columns(dialect.header, sample.numeric(), usual_columns(options, sample), file)
        if groups and (column_labels["weight"] is None) != (columns.weight is None):
            raise InputError(
                f"{name}: only some of the files have weights, unlike {file}; "
                f"pass {option('unweighted', True)}"
            )
        column_labels = column_labels if groups else columns.describe(dialect.header)
        spare = (
            i for i, is_numeric in enumerate(sample.numeric()) if is_numeric and i not in columns.positions()
        )
        carried = positions_to_carry(options.carry, dialect.header, dialect.width, spare, file)
        if groups and list(carried.values()) != carried_names:
            raise InputError(f"{name}: the files differ in the names of the columns to carry, as {file} does")
        carried_names = list(carried.values())
        numbers = [
            text for position in (*columns.positions()[2:], *carried) for text in sample.column(position)
        ]
        decimal = options.decimal or decimal_mark(numbers, dialect.delimiter, file)
        warnings += _doubts_about(head, sample, columns, hints, options)
        hints += Hints(rows=sample.promised_rows)
        positions = columns.by_role()
        wanted = list(dict.fromkeys([*positions.values(), *carried]))
        reader = replace(line_reader(name, head, sample, wanted, ids=2), strict=len(columns.positions()))
        places = tuple((own, wanted.index(position)) for position, own in carried.items())
        prefixes = _id_prefixes(dialect.header, columns, hints, has_id_spaces)
        parser = EdgeParser(reader, decimal, prefixes, roles=tuple(positions), carried=places)
        groups.setdefault(parser, []).append(head)

    parts = [_part(parser, group) for parser, group in groups.items()]
    if hints.vertices:
        parts.append(numbered_vertices(name, hints.vertices, sum(head.file.size for head in heads)))
    delimiters = {parser.reader.dialect.delimiter for parser in groups}
    format = "csv" if options.format == "edgelist" and delimiters - {BLANKS, "\t"} else str(options.format)
    audit = suspect_count_line(name, samples[0][1]) if len(samples) == 1 else None
    return ReadPlan(
        name,
        format,
        [*parts],
        column_labels,
        list(dict.fromkeys(warnings))[:5],
        promised_rows=hints.rows,
        audit=audit,
        carried=columns_of_numbers(carried_names),
        says_directed=hints.says_directed,
    )


def _samples_with_content(heads: Sequence[Head], options: ReadOptions) -> list[tuple[Head, Sample]]:
    """Each file's head and sample, but for files that hold nothing but comments."""
    samples = ((head, sample_of(head, options, least_width=2)) for head in heads)
    return [
        (head, sample)
        for head, sample in samples
        if sample.rows or sample.dialect.header or head.is_partial or sample.has_bad_rows
    ]


def _doubts_about(
    head: Head, sample: Sample, columns: Columns, hints: Hints, options: ReadOptions
) -> list[str]:
    """Warnings that a file's columns may have been misread. A strong doubt raises."""
    warnings = [] if options.format in _FIXED else suspect_arrangement(head, sample, columns, options)
    warnings += suspect_weights(str(head.file), sample, columns, options.choice)
    if hints.meaning and columns.weight == 2 and not options.choice.weight:
        warnings.append(
            f"{head.file}: column 3 {hints.meaning}, but was read as lengths; "
            f"{option('unweighted', True)} ignores it"
        )
    return warnings


def _id_prefixes(
    header: Sequence[str] | None, columns: Columns, hints: Hints, has_id_spaces: bool
) -> tuple[str, str]:
    """What goes before the ids of each end, where two kinds of vertex share numbers."""
    if has_id_spaces and header:
        src_space, dst_space = id_space(header[columns.src]), id_space(header[columns.dst])
        return f"{src_space}:" if src_space else "", f"{dst_space}:" if dst_space else ""
    return ("L", "R") if hints.bipartite else ("", "")


def _has_id_spaces(samples: Sequence[Sample], options: ReadOptions) -> bool:
    """Whether Neo4j's headers put the ends in several spaces, and the user has not chosen the columns."""
    headers = [header for sample in samples if (header := sample.dialect.header) and known_ends(header)]
    spaces = {id_space(header[end]) for header in headers for end in known_ends(header)[0]}
    return len(spaces) > 1 and not (options.choice.src or options.choice.dst)


def _with_prefix(prefix: str, ids: pa.Array) -> pa.Array:
    """A missing id stays missing."""
    joined = pc.binary_join_element_wise(pa.scalar(prefix, ids.type), ids, pa.scalar("", ids.type))
    return pc.if_else(pc.equal(pc.binary_length(ids), 0), ids, joined)


def read_vertex_list(head: Head, options: ReadOptions) -> Part:
    sample = sample_of(head, options, least_width=1)
    reader = line_reader(str(head.file), head, sample, [id_column(sample.dialect.header)], ids=1)
    return replace(_part(EdgeParser(reader), [head]), only_vertices=True)


def sample_of(head: Head, options: ReadOptions, least_width: int) -> Sample:
    _lines.check_line_lengths(head)
    return sniff(
        head.lines,
        str(head.file),
        delimiter="\t" if options.format in ("tsv", "xlsx") else None,
        header=options.header,
        expected=options.choice.names() if least_width > 1 else (),
        least_width=least_width,
    )


def line_reader(name: str, head: Head, sample: Sample, positions: Sequence[int], ids: int) -> LineReader:
    """A reader of the columns at ``positions``, of which the first ``ids`` hold vertex ids."""
    named_ids = not all(is_number(field) for position in positions[:ids] for field in sample.column(position))
    return LineReader(name, head.encoding, sample.dialect, tuple(positions), named_ids)


def _part(parser: EdgeParser, heads: Sequence[Head]) -> Part:
    name = str(heads[0].file) if len(heads) == 1 else parser.reader.name
    parser = replace(parser, reader=replace(parser.reader, name=name))

    def unsplit(census: Census) -> Part | None:
        """A quoted field may hold line breaks. Then no file can be cut into pieces for several tasks."""
        if (
            UNCLOSED not in census.faults
            or parser.line_breaks_in_quotes
            or parser.reader.dialect.delimiter == BLANKS
        ):
            return None
        whole = _part(replace(parser, line_breaks_in_quotes=True), heads)
        return replace(whole, only_vertices=len(parser.reader.wanted) == 1)

    lines = _lines.lines_of(heads, whole_files=parser.line_breaks_in_quotes)
    batch_rows = _lines.batch_rows(heads)
    locate = partial(_file_with, heads) if len(heads) > 1 else None
    return Part(name, lines, parser, ids_are_text=True, batch_rows=batch_rows, locate=locate, instead=unsplit)


def _file_with(heads: Sequence[Head], engine: Engine, row: str) -> str | None:
    wanted = pa.scalar(row.encode(heads[0].encoding, "replace"))

    def look(batches: Batches, notes: dict[str, Any]) -> Batches:
        for batch in batches:
            for file in batch["file"].filter(pc.equal(batch["line"], wanted))[:1].to_pylist():
                notes.setdefault("file", file)
        return iter(())

    all_notes = engine.snapshot(_lines.lines_of(heads, with_file=True), look, _lines.batch_rows(heads)).notes
    return next((re.sub(r"^file:/+", "/", unquote(notes["file"])) for notes in all_notes if notes), None)
