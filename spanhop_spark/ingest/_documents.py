"""Formats that are one document, and so are parsed on the driver: GraphML, Pajek, TSPLIB."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import SparkSession

from spanhop_spark._sizes import format_size
from spanhop_spark._storage import Storage
from spanhop_spark.errors import InputError
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._pajek import parse_pajek
from spanhop_spark.ingest._source import Part, ReadOptions, Source, directed, parse_columns
from spanhop_spark.text._columns import choose
from spanhop_spark.text._numbers import is_number, parse_weights

SIZE_LIMIT = 128 * 2**20  # Bytes, uncompressed.


def read_graphml(spark: SparkSession, head: Head, options: ReadOptions) -> Source:
    from networkx.readwrite.graphml import GraphMLReader

    name, content = str(head.file), _content(spark, head)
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
    columns = choose(
        names, [False, False, *(any(map(is_number, values[key])) for key in keys)], options.choice, name
    )
    if (columns.src, columns.dst) not in ((0, 1), (1, 0)):
        raise InputError(
            f"{name} is GraphML, in which an edge's ends are its source and target; drop --src and --dst"
        )
    weights = None if columns.weight is None else values[names[columns.weight]]
    parts = _parts(spark, name, src, dst, weights, list(graph))
    return Source(
        name, "graphml", parts, columns.describe(names), [directed(name)] if graph.is_directed() else []
    )


def read_pajek(spark: SparkSession, head: Head, options: ReadOptions) -> Source:
    name = str(head.file)
    options.refuse_columns(name, "pajek")
    network = parse_pajek(_content(spark, head).decode(head.encoding, "replace").removeprefix("\ufeff"), name)
    weighted = any(network.weights) and not options.choice.unweighted
    weights = [weight or "1" for weight in network.weights] if weighted else None  # Pajek's own default.
    parts = _parts(spark, name, network.src, network.dst, weights, network.ids)
    columns = {"src": network.ids_are, "dst": network.ids_are, "weight": "value" if weighted else None}
    return Source(
        name, "pajek", parts, columns, network.warnings + ([directed(name)] if network.has_arcs else [])
    )


def read_tsplib(spark: SparkSession, head: Head, options: ReadOptions) -> Source:
    name = str(head.file)
    options.refuse_columns(name, "tsplib")
    top, _, section = _content(spark, head).decode(head.encoding, "replace").partition("EDGE_WEIGHT_SECTION")
    facts = dict(re.findall(r"(\w+)[ \t]*:[ \t]*(\S+)", top))
    if facts.get("EDGE_WEIGHT_TYPE") != "EXPLICIT":
        raise InputError(
            f"{name} has EDGE_WEIGHT_TYPE {facts.get('EDGE_WEIGHT_TYPE')}; only EXPLICIT matrices are read"
        )
    layout = re.fullmatch(r"FULL_MATRIX|(UPPER|LOWER)(_DIAG)?_(ROW|COL)", facts.get("EDGE_WEIGHT_FORMAT", ""))
    if not layout or not facts.get("DIMENSION", "").isdecimal():
        raise InputError(f"{name} lacks a DIMENSION, or an EDGE_WEIGHT_FORMAT that is a matrix")
    size, words = int(facts["DIMENSION"]), re.split(r"\bEOF\b|\w+_SECTION", section)[0].lstrip(" :").split()
    gap = 0 if layout[2] else 1
    if len(words) != (expected := (size - gap) * (size - gap + 1) // 2 if layout[1] else size * size):
        cut = "; it may be truncated" if len(words) < expected else ""
        raise InputError(f"{name} has {len(words):,} weights, but its header promises {expected:,}{cut}")

    if not layout[1]:
        src, dst = np.divmod(np.arange(size * size), size)
    elif (layout[1] == "UPPER") == (layout[3] == "ROW"):  # One triangle by columns is the other by rows.
        src, dst = np.triu_indices(size, gap)
    else:
        src, dst = np.tril_indices(size, -gap)
    edges = src != dst  # The diagonal is filler.
    weights = None if options.choice.unweighted else parse_weights(pa.array(words, pa.string()), None)[edges]
    parts = _parts(spark, name, src[edges] + 1, dst[edges] + 1, weights, np.arange(1, size + 1))
    columns = {"src": "row", "dst": "column", "weight": None if weights is None else "entry"}
    return Source(name, "tsplib", parts, columns, [directed(name)] if facts.get("TYPE") == "ATSP" else [])


def _content(spark: SparkSession, head: Head) -> bytes:
    if (
        head.file.size > SIZE_LIMIT
        or len(content := Storage(spark).read(head.file.uri, SIZE_LIMIT + 1)) > SIZE_LIMIT
    ):
        raise InputError(
            f"{head.file} is one document of more than {format_size(SIZE_LIMIT)}, "
            "too large to parse on the driver; "
            "save it as CSV or Parquet"
        )
    return content


def _parts(spark: SparkSession, name: str, src: Any, dst: Any, weights: Any, vertices: Any) -> list[Part]:
    def column(values: Sequence[str] | np.ndarray) -> pa.Array:
        return pa.array(values, None if isinstance(values, np.ndarray) else pa.string())

    edges = {"src": src, "dst": dst} | ({} if weights is None else {"weight": weights})
    tables = (
        pa.table({key: column(values) for key, values in each.items()}) for each in (edges, {"src": vertices})
    )
    return [
        Part(
            name,
            spark.createDataFrame(table),
            parse_columns,
            spelled=True,
            only_vertices=table.num_columns == 1,
        )
        for table in tables
    ]
