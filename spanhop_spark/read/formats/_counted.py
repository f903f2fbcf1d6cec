"""Matrix Market and DIMACS: one edge to a line, under a header that counts vertices and edges."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array
from spanhop_spark.errors import InputError, option
from spanhop_spark.read import _lines
from spanhop_spark.read._census import Census
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import Cells, Field, GraphTables, Reader, fixed_table, numbered_vertices
from spanhop_spark.read.formats._hints import edge_list_advice
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files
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


def read_counted_edges(head: Head, header: CountingHeader, format: str) -> GraphTables:
    name, first = str(head.file), 1 if header.tag else 0
    dialect = Dialect(BLANKS, width=first + 2 + header.weighted, header=None, preamble=())
    reader = LineReader(
        name, head.encoding, dialect, range(dialect.width), named_ids=False, marks=header.marks
    )

    def cut(batches: Iterator[pa.RecordBatch]) -> Iterator[Cells]:
        for lines, _ in _lines.below_the_head(batches, header.lines):
            rows = reader.parse(reader.decode(lines))
            (src, bad_src), (dst, bad_dst) = (
                vertex_numbers(ids, header.vertices) for ids in rows.columns[first : first + 2]
            )
            faults = rows.faults | {out_of_range(header.vertices): bad_src | bad_dst}
            if header.tag:
                lacks_tag = np.array(pc.not_equal(rows.columns[0], header.tag))
                faults = {f"does not start with '{header.tag}'": lacks_tag} | faults
            yield Cells([src, dst, *rows.columns[first + 2 :]], faults, rows.text)

    def audit(census: Census) -> list[str]:
        if header.edges is None or census.all_rows <= header.edges:
            return []
        return [f"{name} has {census.all_rows:,} edges, though its header says {header.edges:,}"]

    lines = Reader(_lines.lines_of([head], with_split=True), cut, _lines.batch_rows([head]))
    edges = fixed_table(name, [f"field {i + 1}" for i in range(first, dialect.width)], lines)
    vertices = [] if header.vertices is None else [numbered_vertices(name, header.vertices, head.file.size)]
    return GraphTables(format, [edges], vertices, header.is_directed, header.edges, audit)


def vertex_numbers(text: pa.Array, vertices: int | None) -> tuple[pa.Array, Array]:
    """The numbers, and which are not among the declared vertices. If none are declared, any number is."""
    if vertices is None:
        numbers, valid = parse_integers(text)
        return pa.array(numbers), ~valid
    numbers, valid = parse_integers(pc.ascii_ltrim(text, "0"))
    return pa.array(numbers), ~valid | (numbers < 1) | (numbers > vertices)


def out_of_range(vertices: int | None) -> str:
    return "has a vertex that is not a number" + ("" if vertices is None else f" from 1 to {vertices}")


def read_dimacs(_: Files, head: Head, __: ReadOptions) -> GraphTables:
    body = (line.strip() for line in head.lines if line.strip()[:1] not in "c")
    if re.fullmatch(r"a\s+\d+\s+\d+\s+\S+", next(body, "")):  # Some road graphs come with the arcs alone.
        header = CountingHeader(
            lines=0, vertices=None, edges=None, tag="a", weighted=True, is_directed=True, marks="c"
        )
        return read_counted_edges(head, header, "dimacs")
    at, (vertices, edges) = read_counts(head, "c", r"p\s+\w+\s+(\d{1,18})\s+(\d{1,18})", "p sp vertices arcs")
    first = next(
        (line.split() for line in head.lines[at + 1 :] if line.strip()[:1] not in "cn"), ["a", "", "", ""]
    )
    tag = first[0] if first[0] in ("a", "e") else None
    weighted = tag == "a" or len(first) == 3 + bool(tag)
    is_directed = tag == "a" if tag else None
    header = CountingHeader(at + 1, vertices, edges, tag, weighted, is_directed, marks="cn")
    graph = read_counted_edges(head, header, "dimacs")
    if head.lines[at].split()[1] != "max" or not weighted:
        return graph
    (arcs,) = graph.edges  # In a maximum-flow problem their numbers are no lengths, unless the user says so.
    capacities = Field("capacity", first[3:])
    return replace(graph, edges=[replace(arcs, fields=[*arcs.fields[:2], capacities], weight=None)])


def read_matrix_market(_: Files, head: Head, __: ReadOptions) -> GraphTables:
    name = str(head.file)
    banner = next((line for line in head.lines if line.strip()), "").lower().split()
    if "matrixmarket" not in "".join(banner[:2]) or len(banner) < 5:
        raise InputError(f"{name} has no %%MatrixMarket line; {edge_list_advice()}")
    form, field, symmetry = banner[-3:]
    if form != "coordinate" or field not in ("real", "double", "integer", "pattern"):
        raise InputError(
            f"{name} is a {field} matrix in {form} layout; only real coordinate matrices are graphs"
        )
    at, (rows, columns, entries) = read_counts(
        head, "%", r"(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})", "rows columns entries"
    )
    if rows != columns:
        raise InputError(f"{name} is a {rows} by {columns} matrix; a graph's is square")
    header = CountingHeader(
        lines=at + 1,
        vertices=rows,
        edges=entries,
        tag=None,
        weighted=field != "pattern",
        is_directed=symmetry == "general",
        marks="%",
    )
    return read_counted_edges(head, header, "mtx")
