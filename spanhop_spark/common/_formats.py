"""The names of the input formats. They stand here so that the command's help need not load the readers."""

from __future__ import annotations

FORMATS = (
    "parquet", "orc", "arrow", "jsonl", "json", "csv", "tsv", "xlsx", "edgelist", "konect", "cedge", "ldbc",
    "adjlist", "sif", "matrix", "dimacs", "mtx", "metis", "graphml", "gml", "gexf", "pajek", "tsplib", "tntp",
    "numpy", "edge-index",
)  # fmt: skip
_OTHER_NAMES = {
    "snap": "edgelist",
    "gr": "dimacs",
    "matrix-market": "mtx",
    "tsp": "tsplib",
    "feather": "arrow",
    "geojson": "json",
    "npy": "numpy",
    "npz": "numpy",
}


def format_named(name: str) -> str:
    return _OTHER_NAMES.get(name.lower(), name.lower())
