"""Lines of a delimited file as rows, with the bad ones set apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array
from spanhop_spark.arrays.arrow import binary_buffers
from spanhop_spark.common import format_size
from spanhop_spark.errors import InputError, option
from spanhop_spark.text._encoding import decode_lines
from spanhop_spark.text._fields import BLANKS, OPEN_QUOTE, split
from spanhop_spark.text._sniff import COMMENT_MARKS, Dialect

LONGEST_LINE = 2**20  # Bytes.
UNCLOSED = "has a quote that is never closed"
_CELL_ERROR = r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)"


@dataclass(frozen=True)
class Rows:
    given: int  # How many lines were given, with the comments and the empty ones.
    numbers: Array  # Each row's place among the given lines.
    lines: pa.Array
    columns: list[pa.Array]
    faults: dict[str, Array]  # What is wrong, as "the row ...", and with which rows.

    def text(self, row: int) -> str:
        return text_at(self.lines, row)


@dataclass(frozen=True)
class LineReader:
    """Cuts lines into rows. It is pure, so it serves both Spark's executors and a query with no Spark."""

    name: str
    encoding: str
    dialect: Dialect
    wanted: Sequence[int]
    named_ids: bool  # If so, "#python,#java" is a row of hashtags. Among numbers, "#1,2" is a comment.
    marks: Sequence[str] = COMMENT_MARKS
    ids: int = 2  # How many of the wanted columns, at their start, hold vertex ids.

    def decode(self, raw: pa.Array) -> pa.Array:
        return decode_within_limit(raw, self.encoding, self.name)

    def parse(self, lines: pa.Array) -> Rows:
        dialect = self.dialect
        fields = split(lines, dialect.delimiter, self.wanted)
        counts = fields.counts
        numbers = np.flatnonzero((counts != 0) & ~self._is_comment(lines, counts) & ~self._is_preamble(lines))
        given, columns = len(lines), fields.columns
        if len(numbers) < len(lines):
            lines, counts, columns = lines.take(numbers), counts[numbers], [c.take(numbers) for c in columns]
        faults = {
            UNCLOSED: counts == OPEN_QUOTE,
            f"has more than {dialect.width} fields": counts > dialect.width,
        }
        if dialect.delimiter == BLANKS and not dialect.header:
            # Which field is missing cannot be told. With only the last one gone, the caller's check names it.
            is_short = (counts < dialect.width) & (counts > max(self.wanted))
            faults[f"has fewer than {dialect.width} fields"] = is_short
        if (binary_buffers(lines)[0] == ord("#")).any():
            ids = columns[: self.ids]
            failed = [np.array(pc.match_substring_regex(column, f"^{_CELL_ERROR}$")) for column in ids]
            faults["holds a spreadsheet's error value"] = np.any(failed, axis=0)
        return Rows(given, numbers, lines, columns, faults)

    def _is_comment(self, lines: pa.Array, counts: Array) -> Array:
        data, offsets = binary_buffers(pc.ascii_ltrim_whitespace(lines))
        padded = np.append(data, np.zeros(2, np.uint8))
        marked = np.isin(padded[offsets[:-1]], [ord(mark) for mark in self.marks]) & (np.diff(offsets) > 0)
        if self.named_ids:
            glued = ~np.isin(padded[offsets[:-1] + 1], list(b" \t#%"))
            marked &= ~(glued & (counts == self.dialect.width))
        if marked.any():
            marked &= ~np.array(pc.match_substring_regex(lines, rf"^\s*{_CELL_ERROR}"))
        return marked

    def _is_preamble(self, lines: pa.Array) -> Array:
        """Which lines are the header or a title.

        They are known by their text: a task cannot tell where a file begins, and joined files repeat them.
        """
        found = np.zeros(len(lines), bool)
        for line in self.dialect.preamble:
            for text in (line, line + "\r"):
                found |= pc.equal(lines, pa.scalar(text, lines.type)).to_numpy(zero_copy_only=False)
        return found


def decode_within_limit(raw: pa.Array, encoding: str, name: str, longest: int = LONGEST_LINE) -> pa.Array:
    if len(raw) and np.diff(binary_buffers(raw)[1]).max() > longest:
        raise line_too_long(name, longest)
    lines = decode_lines(raw, encoding, name)
    if len(lines) and binary_buffers(lines)[0].max(initial=0) > 127:
        lines = pc.utf8_ltrim(lines, "\ufeff")
    return lines


def text_at(lines: pa.Array, row: int) -> str:
    return lines[row].as_py().rstrip("\r")


def line_too_long(name: str, longest: int = LONGEST_LINE) -> InputError:
    return InputError(
        f"{name} has a line of more than {format_size(longest)}, so it is no edge list; is it in another "
        f"{option('format')}?"
    )
