"""The files of an index from a graph, and the graph from its files."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from spanhop_spark.index._arrays import ARRAYS_FILE, check_whole, load_arrays
from spanhop_spark.index._graph import LocalGraph
from spanhop_spark.index._preparing import QueryArrays, arrays_of, prepare_queries
from spanhop_spark.store import DamagedFolder, Manifest


def write_tables(folder: Path, graph: LocalGraph) -> None:
    for name, table in (("edges", graph.edge_table()), ("vertices", pa.table({"id": graph.ids}))):
        (folder / name).mkdir()
        pq.write_table(table, folder / name / "part-0.parquet", store_schema=False, write_page_checksum=True)


def read_tables(folder: Path) -> LocalGraph:
    """The graph in ``edges/`` and ``vertices/``."""
    try:
        edges, vertices = (
            pq.read_table(folder / name, columns=columns, page_checksum_verification=True)
            for name, columns in (("edges", ["src", "dst", "weight"]), ("vertices", ["id"]))
        )
        kind = pa.int64() if pa.types.is_integer(vertices["id"].type) else pa.large_string()
        ids = pc.unique(vertices["id"].cast(kind)).sort()
        ends = [pc.index_in(edges[end].cast(kind), ids) for end in ("src", "dst")]
        weight = edges["weight"].cast(pa.float64()).to_numpy()
    except (OSError, pa.ArrowException) as error:
        raise DamagedFolder(folder, f"its tables cannot be read ({str(error).splitlines()[0]})") from error
    for end, numbers in zip(("src", "dst"), ends, strict=True):
        if numbers.null_count:
            stranger = edges[end].filter(numbers.is_null())[0].as_py()
            raise DamagedFolder(folder, f"vertex {stranger!r} is in edges/ but not in vertices/")
    graph = LocalGraph.of(ids, ends[0].to_numpy(), ends[1].to_numpy(), weight)
    repeated = np.append(False, (np.diff(graph.src) == 0) & (np.diff(graph.dst) == 0))
    for i in np.flatnonzero(repeated | ~(graph.weight >= 0))[:1]:
        raise DamagedFolder(
            folder, f"edge {graph.edge_text(i)} is repeated, or has the bad weight {graph.weight[i]}"
        )
    return graph


def queries_from_tables(folder: Path, manifest: Manifest) -> QueryArrays:
    """For an index that was stored without arrays. Labels would make opening it too slow."""
    graph = read_tables(folder)
    check_counts(folder, graph, manifest)
    return prepare_queries(graph, labels=False, memory=0)


def check_counts(folder: Path, graph: LocalGraph, manifest: Manifest) -> None:
    for name, found in (("vertices", len(graph.ids)), ("edges", len(graph.src))):
        if found != manifest[name]:
            raise DamagedFolder(
                folder, f"{name}/ has {found:,} rows, but the manifest says {manifest[name]:,}"
            )


def check_arrays(folder: Path, graph: LocalGraph, manifest: Manifest) -> None:
    """That queries answer from the same graph as the tables hold."""
    if "arrays" in manifest:
        stored, guard = load_arrays(folder, manifest)
        check_whole(folder, guard)
        if len(stored["neighbours"]) > 2 * len(graph.src) and len(stored["components"]) == len(graph.ids):
            src = np.repeat(np.arange(len(graph.ids)), np.diff(stored["offsets"]))
            pairs = (src << 32 | stored["neighbours"])[src < stored["neighbours"]]
            gone = int(np.setdiff1d(pairs, graph.src.astype(np.int64) << 32 | graph.dst)[0])
            edge = f"({graph.id_of(gone >> 32)!r}, {graph.id_of(gone & 2**32 - 1)!r})"
            raise DamagedFolder(folder, f"edge {edge} is in {ARRAYS_FILE} but not in edges/")
        for name, array in arrays_of(graph).items():
            if not np.array_equal(stored.get(name, ()), array):
                raise DamagedFolder(folder, f"the {name} in {ARRAYS_FILE} are not those of its tables")
    check_counts(folder, graph, manifest)
