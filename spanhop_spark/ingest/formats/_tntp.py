"""TNTP, the format of the Transportation Networks for Research: metadata, and then a row for each link."""

from __future__ import annotations

import re
from dataclasses import replace

from spanhop_spark.errors import InputError
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import ReadOptions, ReadPlan, numbered_vertices
from spanhop_spark.ingest.formats._documents import Document, read_text
from spanhop_spark.store import Files
from spanhop_spark.text import split_lines

# The fields of a link that follow its two ends.
_FIELDS = ("capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type")


def read_tntp(files: Files, head: Head, options: ReadOptions) -> ReadPlan:
    name, text = str(head.file), read_text(files, head)
    options.refuse_ends(name, "tntp")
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
    warnings = []
    if (first := facts.get("FIRST THRU NODE", 1)) > 1:
        warnings.append(f"{name} lets no route pass through the nodes below {first}, but Spanhop does")
    src, dst = [row[0] for row in rows], [row[1] for row in rows]
    document = Document(
        src, dst, vertices=[], says_directed=True, ends=("init_node", "term_node"), warnings=warnings
    )
    choice = options.choice
    if not choice.unweighted:
        choice = replace(choice, weight=choice.weight or "length")
    attributes = [dict(zip(_FIELDS, row[2:], strict=False)) for row in rows]
    plan = document.plan_with_attributes(name, "tntp", attributes, replace(options, choice=choice))
    vertices = numbered_vertices(name, facts.get("NUMBER OF NODES", 0), head.file.size)
    return replace(plan, parts=[*plan.parts, vertices], promised_rows=facts["NUMBER OF LINKS"])
