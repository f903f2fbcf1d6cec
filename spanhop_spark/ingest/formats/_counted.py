"""What Matrix Market and DIMACS share: one edge to a line, under a header that counts vertices and edges."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array
from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest import _lines
from spanhop_spark.ingest._checks import Census, RawEdges
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import Part, ReadOptions, ReadPlan, numbered_vertices
from spanhop_spark.text import BLANKS, Dialect, LineReader, parse_integers


@dataclass(frozen=True)
class CountingHeader:
    lines: int  # How many lines the header takes, with the one that counts.
    vertices: int | None  # These two are None if the file has lost that line.
    edges: int | None
    tag: str | None  # The word that each edge's line starts with.
    weighted: bool
    is_directed: bool | None
    marks: str  # What other lines start with.


def read_counts(head: Head, mark: str, pattern: str, expected: str) -> tuple[int, list[int]]:
    at, line = next(
        ((i, line.strip()) for i, line in enumerate(head.lines) if line.strip()[:1] not in mark), (0, "")
    )
    if not (found := re.fullmatch(pattern, line)):
        raise InputError(
            f"{head.file}: expected the line '{expected}', but found {line[:80]!r}; "
            f"is it in another {option('format')}?"
        )
    return at, [int(count) for count in found.groups()]


def plan_counted_edges(head: Head, header: CountingHeader, options: ReadOptions, format: str) -> ReadPlan:
    name, first = str(head.file), 1 if header.tag else 0
    options.refuse_columns(name, format)
    weighted = header.weighted and not options.choice.unweighted
    dialect = Dialect(BLANKS, width=first + 2 + header.weighted, header=None, preamble=())
    wanted = range(first + 2 + weighted)
    reader = LineReader(name, head.encoding, dialect, wanted, named_ids=False, marks=header.marks)
    decimal = options.decimal

    def parse(batches: Iterator[pa.RecordBatch]) -> Iterator[RawEdges]:
        for lines, _ in _lines.below_the_head(batches, header.lines):
            rows = reader.parse(*reader.decode(lines))
            (src, bad_src), (dst, bad_dst) = (
                vertex_numbers(ids, header.vertices) for ids in rows.columns[first : first + 2]
            )
            faults = rows.faults | {out_of_range(header.vertices): bad_src | bad_dst}
            if header.tag:
                lacks_tag = np.array(pc.not_equal(rows.columns[0], header.tag))
                faults = {f"does not start with '{header.tag}'": lacks_tag} | faults
            yield RawEdges(src, dst, rows.columns[-1] if weighted else None, rows.text, faults, decimal)

    def audit(census: Census) -> list[str]:
        if header.edges is None or census.all_rows <= header.edges:
            return []
        return [f"{name} has {census.all_rows:,} edges, though its header says {header.edges:,}"]

    edges = Part(name, _lines.lines_of([head], with_split=True), parse, batch_rows=_lines.batch_rows([head]))
    columns = {
        "src": f"field {first + 1}",
        "dst": f"field {first + 2}",
        "weight": f"field {first + 3}" if weighted else None,
    }
    vertices = [] if header.vertices is None else [numbered_vertices(name, header.vertices, head.file.size)]
    return ReadPlan(
        name,
        format,
        [edges, *vertices],
        columns,
        promised_rows=header.edges,
        audit=audit,
        says_directed=header.is_directed,
    )


def vertex_numbers(text: pa.Array, vertices: int | None) -> tuple[pa.Array, Array]:
    """The numbers, and which are not among the declared vertices. If none are declared, any number is."""
    if vertices is None:
        numbers, valid = parse_integers(text)
        return pa.array(numbers), ~valid
    numbers, valid = parse_integers(pc.ascii_ltrim(text, "0"))
    return pa.array(numbers), ~valid | (numbers < 1) | (numbers > vertices)


def out_of_range(vertices: int | None) -> str:
    return "has a vertex that is not a number" + ("" if vertices is None else f" from 1 to {vertices}")
