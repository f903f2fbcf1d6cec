"""The names of the input formats. They stand here so that the command's help need not load the readers."""

from __future__ import annotations

FORMATS = (
    "parquet", "orc", "arrow", "jsonl", "csv", "tsv", "edgelist", "konect", "cedge", "ldbc", "dimacs",
    "mtx", "metis", "graphml", "pajek", "tsplib",
)  # fmt: skip
_OTHER_NAMES = {"snap": "edgelist", "json": "jsonl", "gr": "dimacs", "matrix-market": "mtx", "tsp": "tsplib"}


def format_named(name: str) -> str:
    return _OTHER_NAMES.get(name.lower(), name.lower())
