"""A square matrix of weights as delimited text, with or without labels. Zero or an empty cell is no edge."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.errors import InputError, option
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables
from spanhop_spark.read.formats._documents import Document, read_text
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files
from spanhop_spark.text import BLANKS, decimal_mark, is_number, known_ends, parse_weights, split_lines

_NO_EDGE = r"(?i)^(|[+-]?0*[.,]?0+[.,]?0*(e[+-]?\d+)?|-|\+?inf(inity)?|∞|nan|n/?a|null|none)$"
MOST_COLUMNS_OF_EDGES = 4  # A list of edges with no header has no more.


@dataclass(frozen=True)
class _Shape:
    """What a file's first rows show."""

    delimiter: str
    first_line: int  # Where the numbers start, among the lines that are neither blank nor comments.
    labels: list[str] | None  # The columns' labels.
    has_row_labels: bool
    size: int

    @classmethod
    def of(cls, lines: Sequence[str], header: bool | None) -> _Shape | None:
        """The shape that two lines or more show; None if they cannot start a matrix."""
        delimiter = next((mark for mark in "\t;,|" if mark in lines[0] and mark in lines[1]), BLANKS)
        if delimiter == "," and len(lines[1].split()) > lines[1].count(",") and ", " not in lines[1]:
            delimiter = (
                BLANKS if all(map(is_number, lines[1].split()[1:])) and not lines[0].startswith(",") else ","
            )
        first, second = (_cells(line, delimiter) for line in lines[:2])
        width = len(second)
        has_row_labels = bool(second) and not _is_entry(second[0])
        has_corner = (
            len(first) == width
            and bool(first)
            and (has_row_labels or not first[0] or (not _is_entry(first[0]) and second[0] in first[1:]))
        )
        if len(first) == width - 1:  # As R writes it.
            return cls(delimiter, first_line=1, labels=first, has_row_labels=True, size=width - 1)
        if len(first) != width or width < 2:
            return None
        if (
            has_corner
            and header is not False
            and (header or second[0] in first[1:] or not all(map(_is_entry, first[1:])))
        ):
            return cls(delimiter, first_line=1, labels=first[1:], has_row_labels=True, size=width - 1)
        if header or (header is None and not has_row_labels and not all(map(_is_entry, first))):
            return cls(delimiter, first_line=1, labels=first, has_row_labels=False, size=width)
        return cls(
            delimiter, first_line=0, labels=None, has_row_labels=has_row_labels, size=width - has_row_labels
        )

    def rows(self, lines: Sequence[str]) -> Iterator[list[str]]:
        return (_cells(line, self.delimiter) for line in lines[self.first_line :])


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        line = line.replace("\t", " ").strip()
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [line]


def _is_entry(cell: str) -> bool:
    return is_number(cell) or re.match(_NO_EDGE, cell) is not None


def _content(lines: Iterable[str]) -> list[str]:
    """The matrix's lines, less a separator at the end of each if that alone keeps it from being square."""
    rows = [line for line in lines if line.strip(" \t,;") and not re.match(r"\s*[#%](\s|$)|sep=.$", line)]
    for mark in ",;\t":
        if all(row.endswith(mark) and row.count(mark) == len(rows) for row in rows):
            return [row[:-1] for row in rows]
    return rows


def is_matrix(head: Head, options: ReadOptions) -> bool:
    """Raises if the file could be either a matrix or a list of edges."""
    lines = _content(head.lines)
    if options.choice.src or options.choice.dst or options.choice.weight or len(lines) < 3:
        return False
    if (shape := _Shape.of(lines, options.header)) is None or known_ends(shape.labels or ()):
        return False
    count = len(lines) - shape.first_line
    if count > shape.size or (count < shape.size and not head.is_partial):
        return False
    rows = list(itertools.islice(shape.rows(lines), 50))
    entries = [row[shape.has_row_labels :] for row in rows]
    if not all(len(row) == shape.size and all(map(_is_entry, row)) for row in entries):
        return False
    is_labelled = shape.has_row_labels and {row[0] for row in rows} <= set(shape.labels or ())
    is_hollow = all(re.match(_NO_EDGE, row[i]) for i, row in enumerate(entries))
    is_symmetric = all(row[j] == entries[j][i] for i, row in enumerate(entries) for j in range(i))
    if (is_labelled and not all(map(is_number, shape.labels or ()))) or (
        (is_labelled or is_hollow) and shape.size > MOST_COLUMNS_OF_EDGES
    ):
        return True
    if is_hollow or is_symmetric or shape.size > MOST_COLUMNS_OF_EDGES:
        raise InputError(
            f"{head.file} has {shape.size} rows of {shape.size} numbers, so it may be a matrix or a list of "
            f"edges; say which with {option('format', 'matrix')} or {option('format', 'edgelist')}"
        )
    return False


def read_matrix(files: Files, head: Head, options: ReadOptions) -> GraphTables:
    name, lines = str(head.file), _content(split_lines(read_text(files, head)))
    if len(lines) < 2 or (shape := _Shape.of(lines, options.header)) is None:
        raise InputError(f"{name} is no matrix: that has two rows or more, all of one length")
    if shape.labels is None and len(lines) == shape.size + 1:  # The labels are numbers.
        shape = _Shape.of(lines, header=True) or shape
    if (count := len(lines) - shape.first_line) != shape.size:
        raise InputError(
            f"{name} has {count:,} rows and {shape.size:,} columns, but a graph's matrix is square"
        )
    row_labels, cells = [], []
    for number, row in enumerate(shape.rows(lines), start=1):
        if len(row) != shape.size + shape.has_row_labels:
            raise InputError(
                f"{name}: row {number:,} has {len(row) - shape.has_row_labels:,} entries, not {shape.size:,}"
            )
        row_labels += row[: shape.has_row_labels]
        cells.append(pa.array(row[shape.has_row_labels :], pa.string()))
    rows, columns = _labels(name, row_labels, shape)
    entries = pa.concat_arrays(cells)
    is_edge = ~np.array(pc.match_substring_regex(entries, _NO_EDGE))
    diagonal = np.arange(shape.size) * shape.size + np.array(pc.index_in(rows, columns))
    is_edge[diagonal] = False
    at, weights = np.flatnonzero(is_edge), entries.filter(is_edge)
    decimal = options.decimal or ("." if head.in_memory else None)
    decimal = decimal or decimal_mark(weights[:10_000].to_pylist(), shape.delimiter, name)
    document = Document(
        rows.take(at // shape.size), columns.take(at % shape.size), rows, ends=("row", "column")
    )
    faults = {}
    if options.choice.unweighted:  # An entry must still be one that makes an edge.
        faults["has an entry that is not a number above 0"] = ~(parse_weights(weights, decimal) > 0)
    return document.with_columns(name, "matrix", {"entry": weights}, weight=2, decimal=decimal, faults=faults)


def _labels(name: str, row_labels: list[str], shape: _Shape) -> tuple[pa.Array, pa.Array]:
    """The labels of the rows and of the columns. With none, the vertices count from 0."""
    columns = shape.labels or row_labels or [str(number) for number in range(shape.size)]
    rows = row_labels or columns
    if len(set(rows)) < shape.size or set(rows) != set(columns):
        odd = min(set(rows) ^ set(columns), default=None)
        problem = "a label repeats" if odd is None else f"{odd!r} labels only one of them"
        raise InputError(
            f"{name}: the rows and the columns must have the same labels, each once, but {problem}"
        )
    return pa.array(rows, pa.string()), pa.array(columns, pa.string())
