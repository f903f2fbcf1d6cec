"""Text files: their first lines for the driver, and all lines for the tasks."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.engine import InMemory, Lines, Source
from spanhop_spark.errors import InputError, option
from spanhop_spark.read._table import Cells
from spanhop_spark.store import File, Files, name_inside, without_compression
from spanhop_spark.text import LONGEST_LINE, Rows, encoding_of, line_too_long, split_lines

_HEAD_BYTES = 2**17
_NOT_TEXT = {
    rb"\x1f\x8b": "is gzip-compressed; give it the ending .gz",
    rb"BZh\d1AY": "is bzip2-compressed; give it the ending .bz2",
    rb"PK\x03\x04": "is a zip archive or a spreadsheet; give it the ending .zip or .xlsx",
    rb"\xd0\xcf\x11\xe0": "is a spreadsheet in the old format; save it as .xlsx or CSV",
    rb"\xfd7zXZ": "is xz-compressed; give it the ending .xz",
    rb"\x28\xb5\x2f\xfd": "is zstd-compressed; give it the ending .zst",
    rb"(?s).{256}\0ustar": "is a tar archive; unpack it, and name the file with the edges",
}


@dataclass(frozen=True)
class Head:
    """The first lines of a text file."""

    file: File
    encoding: str
    lines: list[str]
    warnings: list[str]
    is_partial: bool
    name: str = ""  # The file's name, once it is decompressed.
    in_memory: bool = False  # The lines are all that there are, and were made from a file that is no text.


def read_head(file_system: Files, file: File, encoding: str | None) -> Head:
    """Bytes that are not in the encoding pass here. They are an error when the lines are read."""
    size, name = _HEAD_BYTES, without_compression(file.name)
    if file.name.lower().endswith(".zip"):
        with file_system.open(file.uri) as stored:
            name = name_inside(stored, file.uri)
    while True:
        content = file_system.read(file.uri, size)
        found = encoding_of(content, encoding)
        text = content.decode(found, "replace").removeprefix("\ufeff")
        _refuse_what_is_no_text(file, content, text)
        lines = split_lines(text)
        if len(content) < size:
            return Head(file, found, lines, [], is_partial=False, name=name)
        if sum(not re.match(r"[#%]|c\b|$", line) for line in lines[:5000]) > 3 or size >= 8 * LONGEST_LINE:
            return Head(file, found, lines[:-1] or lines, [], is_partial=True, name=name)
        size *= 4


def _refuse_what_is_no_text(file: File, content: bytes, text: str) -> None:
    for start, problem in _NOT_TEXT.items():
        if re.match(start, content):
            raise InputError(f"{file} {problem}")
    if "\0" in text[:4096]:
        raise InputError(
            f"{file} is not text, nor any format that Spanhop reads; if it is UTF-16 with no byte order "
            f"mark, pass {option('encoding', 'utf-16-le')} or {option('encoding', 'utf-16-be')}"
        )


def check_line_lengths(head: Head) -> None:
    if max(map(len, head.lines)) > LONGEST_LINE:
        raise line_too_long(str(head.file))


def batch_rows(heads: Sequence[Head]) -> int:
    """Lines to a batch, so that a batch is a few megabytes at most."""
    return max(1, min(2**16, 2**22 // max(len(line) + 1 for head in heads for line in head.lines)))


def lines_of(heads: Sequence[Head], longest: int = LONGEST_LINE, **extras: bool) -> Source:
    """All lines of files that share an encoding. ``extras`` are passed on to ``Lines``."""
    if heads[0].in_memory:
        return InMemory(
            pa.table({"line": pa.array([line for head in heads for line in head.lines], pa.binary())})
        )
    return Lines([head.file for head in heads], heads[0].encoding, longest, **extras)


def below_the_head(batches: Iterator[pa.RecordBatch], skipped: int) -> Iterator[tuple[pa.Array, int]]:
    """Runs of one file's lines with their split, without the first ``skipped`` lines of the file."""
    for batch in batches:
        splits = batch["split"].to_numpy()
        starts = np.flatnonzero(np.diff(splits, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], len(batch)], strict=False):
            dropped = 0 if splits[start] else min(skipped, end - start)
            skipped -= dropped
            if start + dropped < end:
                yield batch["line"][start + dropped : end], int(splits[start])


def as_cells(batches: Iterable[Rows], may_span_lines: bool = False) -> Iterator[Cells]:
    """Consecutive batches of rows, with the line on which each row starts."""
    before = 0
    for rows in batches:
        breaks = pc.count_substring(rows.lines, "\n").to_numpy() if may_span_lines else np.zeros(1, int)
        yield Cells(rows.columns, rows.faults, rows.text, before + rows.numbers + np.cumsum(breaks) - breaks)
        before += rows.given + int(breaks.sum())
