"""GraphML on NetworkX's parser, and Gephi's GEXF on Python's.

NetworkX's reader of GEXF refuses a graph with both kinds of edge, and drops an attribute's default.
"""

from __future__ import annotations

import warnings
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from spanhop_spark.errors import InputError
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables
from spanhop_spark.read.formats._documents import Document, read_xml
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files

_TWO_WAY = "is two-way"  # No XML attribute can have this name.


def _reader() -> Any:
    """NetworkX refuses a graph with both kinds of edge. So all are read as directed, each with a mark."""
    from networkx.readwrite.graphml import GraphMLReader

    class Reader(GraphMLReader):
        def make_graph(self, graph_xml: Element, *arguments: Any, **named: Any) -> Any:
            usual = str(graph_xml.get("edgedefault") == "directed").lower()
            graph_xml.set("edgedefault", "directed")
            for edge in graph_xml.iterfind("{*}edge"):
                if (said := edge.attrib.pop("directed", usual).strip()) not in ("true", "1", "false", "0"):
                    raise ValueError(f"an edge has directed={said!r:.40}, which is neither true nor false")
                edge.set(_TWO_WAY, said)
            return super().make_graph(graph_xml, *arguments, **named)

        def decode_data_elements(self, keys: Any, element: Element) -> dict[str, Any]:
            mark = {_TWO_WAY: element.get(_TWO_WAY) in ("false", "0")} if _TWO_WAY in element.attrib else {}
            return super().decode_data_elements(keys, element) | mark

    return Reader(force_multigraph=True)


def read_graphml(files: Files, head: Head, options: ReadOptions) -> GraphTables:
    name, text = str(head.file), read_xml(files, head, options)
    if "graphml.graphdrawing.org" not in text:
        text = text.replace("<graphml", '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"', 1)
    reader = _reader()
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
    two_way = [each.pop(_TWO_WAY) for each in attributes]
    document = Document(src, dst, list(graph), not all(two_way), two_way)
    return document.with_attributes(name, "graphml", [usual | each for each in attributes])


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
