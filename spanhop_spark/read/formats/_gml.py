"""GML, on NetworkX's parser."""

from __future__ import annotations

import re

from spanhop_spark.errors import InputError
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables
from spanhop_spark.read.formats._documents import Document, as_text, labels_or_numbers, read_text
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files
from spanhop_spark.text import split_lines

# Outside strings. NetworkX would read 1e-05 as 1, and an attribute e of -5.
_BARE_EXPONENT = re.compile(r'"[^"]*"|(?<![\w.])([+-]?\d+)(?=[eE][+-]?\d)')
_START = re.compile(r'"[^"]*"|(\bgraph\s*\[)|(\bmultigraph\s+\d+)')


def read_gml(files: Files, head: Head, _: ReadOptions) -> GraphTables:
    import networkx

    name, text = str(head.file), read_text(files, head)
    text = _BARE_EXPONENT.sub(lambda found: f"{found[1]}.0" if found[1] else found[0], text)
    # Unless it is told so, NetworkX refuses an edge that repeats.
    text = _START.sub(
        lambda found: "graph [ multigraph 1 " if found[1] else "" if found[2] else found[0], text
    )
    try:
        graph = networkx.parse_gml(split_lines(text), label=None)
    except Exception as error:  # NetworkX lets errors of every kind through.
        raise InputError(
            f"{name} is not GML that can be read: {str(error).partition(chr(10))[0]:.200}"
        ) from error
    labels = [as_text(each.get("label", each.get("name"))) for each in graph.nodes.values()]
    ids, warnings = labels_or_numbers(list(map(str, graph)), labels, name)
    id_of, edges = dict(zip(graph, ids, strict=True)), list(graph.edges(data=True))
    src, dst = ([id_of[edge[end]] for edge in edges] for end in (0, 1))
    document = Document(src, dst, ids, graph.is_directed(), warnings=warnings)
    return document.with_attributes(name, "gml", [attributes for _, _, attributes in edges])
