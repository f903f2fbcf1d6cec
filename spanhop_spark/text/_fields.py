"""Cutting lines into fields.

Arrow's CSV reader cannot take runs of blanks as a separator, nor padding before a quote, nor say
which line a row came from; this loop does, for every line format.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, compiled, compiled_in_place
from spanhop_spark.arrays.arrow import binary_buffers, from_buffers

BLANKS = " "  # As a delimiter: any run of spaces and tabs.
OPEN_QUOTE = -1  # As a count of fields: the line ends inside a quoted field.

_SPACE, _TAB, _RETURN, _QUOTE = b' \t\r"'
_MOST_LINES = 200  # In one row. Beyond that a quote is taken for a stray one.


@dataclass(frozen=True)
class Fields:
    columns: list[pa.Array]  # Unquoted and trimmed; empty where a line has no such field.
    counts: Array  # Fields on each line, without empty ones at its end.


def split(lines: pa.Array, delimiter: str, wanted: Sequence[int]) -> Fields:
    data, offsets = binary_buffers(lines)
    slots = np.full(max(wanted, default=0) + 1, -1)
    slots[list(wanted)] = np.arange(len(wanted))
    spans = np.zeros((len(wanted), len(lines), 2), np.int64)
    counts = np.empty(len(lines), np.int64)
    _find_spans(data, offsets, ord(delimiter), slots, spans, counts)
    columns = [from_buffers(*_copy_spans(data, column)) for column in spans]
    if len(data) and data.max() > 127:  # Such as the no-break space.
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
    return Fields(columns, counts)


def split_all(lines: Sequence[str], delimiter: str) -> list[list[str] | None]:
    """Every field of a few lines; None for a line that ends inside quotes."""
    array = pa.array(lines, pa.large_string())
    width = min(int(split(array, delimiter, []).counts.max(initial=0)), 2000)
    fields = split(array, delimiter, range(width))
    columns = [column.to_pylist() for column in fields.columns]
    return [
        None if count == OPEN_QUOTE else [column[i] for column in columns[:count]]
        for i, count in enumerate(fields.counts)
    ]


@compiled_in_place
def _is_padding(byte: int, delimiter: int) -> bool:
    return byte in (_SPACE, _RETURN) or (byte == _TAB and delimiter != _TAB)


@compiled_in_place
def _ends_field(byte: int, delimiter: int) -> bool:
    return byte == delimiter or (delimiter == _SPACE and byte == _TAB)


@compiled_in_place
def _find_spans(
    data: Array, offsets: Array, delimiter: int, slots: Array, spans: Array, counts: Array
) -> None:
    """A quoted field's span is stored as (end, start), which marks that its doubled quotes are escapes."""
    for line in range(len(counts)):
        at, end, field = offsets[line], offsets[line + 1], 0
        counts[line] = 0
        while at < end:
            while at < end and _is_padding(data[at], delimiter):
                at += 1
            start, closing = at, -1
            if at < end and data[at] == _QUOTE:
                at += 1
                while at < end and (data[at] != _QUOTE or (at + 1 < end and data[at + 1] == _QUOTE)):
                    at += 2 if data[at] == _QUOTE else 1
                if at == end:
                    counts[line] = OPEN_QUOTE
                    break
                closing = at
            while at < end and not _ends_field(data[at], delimiter):
                at += 1
            stop = at
            while stop > start and _is_padding(data[stop - 1], delimiter):
                stop -= 1
            quoted = closing >= 0 and closing == stop - 1
            if quoted:
                start, stop = start + 1, closing
                while start < stop and data[start] == _SPACE:
                    start += 1
                while start < stop and data[stop - 1] == _SPACE:
                    stop -= 1
            if stop > start:
                counts[line] = field + 1
            if field < len(slots) and slots[field] >= 0:
                spans[slots[field], line, 0] = stop if quoted else start
                spans[slots[field], line, 1] = start if quoted else stop
            at, field = at + 1, field + 1


@compiled
def _copy_spans(data: Array, spans: Array) -> tuple[Array, Array]:
    copy = np.empty(np.abs(spans[:, 1] - spans[:, 0]).sum(), np.uint8)
    offsets, size = np.zeros(len(spans) + 1, np.int64), 0
    for row in range(len(spans)):
        quoted = spans[row, 0] > spans[row, 1]
        at, stop = min(spans[row, 0], spans[row, 1]), max(spans[row, 0], spans[row, 1])
        while at < stop:
            copy[size] = data[at]
            size += 1
            at += 2 if quoted and data[at] == _QUOTE else 1
        offsets[row + 1] = size
    return copy[:size], offsets


def join_rows(lines: list[str], delimiter: str, is_last: bool = True) -> tuple[list[str], list[str]]:
    """Whole rows, and the lines of a row that may go on in the next batch."""
    counts = split(pa.array(lines, pa.large_string()), delimiter, []).counts
    rows, next_line = [], 0
    for start in np.flatnonzero(counts == OPEN_QUOTE).tolist() if delimiter != BLANKS else ():
        if start < next_line:
            continue
        rows += lines[next_line:start]
        closing = next(
            (i for i in range(start + 1, min(start + _MOST_LINES, len(lines))) if lines[i].count('"') % 2),
            None,
        )
        if closing is None and not is_last and len(lines) - start < _MOST_LINES:
            return rows, lines[start:]
        whole = "\n".join(lines[start : (closing or start) + 1])
        # A closing quote ends its field. Any other is a second stray one, and the rows between are rows.
        closes = closing is not None and _after_the_quote(lines[closing]) in (delimiter, "")
        rows.append(whole if closes else lines[start])
        next_line = (closing or start) + 1 if closes else start + 1
    return rows + lines[next_line:], []


def _after_the_quote(line: str) -> str:
    """The first character, padding apart, between the line's first undoubled quote and any next one."""
    return line.replace('""', "").split('"')[1].strip(" \r")[:1]


def join_rows_in_batches(batches: Iterable[pa.Array], delimiter: str) -> Iterator[pa.Array]:
    """``join_rows`` over a stream of decoded batches."""
    waiting: list[str] = []
    for lines in batches:
        if waiting or (split(lines, delimiter, []).counts == OPEN_QUOTE).any():
            rows, waiting = join_rows(waiting + lines.to_pylist(), delimiter, is_last=False)
            lines = pa.array(rows, pa.large_string())
        yield lines
    if waiting:
        yield pa.array(join_rows(waiting, delimiter)[0], pa.large_string())
