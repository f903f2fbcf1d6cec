"""Matrix Market's coordinate form: each entry of a square matrix is an edge."""

from __future__ import annotations

from spanhop_spark.errors import InputError
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables
from spanhop_spark.read.formats._counted import CountingHeader, read_counted_edges, read_counts
from spanhop_spark.read.formats._hints import edge_list_advice
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files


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
