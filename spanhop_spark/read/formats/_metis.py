"""METIS: after a header, line i lists the neighbours of vertex i."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.engine import Batches, Engine
from spanhop_spark.errors import InputError
from spanhop_spark.read import _lines
from spanhop_spark.read._census import Census
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import Cells, GraphTables, Reader, fixed_table, numbered_vertices
from spanhop_spark.read.formats._counted import out_of_range, vertex_numbers
from spanhop_spark.read.formats._hints import edge_list_advice
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files
from spanhop_spark.text import decode_lines

_LONGEST_LINE = 2**28  # A line holds all of a vertex's edges.


@dataclass(frozen=True)
class _Parser:
    name: str
    encoding: str
    vertices: int
    leading: int  # A vertex's size and weights, before its neighbours.
    stride: int  # 2 if each neighbour is followed by a weight.
    lines_before: dict[int, int]  # For each piece of the file, by where it starts.

    def __call__(self, batches: Iterator[pa.RecordBatch]) -> Iterator[Cells]:
        seen = dict(self.lines_before)
        for raw, split in _lines.below_the_head(batches, 0):
            if pc.max(pc.binary_length(raw)).as_py() > _LONGEST_LINE:
                raise InputError(f"{self.name} has a line of more than 256MB")
            lines = _without_comments(raw, self.encoding, self.name)
            first, seen[split] = seen[split], seen[split] + len(lines)
            if len(lines) > (first == 0):
                yield self._edges(lines, first) if first else self._edges(lines[1:], 1)

    def _edges(self, lines: pa.Array, first: int) -> Cells:
        words = pc.ascii_split_whitespace(lines)
        counts = np.where(np.array(pc.binary_length(lines)) > 0, np.array(pc.list_value_length(words)), 0)
        line = np.array(pc.list_parent_indices(words))
        place = np.arange(len(line)) - np.array(words.offsets)[line] - self.leading
        chosen = np.flatnonzero((place >= 0) & (place % self.stride == 0) & (counts[line] > 0))
        flat, line = words.flatten(), line[chosen]
        neighbours, unknown = vertex_numbers(flat.take(chosen), self.vertices)
        faults = {
            f"comes after the last of the {self.vertices} vertices": first + line > self.vertices,
            "has a neighbour with no weight": (counts[line] - self.leading) % self.stride != 0,
            out_of_range(self.vertices): unknown,
        }
        weights = [flat.take(np.minimum(chosen + 1, len(flat) - 1))] if self.stride == 2 else []
        columns = [pa.array(first + line, pa.int64()), neighbours, *weights]
        return Cells(columns, faults, lambda row: lines[line[row]].as_py())


def read_metis(_: Files, head: Head, __: ReadOptions) -> GraphTables:
    name = str(head.file)
    line = next((line.strip() for line in head.lines if not line.startswith("%")), "")
    if not (header := re.fullmatch(r"(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,18}))?)?", line)):
        raise InputError(
            f"{name}: expected METIS's line 'vertices edges', but found {line[:80]!r}; {edge_list_advice()}"
        )
    vertices, edges = int(header[1]), int(header[2])
    has_size, has_vertex_weights, has_weights = map(int, (header[3] or "").zfill(3))

    leading = has_size + has_vertex_weights * (int(header[4] or 1) or 1)  # METIS takes 0 weights for 1.
    parser = _Parser(name, head.encoding, vertices, leading, 1 + has_weights, lines_before={})
    reader = Reader(
        _lines.lines_of([head], _LONGEST_LINE, with_split=True), parser, _lines.batch_rows([head])
    )

    def after_counting(engine: Engine) -> Reader:
        before, filled = _count_lines(engine, reader, head.encoding, name)
        if filled - 1 > vertices:
            raise InputError(
                f"{name} has more lines than the {vertices:,} vertices that its METIS header declares; "
                f"{edge_list_advice()}"
            )
        return replace(reader, cut=replace(parser, lines_before=before))

    def audit(census: Census) -> list[str]:
        if (rows := census.all_rows) == 2 * edges and census.tilt and not census.faults:
            raise InputError(
                f"{name} does not list every edge at both its ends, as METIS does; {edge_list_advice()}"
            )
        if rows > 2 * edges:
            raise InputError(
                f"{name} lists {rows:,} neighbours, not twice the {edges:,} edges of its METIS header; "
                f"{edge_list_advice()}"
            )
        return []

    names = ["line", "neighbour", "edge weight"][: 2 + has_weights]
    table = fixed_table(name, names, replace(reader, after_counting=after_counting))
    numbers = numbered_vertices(name, vertices, head.file.size)
    return GraphTables("metis", [table], [numbers], promised_rows=2 * edges, audit=audit)


def _without_comments(raw: pa.Array, encoding: str, name: str) -> pa.Array:
    lines = pc.utf8_trim(decode_lines(raw, encoding, name), " \t\r\ufeff")
    return lines.filter(pc.invert(pc.starts_with(lines, "%")))


def _count_lines(engine: Engine, reader: Reader, encoding: str, name: str) -> tuple[dict[int, int], int]:
    """How many lines come before each piece of the file, and how many lines in all hold a digit.

    A line's number is its vertex, so a task must know the number of its first line.
    """

    def count_by_piece(batches: Batches, notes: dict[str, Any]) -> Batches:
        counts, notes["filled"] = notes.setdefault("lines", Counter()), 0
        for raw, split in _lines.below_the_head(batches, 0):
            own = _without_comments(raw, encoding, name)
            counts[split] += len(own)
            notes["filled"] += pc.match_substring_regex(own, r"\d").true_count
        return iter(())

    all_notes = [
        notes for notes in engine.snapshot(reader.source, count_by_piece, reader.batch_rows).notes if notes
    ]
    counts = sorted(pair for notes in all_notes for pair in notes["lines"].items())
    before = itertools.accumulate((count for _, count in counts), initial=0)
    filled = sum(notes["filled"] for notes in all_notes)
    return dict(zip((split for split, _ in counts), before, strict=False)), filled
