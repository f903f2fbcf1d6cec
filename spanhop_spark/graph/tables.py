"""The Parquet tables of an index: writing them, reading them back, and checking its arrays against them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from spanhop_spark.arrays import Array, Records, concatenate, hash_rows, hash_text, order, salt
from spanhop_spark.arrays.arrow import binary_buffers
from spanhop_spark.common import TUNING, cores, for_each
from spanhop_spark.graph._array_file import ARRAYS_FILE
from spanhop_spark.graph._building import digraph_of
from spanhop_spark.graph._ids import Ids, IntegerIds, NamedIds, id_chunks
from spanhop_spark.graph._numbered import EdgeLists, NumberedGraph
from spanhop_spark.graph._reach import Reach
from spanhop_spark.store import DamagedFolder, Manifest, is_directed, is_hidden

_COLUMNS = {"edges": ["src", "dst", "weight"], "vertices": ["id"]}
_MOST_THREADS = 4  # Each holds a chunk of the edges.


def write_tables(folder: Path, graph: NumberedGraph) -> None:
    """Write ``edges/`` and ``vertices/``, a few rows at a time."""
    adjacency = graph.digraph.forward
    kind = pa.large_string() if graph.ids.are_names else pa.int64()

    def write_edges(part: int) -> None:
        first = part * TUNING.half_edges_to_a_file
        chunks = graph.edge_tables(first, min(first + TUNING.half_edges_to_a_file, adjacency.half_edges))
        schema = pa.schema({"src": kind, "dst": kind, "weight": pa.float64()})
        _write(folder / "edges", str(part).zfill(len(str(parts - 1))), schema, chunks)

    parts = max(1, -(-adjacency.half_edges // TUNING.half_edges_to_a_file))
    for_each(range(parts), write_edges, min(cores(), _MOST_THREADS))
    ids = (pa.table({"id": chunk}) for chunk in id_chunks(graph.ids))
    _write(folder / "vertices", "0", pa.schema({"id": kind}), ids)


def _write(folder: Path, part: str, schema: pa.Schema, chunks: Iterable[pa.Table]) -> None:
    """Integer ids mostly ascend, so their differences are stored."""
    folder.mkdir(exist_ok=True)
    integers = [field.name for field in schema if field.type == pa.int64()]
    with pq.ParquetWriter(
        folder / f"part-{part}.parquet",
        schema,
        use_dictionary=[name for name in schema.names if name not in integers],
        column_encoding=dict.fromkeys(integers, "DELTA_BINARY_PACKED"),
        store_schema=False,
        write_page_checksum=True,
    ) as writer:
        for chunk in filter(len, chunks):
            writer.write_table(chunk)


@contextmanager
def reading_tables(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, pa.ArrowException) as error:
        raise DamagedFolder(folder, f"its tables cannot be read ({str(error).splitlines()[0]})") from error


def batches_of(folder: Path, table: str) -> Iterator[pa.RecordBatch]:
    for path in sorted((folder / table).iterdir()):
        if not is_hidden(path.name):
            with pq.ParquetFile(path, pre_buffer=False, page_checksum_verification=True) as file:
                yield from file.iter_batches(columns=_COLUMNS[table])


def bytes_to_read_tables(manifest: Manifest) -> int:
    return 96 * manifest["edges"] + 64 * manifest["vertices"]


def read_tables(folder: Path, manifest: Manifest) -> NumberedGraph:
    """The graph in the tables, in memory."""
    with reading_tables(folder):
        edges = pq.read_table(folder / "edges", columns=_COLUMNS["edges"], page_checksum_verification=True)
        vertices = pq.read_table(folder / "vertices", columns=["id"], page_checksum_verification=True)
        kind = pa.int64() if pa.types.is_integer(vertices["id"].type) else pa.large_string()
        ids = pc.unique(vertices["id"].cast(kind)).sort()
        ends = [pc.index_in(edges[end].cast(kind), ids) for end in ("src", "dst")]
        weight = edges["weight"].cast(pa.float64()).to_numpy()
    for end, numbers in zip(("src", "dst"), ends, strict=True):
        if numbers.null_count:
            stranger = edges[end].filter(numbers.is_null())[0].as_py()
            raise DamagedFolder(folder, f"vertex {stranger!r} is in edges/ but not in vertices/")
    both = np.array([numbers.to_numpy() for numbers in ends])
    src, dst = both if is_directed(manifest) else np.sort(both, axis=0)
    e = Records(src=src, dst=dst, weight=weight)[order([src, dst])]
    repeated = np.append(False, (np.diff(e.src) == 0) & (np.diff(e.dst) == 0))[: len(e)]
    for i in np.flatnonzero(repeated | (e.src == e.dst) | ~(e.weight >= 0))[:1]:
        edge = f"({ids[e.src[i]].as_py()!r}, {ids[e.dst[i]].as_py()!r})"
        raise DamagedFolder(
            folder, f"edge {edge} is repeated, is a loop, or has the bad weight {e.weight[i]}"
        )
    return graph_in_memory(ids, e, is_directed(manifest))


def graph_in_memory(ids: pa.Array, edges: Records, directed: bool = False) -> NumberedGraph:
    """``ids`` ascend. ``edges`` has each edge once, in vertex numbers."""
    return NumberedGraph.narrowed(_as_ids(ids), digraph_of(len(ids), edges, directed))


def _as_ids(ids: pa.Array) -> Ids:
    return IntegerIds(ids.to_numpy()) if pa.types.is_integer(ids.type) else NamedIds(*binary_buffers(ids))


def check_counts(folder: Path, graph: NumberedGraph, manifest: Manifest) -> None:
    for name, found in (("vertices", graph.vertices), ("edges", graph.digraph.edge_count)):
        if found != manifest[name]:
            raise DamagedFolder(
                folder, f"{name}/ has {found:,} rows, but the manifest says {manifest[name]:,}"
            )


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
