"""Text files: their first lines for the driver, and all lines for the tasks."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from spanhop_spark.engine import InMemory, Lines, Source
from spanhop_spark.store import File, Files, name_inside, without_compression
from spanhop_spark.text import LONGEST_LINE, detect_encoding, line_too_long, split_lines

_HEAD_BYTES = 2**17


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


def read_head(file_system: Files, file: File, encoding: str | None, judged: int = 0) -> Head:
    """The encoding is judged by those lines, or by the first ``judged`` bytes if that is more."""
    size, name = _HEAD_BYTES, without_compression(file.name)
    if file.name.lower().endswith(".zip"):
        with file_system.open(file.uri) as stored:
            name = name_inside(stored, file.uri)
    while True:
        start = file_system.read(file.uri, max(size, judged))
        found, warnings = detect_encoding(start, str(file), encoding)
        content = start[:size]
        lines = split_lines(content.decode(found, "replace").removeprefix("\ufeff"))
        if len(content) < size:
            return Head(file, found, lines, warnings, is_partial=False, name=name)
        if sum(not re.match(r"[#%]|c\b|$", line) for line in lines[:5000]) > 3 or size >= 8 * LONGEST_LINE:
            return Head(file, found, lines[:-1] or lines, warnings, is_partial=True, name=name)
        size *= 4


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
