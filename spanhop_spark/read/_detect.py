"""Which format is this file in? Its content decides, and where that cannot, its name."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from spanhop_spark.errors import InputError
from spanhop_spark.read._lines import Head
from spanhop_spark.store import File, Files, without_compression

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
_TNTP = r"<(NUMBER OF \w+|FIRST THRU NODE)>.*"
_BY_FIRST_LINE = {
    r"%+\s*MatrixMarket.*": "mtx",
    r"%\s*(sym|asym|bip)\s+\w+.*": "konect",
    _TNTP: "tntp",
}
_LISTS_OF_A_GRAPH = {"nodes", "links", "edges", "elements", "features"}  # In JSON.


def ending(name: str) -> str:
    return PurePosixPath(without_compression(name).lower()).suffix[1:]


def filled(files: Sequence[File]) -> Sequence[File]:
    """The files that are not empty, or the first one if all are."""
    return [file for file in files if file.size] or files[:1]


def binary_format(file_system: Files, file: File) -> str | None:
    start = file_system.read(file.uri, 256)
    # An .npz is a zip archive of .npy files. Any other zip has been decompressed already.
    is_npz = start.startswith(b"PK\x03\x04") and (ending(file.name) == "npz" or b".npy" in start)
    if is_npz or start.startswith(b"\x93NUMPY"):
        return "numpy"
    # An ORC file's first three bytes could begin a name, but the bytes after them are not text.
    columnar = next((format for magic, format in _BINARY.items() if start.startswith(magic)), None)
    if columnar and re.search(rb"[\x00-\x08\x0e-\x1f]", start):
        return columnar
    return "xlsx" if ending(file.name) in ("xlsx", "xlsm") else None


def text_format(head: Head) -> str:
    lines = [line.strip() for line in head.lines[:5000] if line.strip()]
    if not lines:
        return "edgelist"
    first, body = lines[0], [line for line in lines if line[0] not in "%#"]
    for pattern, format in _BY_FIRST_LINE.items():
        if re.fullmatch(pattern, first, re.IGNORECASE):
            return format
    if kind_of_json := json_format_if_any(head):
        return kind_of_json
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


def is_tntp(head: Head) -> bool:
    return any(re.fullmatch(_TNTP, line.strip(), re.IGNORECASE) for line in head.lines[:10])


def json_format_if_any(head: Head) -> str | None:
    first = next((line.strip() for line in head.lines[:5000] if line.strip()), "")
    return json_format(head) if re.match(r'\{\s*("|$)|\[\s*([{\[]|]?$)', first) else None


def json_format(head: Head) -> str:
    """JSON Lines if the first line is a whole object, and not one that holds a graph or a table."""
    lines = [line for line in head.lines[:5000] if line.strip()]
    try:
        first = json.loads(lines[0])
    except (ValueError, RecursionError, IndexError):
        has_an_object_to_a_line = lines[1:] and all(line.startswith("{") for line in lines[:3])
        return "jsonl" if not lines or has_an_object_to_a_line else "json"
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
