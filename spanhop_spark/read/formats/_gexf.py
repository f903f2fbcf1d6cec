"""Gephi's GEXF, on Python's XML parser.

NetworkX's reader is not used: it refuses a graph with both kinds of edge, and drops an attribute's default.
"""

from __future__ import annotations

from typing import Any
from xml.etree import ElementTree

from spanhop_spark.errors import InputError
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables
from spanhop_spark.read.formats._documents import Document, read_xml
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files


def read_gexf(files: Files, head: Head, options: ReadOptions) -> GraphTables:
    name = str(head.file)
    try:
        graphs = ElementTree.fromstring(read_xml(files, head, options)).findall("{*}graph")
    except ElementTree.ParseError as error:
        raise InputError(f"{name} is not GEXF that can be read: {error}") from error
    if len(graphs) != 1:
        raise InputError(f"{name} holds {len(graphs)} graphs, not one")
    graph, edges = graphs[0], graphs[0].findall(".//{*}edge")
    declared = graph.findall("{*}attributes[@class='edge']/{*}attribute")
    titles = {each.get("id"): each.get("title") or each.get("id", "") for each in declared}
    usual = {titles[each.get("id")]: each.findtext("{*}default") for each in declared}
    usual = {title: value for title, value in usual.items() if value is not None}
    if any("weight" in edge.attrib for edge in edges):
        usual.setdefault("weight", "1")  # GEXF's own default, which Gephi leaves out.

    def attributes_of(edge: ElementTree.Element) -> dict[str, Any]:
        values = [
            (each.get("for") or each.get("id", ""), each.get("value"))
            for each in edge.iterfind(".//{*}attvalue")
        ]
        own = {titles.get(key, key): value for key, value in values if key != "networkx_key"}
        if len(dict(values)) < len(values):
            raise InputError(f"{name} has attributes that change with time; export one moment of it")
        return usual | ({"weight": edge.get("weight")} if "weight" in edge.attrib else {}) | own

    two_way = [edge.get("type", graph.get("defaultedgetype")) != "directed" for edge in edges]
    src, dst = ([edge.get(end, "") for edge in edges] for end in ("source", "target"))
    vertices = [node.get("id", "") for node in graph.iterfind(".//{*}node")]
    document = Document(src, dst, vertices, not all(two_way), two_way)
    return document.with_attributes(name, "gexf", list(map(attributes_of, edges)))
