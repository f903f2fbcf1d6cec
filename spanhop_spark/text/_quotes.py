"""Rows whose quoted fields hold line breaks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from spanhop_spark.text._fields import BLANKS, OPEN_QUOTE, split

_MOST_LINES = 200  # In one row. Beyond that a quote is taken for a stray one.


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
