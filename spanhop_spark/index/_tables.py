"""The Parquet tables of an index, ``edges/`` and ``vertices/``: writing them, and reading them back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from spanhop_spark.common import Records, binary_buffers, cores, for_each, order
from spanhop_spark.index._graph import NumberedGraph
from spanhop_spark.index._ids import Ids, IntegerIds, NamedIds, id_chunks
from spanhop_spark.paths import digraph_of
from spanhop_spark.store import DamagedFolder, Manifest, is_directed, is_hidden

_COLUMNS = {"edges": ["src", "dst", "weight"], "vertices": ["id"]}
_HALF_EDGES_TO_A_FILE = 2**23
_MOST_THREADS = 4  # Each holds a chunk of the edges.


def write_tables(folder: Path, graph: NumberedGraph) -> None:
    """Write ``edges/`` and ``vertices/``, a few rows at a time."""
    adjacency = graph.digraph.forward
    kind = pa.large_string() if graph.ids.are_names else pa.int64()

    def write_edges(part: int) -> None:
        first = part * _HALF_EDGES_TO_A_FILE
        chunks = graph.edge_tables(first, min(first + _HALF_EDGES_TO_A_FILE, adjacency.half_edges))
        schema = pa.schema({"src": kind, "dst": kind, "weight": pa.float64()})
        _write(folder / "edges", str(part).zfill(len(str(parts - 1))), schema, chunks)

    parts = max(1, -(-adjacency.half_edges // _HALF_EDGES_TO_A_FILE))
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
