"""DIMACS: a line ``p`` that counts the vertices and the edges, then a line for each edge."""

from __future__ import annotations

import re
from dataclasses import replace

from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import Field, GraphTables
from spanhop_spark.read.formats._counted import CountingHeader, read_counted_edges, read_counts
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files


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
