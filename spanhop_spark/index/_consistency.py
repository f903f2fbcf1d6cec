"""For ``verify``: whether the arrays of an index are in order, and hold the same graph as its tables."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array, Records, binary_buffers, concatenate, hash_rows, hash_text, salt
from spanhop_spark.index._arrays import ARRAYS_FILE
from spanhop_spark.index._graph import EdgeLists, NumberedGraph
from spanhop_spark.index._ids import id_chunks
from spanhop_spark.index._tables import batches_of, reading_tables
from spanhop_spark.paths import NO_FAULT, Hierarchy, Reach, first_false_edge, first_lost_edge, is_well_formed
from spanhop_spark.store import DamagedFolder


def check_order(folder: Path, graph: NumberedGraph) -> None:
    """Check all that a search takes for granted, except that each edge is in the lists of both its ends."""

    def has_right_reach() -> bool:
        stored, true = graph.reach.arrays(), Reach.of(graph.digraph).arrays()
        return stored.keys() == true.keys() and all(np.array_equal(stored[name], true[name]) for name in true)

    checks = {
        "ids": lambda: len(graph.ids) == graph.vertices and _ascend(id_chunks(graph.ids)),
        "offsets": lambda: all(_offsets_ascend(side, graph.vertices) for side in graph.sides),
        "neighbours": lambda: all(
            not side.half_edges or side.neighbours.values.max() < graph.vertices
            for side in graph.digraph.sides
        ),
        "edges": lambda: all(_are_in_order(side.half_edge_chunks()) for side in graph.digraph.sides),
        "components": has_right_reach,
    }
    for name, is_right in checks.items():
        if not is_right():
            raise DamagedFolder(folder, f"the {name} in {ARRAYS_FILE} are wrong or out of order")


def check_hierarchy(folder: Path, graph: NumberedGraph, hierarchy: Hierarchy, core: int) -> None:
    """Check that every shortcut is a route of its length, and that no edge is left out."""
    if hierarchy.sides != len(graph.sides) or not is_well_formed(hierarchy, graph.vertices):
        raise DamagedFolder(folder, f"the contraction hierarchy in {ARRAYS_FILE} does not fit its graph")
    if (ends := first_false_edge(hierarchy, graph.digraph, core)) != NO_FAULT:
        raise DamagedFolder(folder, f"edge {graph.edge_text(*ends)} of the contraction hierarchy is wrong")
    if (ends := first_lost_edge(hierarchy, graph.digraph)) != NO_FAULT:
        raise DamagedFolder(folder, f"the contraction hierarchy lacks edge {graph.edge_text(*ends)}")


def _offsets_ascend(side: EdgeLists, vertices: int) -> bool:
    offsets = side.offsets
    is_whole = (len(offsets), offsets[0], offsets[-1]) == (vertices + 1, 0, len(side.neighbours))
    return is_whole and bool((offsets[:-1] <= offsets[1:]).all())


def _ascend(chunks: Iterable[pa.Array]) -> bool:
    last: list[pa.Array] = []
    for chunk in chunks:
        ids, last = pa.concat_arrays([*last, chunk]), [chunk[-1:]]
        if pc.less(ids[:-1], ids[1:]).false_count:
            return False
    return True


def _are_in_order(half_edges: Iterable[Records]) -> bool:
    last: list[Records] = []
    for chunk in half_edges:
        e, last = concatenate([*last, chunk]), [chunk[-1:]]
        a, b = e[:-1], e[1:]
        ascends = (a.src < b.src) | (a.weight < b.weight) | ((a.weight == b.weight) & (a.dst < b.dst))
        if not (ascends.all() and (e.weight >= 0).all() and (e.src != e.dst).all()):
            return False
    return True


def agrees_with_tables(folder: Path, graph: NumberedGraph) -> bool:
    """Whether the tables have the same vertices, and each edge that the lists of both its ends have.

    Sums of hashes are compared, which take no memory and do not depend on the order of the rows.
    """
    digraph = graph.digraph
    hashes = partial(_edge_hashes, is_directed=digraph.is_directed)
    with reading_tables(folder):
        vertices = _total(_hashes(batch["id"]) for batch in batches_of(folder, "vertices"))
        edges = _total(map(hashes, batches_of(folder, "edges")))
    turned = (e.select("weight", src="dst", dst="src") for e in digraph.backward.half_edge_chunks())
    return vertices == _total(map(_hashes, id_chunks(graph.ids))) and all(
        edges == _total(hashes(batch) for e in chunks for batch in graph.in_ids(e).to_batches())
        for chunks in (digraph.edge_chunks(), (e[digraph.are_edges(e)] for e in turned))
    )


def _total(hashes: Iterable[Array]) -> int:
    return sum(int(each.sum()) for each in hashes) % 2**64


def _hashes(ids: pa.Array) -> Array:
    if pa.types.is_integer(ids.type):
        return hash_rows([np.array(ids)], salt("id"))
    return hash_text(*binary_buffers(ids.cast(pa.large_string())), salt("id"))


def _edge_hashes(edges: pa.RecordBatch, is_directed: bool) -> Array:
    src, dst = _hashes(edges["src"]), _hashes(edges["dst"])
    weights = np.array(edges["weight"].cast(pa.float64()))
    return hash_rows([src, dst, weights] if is_directed else [src + dst, weights], salt("edge"))


def disagreement(folder: Path, stored: NumberedGraph, in_tables: NumberedGraph | None) -> DamagedFolder:
    """The error for differing tables. It names an edge that they lack, if they were read."""
    if in_tables is not None and in_tables.ids.are_names == stored.ids.are_names:
        ends = ["src", "dst"]
        gone = stored.edge_table().join(in_tables.edge_table().select(ends), ends, join_type="left anti")
        for row in gone[:1].to_pylist():
            edge = f"({row['src']!r}, {row['dst']!r})"
            return DamagedFolder(folder, f"edge {edge} is in {ARRAYS_FILE} but not in edges/")
    return DamagedFolder(folder, f"the vertices or edges in {ARRAYS_FILE} are not those of its tables")
