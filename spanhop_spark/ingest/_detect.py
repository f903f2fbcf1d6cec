"""Which format is this file in? Its content decides, and where that cannot, its name."""

from __future__ import annotations

import re
from pathlib import PurePosixPath

from spanhop_spark.errors import InputError
from spanhop_spark.ingest._lines import Head
from spanhop_spark.store import without_packing

COLUMNAR = ("parquet", "orc", "arrow")
_BINARY = {b"PAR1": "parquet", b"ORC": "orc", b"ARROW1": "arrow", b"\xff\xff\xff\xff": "arrow"}
_BY_ENDING = {
    "graph": "metis",
    "metis": "metis",
    "mtx": "mtx",
    "gr": "dimacs",
    "graphml": "graphml",
    "tsp": "tsplib",
    "atsp": "tsplib",
    "jsonl": "jsonl",
    "ndjson": "jsonl",
    "cedge": "cedge",
    "e": "ldbc",
    "konect": "konect",
    "parquet": "parquet",
    "orc": "orc",
}
_BY_FIRST_LINE = {
    r"%+\s*MatrixMarket.*": "mtx",
    r"%\s*(sym|asym|bip)\s+\w+.*": "konect",
    r'\{\s*(".*)?': "jsonl",
}
_UNSUPPORTED = {
    r"<[?!\w].*": "XML, but not GraphML",
    r"\[\s*(\{.*|\[.*)?": "a JSON array",
    r"graph\s*\[?|Creator \".*": "GML",
}


def ending(name: str) -> str:
    return PurePosixPath(without_packing(name).lower()).suffix[1:]


def binary_format(start: bytes) -> str | None:
    """An ORC file's first three bytes could begin a name; the bytes after them are not text."""
    found = next((format for magic, format in _BINARY.items() if start.startswith(magic)), None)
    return found if found and re.search(rb"[\x00-\x08\x0e-\x1f]", start) else None


def text_format(head: Head) -> str:
    lines = [line.strip() for line in head.lines[:5000] if line.strip()]
    first = lines[0] if lines else ""
    for pattern, format in _BY_FIRST_LINE.items():
        if re.fullmatch(pattern, first, re.IGNORECASE):
            return format
    if first.startswith("<") and any("<graphml" in line for line in lines[:50]):
        return "graphml"
    if re.match(
        r"\*(vertices|network)\b", next((line for line in lines if line[0] not in "%#"), ""), re.IGNORECASE
    ):
        return "pajek"
    if re.fullmatch(r"p\s+[a-z]+\s+\d+\s+\d+", next((line for line in lines if line[0] != "c"), "")):
        return "dimacs"
    if any(re.match(r"EDGE_WEIGHT_TYPE\s*:", line) for line in lines[:30]):
        return "tsplib"
    for pattern, what in _UNSUPPORTED.items():
        if re.fullmatch(pattern, first) and not re.match(r"<\w+://", first):
            raise InputError(
                f"{head.file} is {what}, which Spanhop does not read; save it as CSV or JSON Lines"
            )
    return _BY_ENDING.get(ending(head.file.name), "edgelist") if lines else "edgelist"
