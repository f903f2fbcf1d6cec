"""GraphML, on NetworkX's parser."""

from __future__ import annotations

import warnings

from spanhop_spark.errors import InputError
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import ReadOptions, ReadPlan
from spanhop_spark.ingest.formats._documents import Document, read_xml
from spanhop_spark.store import Files


def read_graphml(files: Files, head: Head, options: ReadOptions) -> ReadPlan:
    from networkx.readwrite.graphml import GraphMLReader

    name, text = str(head.file), read_xml(files, head, options)
    if "graphml.graphdrawing.org" not in text:
        text = text.replace("<graphml", '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"', 1)
    reader = GraphMLReader(force_multigraph=True)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about ports, and about keys that it reads as text.
            graphs = list(reader(string=text))
            keys, defaults = reader.find_graphml_keys(reader.xml)
    except Exception as error:  # NetworkX lets its parser's and its converters' own errors through.
        raise InputError(f"{name} is not GraphML that can be read: {error}") from error
    if len(graphs) != 1:
        raise InputError(f"{name} holds {len(graphs)} graphs, not one")
    graph = graphs[0]
    src, dst, attributes = list(zip(*graph.edges(data=True), strict=True)) or ((), (), ())
    nodes, edges = (reader.xml.findall(f".//{{*}}{tag}") for tag in ("node", "edge"))
    if len(edges) != len(src) or any(node.get("id") not in graph for node in nodes):
        raise InputError(f"{name} has nested graphs or repeats an edge's id; flatten it, or save it as CSV")
    if any(None in (edge.get("source"), edge.get("target")) for edge in edges):
        raise InputError(f"{name} has an edge with no source or no target")
    # A key is for all elements unless it says otherwise.
    usual = {
        keys[key]["name"]: value
        for key, value in defaults.items()
        if keys[key]["for"] in ("edge", "all", None)
    }
    document = Document(src, dst, list(graph), graph.is_directed())
    return document.plan_with_attributes(name, "graphml", [usual | each for each in attributes], options)
