"""DIMACS: a line ``p`` that counts the vertices and the edges, then a line for each edge."""

from __future__ import annotations

from spanhop_spark.engine import Engine
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import ReadOptions, ReadPlan
from spanhop_spark.ingest.formats._counted import CountingHeader, plan_counted_edges, read_counts


def read_dimacs(engine: Engine, head: Head, options: ReadOptions) -> ReadPlan:
    at, (vertices, edges) = read_counts(head, "c", r"p\s+\w+\s+(\d+)\s+(\d+)", "p sp vertices arcs")
    first = next(
        (line.split() for line in head.lines[at + 1 :] if line.strip()[:1] not in "cn"), ["a", "", "", ""]
    )
    tag = first[0] if first[0] in ("a", "e") else None
    weighted = tag == "a" or len(first) == 3 + bool(tag)
    return plan_counted_edges(
        engine.spark,
        head,
        CountingHeader(at + 1, vertices, edges, tag, weighted, tag == "a" if tag else None, "cn"),
        options,
        "dimacs",
    )
