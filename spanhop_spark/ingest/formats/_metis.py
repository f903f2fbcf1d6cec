"""METIS: after a header, line i lists the neighbours of vertex i."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError
from spanhop_spark.ingest import _lines
from spanhop_spark.ingest._checks import Census, RawEdges
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import Part, ReadOptions, ReadPlan, edge_list_advice, numbered_vertices
from spanhop_spark.ingest.formats._counted import out_of_range, vertex_numbers
from spanhop_spark.text import decode_lines

_LONGEST_LINE = 2**28  # A line holds all of a vertex's edges.


@dataclass(frozen=True)
class _Parser:
    name: str
    encoding: str
    vertices: int
    leading: int  # A vertex's size and weights, before its neighbours.
    stride: int  # 2 if each neighbour is followed by a weight.
    weighted: bool
    lines_before: dict[int, int]  # For each piece of the file, by where it starts.

    def __call__(self, batches: Iterator[pa.RecordBatch]) -> Iterator[RawEdges]:
        seen = dict(self.lines_before)
        for raw, split in _lines.below_the_head(batches, 0):
            if pc.max(pc.binary_length(raw)).as_py() > _LONGEST_LINE:
                raise InputError(f"{self.name} has a line of more than 256MB")
            lines = pc.utf8_trim(decode_lines(raw, self.encoding)[0], " \t\r\ufeff")
            first, seen[split] = seen[split], seen[split] + len(lines)
            yield self._edges(lines, first) if first else self._edges(lines[1:], 1)

    def _edges(self, lines: pa.Array, first: int) -> RawEdges:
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
        weights = flat.take(np.minimum(chosen + 1, len(flat) - 1)) if self.weighted else None
        return RawEdges(
            pa.array(first + line, pa.int64()),
            neighbours,
            weights,
            lambda row: lines[line[row]].as_py(),
            faults,
        )


def read_metis(engine: Engine, head: Head, options: ReadOptions) -> ReadPlan:
    name = str(head.file)
    options.refuse_columns(name, "metis")
    line = next((line.strip() for line in head.lines if not line.startswith("%")), "")
    if not (header := re.fullmatch(r"(\d+)\s+(\d+)(?:\s+([01]{1,3})(?:\s+(\d+))?)?", line)):
        raise InputError(
            f"{name}: expected METIS's line 'vertices edges', but found {line[:80]!r}; {edge_list_advice()}"
        )
    vertices, edges = int(header[1]), int(header[2])
    has_size, has_vertex_weights, has_weights = map(int, (header[3] or "").zfill(3))
    weighted = bool(has_weights) and not options.choice.unweighted

    lines = _lines.raw_lines(
        _lines.text(engine.spark, [head.file], head.encoding), _LONGEST_LINE, with_split=True
    )
    marks = ["%".encode(head.encoding), "\ufeff%".encode(head.encoding, "ignore")]
    lines = lines.where(~(F.startswith("line", F.lit(marks[0])) | F.startswith("line", F.lit(marks[1]))))
    before, total = _lines_before(lines)
    if total - 1 > vertices and _has_more_rows(lines, vertices):
        raise InputError(
            f"{name} has more lines than the {vertices:,} vertices that its METIS header declares; "
            f"{edge_list_advice()}"
        )
    leading = has_size + has_vertex_weights * int(header[4] or 1)
    parser = _Parser(name, head.encoding, vertices, leading, 1 + has_weights, weighted, before)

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

    parts = [
        Part(name, lines, parser, batch_rows=_lines.batch_rows([head])),
        numbered_vertices(engine.spark, name, vertices, head.file.size),
    ]
    columns = {"src": "line", "dst": "neighbour", "weight": "edge weight" if weighted else None}
    return ReadPlan(name, "metis", parts, columns, promised_rows=2 * edges, audit=audit)


def _lines_before(lines: DataFrame) -> tuple[dict[int, int], int]:
    """A task must know the number of its first line, so the lines are counted first."""
    counts = sorted((row["split"], row["count"]) for row in lines.groupBy("split").count().collect())
    *before, total = itertools.accumulate((count for _, count in counts), initial=0)
    return dict(zip((split for split, _ in counts), before, strict=True)), total


def _has_more_rows(lines: DataFrame, vertices: int) -> bool:
    return lines.where(F.col("line").cast("string").rlike(r"\d")).count() - 1 > vertices
