"""One JSON document: a list of edges, a table by columns, GeoJSON's lines, or a graph's nodes and links."""

from __future__ import annotations

import itertools
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from spanhop_spark.errors import InputError
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables, parsed_table
from spanhop_spark.read.formats._documents import Document, as_text, labels_or_numbers, read_text
from spanhop_spark.read.roles import end_options, ends_of
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files
from spanhop_spark.text import known_ends


class _Number(str):
    """A number, as it was written."""


def read_json(files: Files, head: Head, options: ReadOptions) -> GraphTables:
    name = str(head.file)
    try:
        content = json.loads(
            read_text(files, head), parse_int=_Number, parse_float=_Number, parse_constant=_Number
        )
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None
    for wrapper in ("elements", "graph"):  # Cytoscape's, and the JSON Graph Format's.
        if isinstance(content, dict) and isinstance(inner := content.get(wrapper), dict) and "edges" in inner:
            content = content | inner
    content = _with_elements_apart(_without_geometry(content, name, options))
    graph = content if isinstance(content, dict) else {}
    rows = _edges_of(content, name)
    keys = list(dict.fromkeys(key for row in rows for key in row))
    names = {key: f"item {key + 1}" if isinstance(key, int) else key for key in keys}
    end_keys = ["source", "target"]
    if keys:  # The ends must be known here, since they may stand for positions in a list of nodes.
        has_header = not all(isinstance(key, int) for key in keys)
        outline = parsed_table(name, [(label, []) for label in names.values()], has_header=has_header)
        end_keys = [
            keys[end] for end in ends_of(outline, replace(options.choice, weight=None, unweighted=True))
        ]
    src, dst = ([_id(row.get(key), name) for row in rows] for key in end_keys)
    vertices, renamed, warnings = _vertices(graph.get("nodes"), [*src, *dst], name)
    says_directed = graph["directed"] if isinstance(graph.get("directed"), bool) else None
    src, dst = ([renamed.get(end, end) for end in ends] for ends in (src, dst))
    first, second = (names.get(key, key) for key in end_keys)
    document = Document(src, dst, vertices, says_directed, ends=(first, second), warnings=warnings)
    names |= {2: "weight"} if keys == [0, 1, 2] else {}
    attributes = [{names[key]: value for key, value in row.items() if key not in end_keys} for row in rows]
    return document.with_attributes(name, "json", attributes)


def _without_geometry(content: Any, name: str, options: ReadOptions) -> Any:
    """GeoJSON's features as a list of edges. A point is no edge, and coordinates are never taken for ids."""
    if not (isinstance(content, dict) and isinstance(features := content.get("features"), list)):
        return content
    if not all(
        isinstance(each, dict) and isinstance(each.get("properties") or {}, dict) for each in features
    ):
        raise InputError(f"{name} has features that are not GeoJSON's")
    edges = [each.get("properties") or {} for each in features if not _is_a_point(each.get("geometry"))]
    keys = list(dict.fromkeys(key for edge in edges for key in edge))
    if not edges:
        raise InputError(f"{name} has no list of edges: its features hold nothing but points")
    if not (known_ends(keys) or (options.choice.src and options.choice.dst)):
        raise InputError(
            f"{name}: its features' properties ({', '.join(keys):.200}) do not say which vertices "
            f"each joins; name the two that do with {end_options()}. Coordinates do not join lines"
        )
    return edges


def _is_a_point(geometry: Any) -> bool:
    return isinstance(geometry, dict) and geometry.get("type") == "Point"


def _with_elements_apart(content: Any) -> Any:
    """Cytoscape may keep nodes and edges in one list, where only an edge's data has a source or a target."""
    elements = content.get("elements") if isinstance(content, dict) else content
    if not (
        isinstance(elements, list)
        and all(isinstance(each, dict) and isinstance(each.get("data"), dict) for each in elements)
    ):
        return content
    groups: dict[str, list[Any]] = {"nodes": [], "edges": []}
    for each in elements:
        is_edge = each.get("group") == "edges" or each["data"].keys() & {"source", "target"}
        groups["edges" if is_edge else "nodes"].append(each["data"])
    return groups if groups["edges"] or elements is not content else content


def _edges_of(content: Any, name: str) -> list[dict[Any, Any]]:
    """Each edge as an object. The items of a list go by their positions."""
    if isinstance(content, dict):
        content = _rows_of(content)
    if not isinstance(content, list) or not all(isinstance(row, list | dict) for row in content):
        raise InputError(
            f"{name} is JSON, but has no list of edges: none at the top, and none named links or edges"
        )
    return [_flattened(row) for row in content]


def _rows_of(content: dict[str, Any]) -> Any:
    if keys := [key for key in ("links", "edges") if key in content]:
        return content[keys[0]]
    with suppress(KeyError, TypeError, ValueError):
        if "adjacency" in content:  # NetworkX's.
            pairs = zip(content["nodes"], content["adjacency"], strict=True)
            return [
                {"source": node["id"], "target": edge["id"]} | edge for node, edges in pairs for edge in edges
            ]
        if "data" in content:  # pandas's, with the orient "split" or "table".
            columns = content.get("columns")
            return (
                [dict(zip(columns, row, strict=True)) for row in content["data"]]
                if columns
                else content["data"]
            )
        if known_ends(list(content)):  # A table by columns.
            columns = [
                dict(enumerate(each)) if isinstance(each, list) else dict(each) for each in content.values()
            ]
            return [
                {key: column.get(row) for key, column in zip(content, columns, strict=True)}
                for row in dict.fromkeys(itertools.chain(*columns))
            ]
    return None


def _flattened(row: Any) -> dict[Any, Any]:
    """Several tools keep an edge's attributes in an object of their own."""
    items = dict(enumerate(row)) if isinstance(row, list) else row
    if isinstance(row, list) and len(row) == 3 and isinstance(row[2], dict):
        items = {"source": row[0], "target": row[1], "data": row[2]}
    inner = [
        key for key in ("data", "attributes", "metadata", "properties") if isinstance(items.get(key), dict)
    ]
    merged = {key: value for each in inner for key, value in items[each].items()}
    return merged | {key: value for key, value in items.items() if key not in inner}


def _id(value: Any, name: str) -> str:
    """D3 replaces an end by its node."""
    if isinstance(value, dict) and "id" in value:
        value = value["id"]
    if isinstance(value, list | dict):
        raise InputError(f"{name} has a list or an object for a vertex id: {json.dumps(value):.80}")
    return value if isinstance(value, str) else as_text(value)


def _vertices(nodes: Any, ends: Sequence[str], name: str) -> tuple[Sequence[str], dict[str, str], list[str]]:
    """The ids; what the edges' ends stand for, if they are positions in the list of nodes; and warnings."""
    nodes = list(nodes) if isinstance(nodes, list | dict) else []
    nodes = [_flattened(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    key = next((key for key in ("id", "key", "name", "label") if any(key in node for node in nodes)), None)
    ids, positions = [_id(node.get(key), name) for node in nodes], [str(i) for i in range(len(nodes))]
    named = set(filter(None, ends))
    if not nodes or (all(ids) and named <= set(ids)):
        return ids, {}, []
    if (
        all(isinstance(end, _Number) for end in named)
        and named <= set(positions)
        and not any(isinstance(each, _Number) for each in ids)
    ):
        vertices, warnings = labels_or_numbers(positions, ids, name)
        return vertices, dict(zip(positions, vertices, strict=True)), warnings
    stranger = min(named - set(ids), default="")
    raise InputError(f"{name}: an edge has the end {stranger!r}, which is no node's id; or a node has no id")
