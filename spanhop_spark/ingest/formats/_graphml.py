"""GraphML, on NetworkX's parser."""

from __future__ import annotations

import itertools
import re
from typing import Any

from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import ReadOptions, ReadPlan
from spanhop_spark.ingest.formats._documents import document_parts, read_document
from spanhop_spark.text import choose_columns, end_options, is_number


def read_graphml(engine: Engine, head: Head, options: ReadOptions) -> ReadPlan:
    from networkx.readwrite.graphml import GraphMLReader

    name, content = str(head.file), read_document(engine, head)
    declares_encoding = re.match(rb"<\?xml[^>]*encoding", content) and not options.encoding
    document: Any = (
        content if declares_encoding else content.decode(head.encoding, "replace").removeprefix("\ufeff")
    )
    text = content.decode(head.encoding, "replace")
    if "<!ENTITY" in text:
        raise InputError(f"{name} defines XML entities, which Spanhop does not expand")
    if "graphml.graphdrawing.org" not in text:
        document = text.removeprefix("\ufeff").replace(
            "<graphml", '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"', 1
        )
    reader = GraphMLReader(force_multigraph=True)
    try:
        graphs = list(reader(string=document))
    except Exception as error:  # NetworkX lets its parser's and its converters' own errors through.
        raise InputError(f"{name} is not GraphML that can be read: {error}") from error
    if len(graphs) != 1:
        raise InputError(f"{name} holds {len(graphs)} graphs, not one")
    graph, (src, dst, attributes) = (
        graphs[0],
        list(zip(*graphs[0].edges(data=True), strict=True)) or ((), (), ()),
    )
    elements = {tag: reader.xml.findall(f".//{{*}}{tag}") for tag in ("node", "edge")}
    if len(elements["edge"]) != len(src) or any(node.get("id") not in graph for node in elements["node"]):
        raise InputError(f"{name} has nested graphs or repeats an edge's id; flatten it, or save it as CSV")
    if any(None in (edge.get("source"), edge.get("target")) for edge in elements["edge"]):
        raise InputError(f"{name} has an edge with no source or no target")

    defaults = graph.graph["edge_default"]
    keys = list(dict.fromkeys(itertools.chain(defaults, *attributes)))
    values = {key: [str(each.get(key, defaults.get(key, ""))).strip() for each in attributes] for key in keys}
    names = ["source", "target", *keys]
    columns = choose_columns(
        names, [False, False, *(any(map(is_number, values[key])) for key in keys)], options.choice, name
    )
    if (columns.src, columns.dst) not in ((0, 1), (1, 0)):
        raise InputError(
            f"{name} is GraphML, in which an edge's ends are its source and target; drop {end_options()}"
        )
    edges: dict[str, Any] = {"src": src, "dst": dst} if columns.src == 0 else {"src": dst, "dst": src}
    edges |= {role: values[names[at]] for role, at in columns.by_role().items() if role not in edges}
    parts = document_parts(engine.spark, name, edges, list(graph))
    return ReadPlan(
        name,
        "graphml",
        parts,
        columns.describe(names),
        says_directed=graph.is_directed(),
    )
