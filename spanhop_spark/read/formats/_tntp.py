"""TNTP, the format of the Transportation Networks for Research: a network's links, or its trips."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from spanhop_spark.errors import InputError, option
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables, InputTable, numbered_vertices, parsed_table
from spanhop_spark.read.formats._documents import Document, read_text
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files
from spanhop_spark.text import parse_optional_numbers, split_lines

# The fields of a link that follow its two ends.
_FIELDS = ("capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")
_NEARLY_ALL = 0.999  # Of the stated total of trips, whose entries have been rounded.


def read_tntp(files: Files, head: Head, options: ReadOptions) -> GraphTables:
    name, text = str(head.file), read_text(files, head)
    facts = {key: int(value) for key, value in re.findall(r"<([A-Z ]+)>[ \t]*([0-9]{1,12})", text)}
    if "NUMBER OF LINKS" not in facts:
        raise InputError(
            f"{name} has no <NUMBER OF LINKS>; of a TNTP data set, name the file that ends in _net.tntp"
        )
    rows = [
        line.replace(";", " ").split() for line in split_lines(text) if line.strip(" \t;")[:1] not in "<~"
    ]
    if (short := next((row for row in rows if len(row) < 5), None)) is not None:
        raise InputError(f"{name} has a link with fewer than five fields: {' '.join(short)[:200]!r}")
    if (first := facts.get("FIRST THRU NODE", 1)) > 1 and not options.through_zones:
        raise InputError(
            f"{name} lets no route pass through its zones, the nodes below {first}, which Spanhop cannot "
            f"forbid; pass {option('through_zones', True)} to let routes pass through them"
        )
    src, dst = [row[0] for row in rows], [row[1] for row in rows]
    document = Document(src, dst, vertices=[], says_directed=True, ends=("init_node", "term_node"))
    columns = {key: ["".join(row[i : i + 1]) for row in rows] for i, key in enumerate(_FIELDS, start=2)}
    return replace(
        document.with_columns(name, "tntp", columns, weight=2 + _FIELDS.index("length")),
        vertices=[numbered_vertices(name, facts.get("NUMBER OF NODES", 0), head.file.size)],
        promised_rows=facts["NUMBER OF LINKS"],
    )


def tntp_trips(files: Files, head: Head) -> InputTable:
    """Each line ``Origin 1`` is followed by entries such as ``2 : 100.0;``."""
    name, text = str(head.file), re.sub(r"~.*", "", read_text(files, head))
    if "<NUMBER OF LINKS>" in text:
        raise InputError(
            f"{name} is a network; of a TNTP data set, the trips are in the file that ends in _trips.tntp"
        )
    metadata, *blocks = re.split(r"(?i)\borigin\b\s*(\S+)", text)
    origins, destinations, counts = list[str](), list[str](), list[str]()
    for origin, block in zip(blocks[::2], blocks[1::2], strict=True):
        words = block.replace(":", " : ").replace(";", " ").split()
        if words[1::3] != [":"] * (len(words) // 3) or len(words) % 3:
            raise InputError(f"{name}: the entries of origin {origin:.80} do not all look like '2 : 100.0;'")
        origins += [origin] * (len(words) // 3)
        destinations += words[::3]
        counts += words[2::3]
    table = parsed_table(
        name, [("origin", origins), ("destination", destinations), ("trips", counts)], ends=(0, 1)
    )
    if promised := re.search(r"<TOTAL OD FLOW>\s*(\d[\d.]*(e\+?\d+)?)\s", metadata, re.IGNORECASE):
        stated, found = (
            np.nansum(parse_optional_numbers(pa.array(each, pa.string()), ".")[0])
            for each in ([promised[1]], counts)
        )
        if found < _NEARLY_ALL * stated:
            raise InputError(
                f"{name} has {found:,.10g} trips, but its <TOTAL OD FLOW> is {stated:,.10g}; "
                "it may be cut short"
            )
    return table
