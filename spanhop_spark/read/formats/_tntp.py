"""TNTP, the format of the Transportation Networks for Research: metadata, and then a row for each link."""

from __future__ import annotations

import re
from dataclasses import replace

from spanhop_spark.errors import InputError, option
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables, numbered_vertices
from spanhop_spark.read.formats._documents import Document, read_text
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files
from spanhop_spark.text import split_lines

# The fields of a link that follow its two ends.
_FIELDS = ("capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")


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
