"""Which format is this file in? Its content decides, and where that cannot, its name."""

from __future__ import annotations

import json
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
    "adjlist": "adjlist",
    "sif": "sif",
    "gml": "gml",
}
_BY_FIRST_LINE = {
    r"%+\s*MatrixMarket.*": "mtx",
    r"%\s*(sym|asym|bip)\s+\w+.*": "konect",
    r"<(NUMBER OF \w+|FIRST THRU NODE)>.*": "tntp",
}
_LISTS_OF_A_GRAPH = {"nodes", "links", "edges", "elements", "features"}  # In JSON.


def ending(name: str) -> str:
    return PurePosixPath(without_packing(name).lower()).suffix[1:]


def binary_format(start: bytes) -> str | None:
    """An ORC file's first three bytes could begin a name; the bytes after them are not text."""
    found = next((format for magic, format in _BINARY.items() if start.startswith(magic)), None)
    return found if found and re.search(rb"[\x00-\x08\x0e-\x1f]", start) else None


def is_numpy(start: bytes, name: str) -> bool:
    """An ``.npz`` is a zip archive of ``.npy`` files. Any other zip was unpacked before this look."""
    return start.startswith(b"\x93NUMPY") or (
        start.startswith(b"PK\x03\x04") and (ending(name) == "npz" or b".npy" in start)
    )


def text_format(head: Head) -> str:
    lines = [line.strip() for line in head.lines[:5000] if line.strip()]
    if not lines:
        return "edgelist"
    first, body = lines[0], [line for line in lines if line[0] not in "%#"]
    for pattern, format in _BY_FIRST_LINE.items():
        if re.fullmatch(pattern, first, re.IGNORECASE):
            return format
    if re.match(r'\{\s*("|$)|\[\s*([{\[]|]?$)', first):
        return json_format(head)
    if re.match(r"<[?!\w]", first) and not re.match(r"<\w+://", first):
        return _xml_format(head)
    if re.match(r"\*(vertices|network)\b", next(iter(body), ""), re.IGNORECASE):
        return "pajek"
    if re.fullmatch(r"p\s+[a-z]+\s+\d+\s+\d+", next((line for line in lines if line[0] != "c"), "")):
        return "dimacs"
    if any(re.match(r"EDGE_WEIGHT_TYPE\s*:", line) for line in lines[:30]):
        return "tsplib"
    if re.match(r'(\w+\s+("[^"]*"|[\d.]+)\s+)*graph\s*\[', " ".join(body[:20])):
        return "gml"
    if re.match(r"(strict\s+)?(di)?graph\b.*\{$", first):
        raise InputError(f"{head.file} is Graphviz's DOT, which Spanhop does not read; save it as GML or CSV")
    if lines[1:] and first.startswith("#") and lines[1].startswith("# GMT "):  # As NetworkX starts one.
        return "adjlist"
    return _BY_ENDING.get(ending(head.name), "edgelist")


def json_format(head: Head) -> str:
    """JSON Lines if the first line is a whole object, and not one that holds a graph or a table."""
    lines = [line for line in head.lines[:5000] if line.strip()]
    try:
        first = json.loads(lines[0])
    except (ValueError, RecursionError, IndexError):
        return (
            "jsonl"
            if not lines or (lines[1:] and all(line.startswith("{") for line in lines[:3]))
            else "json"
        )
    if not isinstance(first, dict):
        return "json"
    holds_plain_ends = sum(not isinstance(value, list | dict) for value in first.values()) >= 2
    return "jsonl" if lines[1:] or (holds_plain_ends and not first.keys() & _LISTS_OF_A_GRAPH) else "json"


def _xml_format(head: Head) -> str:
    start = re.sub(r"(?s)<!--.*?(-->|$)", "", " ".join(head.lines))
    for format in ("graphml", "gexf"):
        if f"<{format}" in start:
            return format
    if head.is_partial and ending(head.name) in ("graphml", "gexf"):  # Its comments fill all that was read.
        return ending(head.name)
    raise InputError(f"{head.file} is XML, but neither GraphML nor GEXF; save it as one of those, or as CSV")
