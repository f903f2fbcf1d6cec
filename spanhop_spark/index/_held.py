"""A graph that the coordinator holds, and the files of an index made from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from spanhop_spark._arrow import binary_buffers
from spanhop_spark._compiled import Array
from spanhop_spark._manifest import Damaged, Manifest
from spanhop_spark._ordering import order
from spanhop_spark.index import _arrays
from spanhop_spark.paths._adjacency import Adjacency, components, compress
from spanhop_spark.paths._guided import choose_guides

BYTES_PER_EDGE = 96


@dataclass(frozen=True)
class HeldGraph:
    """Vertices are numbered in the order of their ids; edges are sorted, with ``src < dst``."""

    ids: pa.Array  # int64 or large_string.
    src: Array
    dst: Array
    weight: Array

    @classmethod
    def of(cls, ids: pa.Array, first: Array, second: Array, weight: Array) -> HeldGraph:
        src, dst = np.minimum(first, second).astype(np.int32), np.maximum(first, second).astype(np.int32)
        ordered = order([src, dst])
        return cls(ids, src[ordered], dst[ordered], weight[ordered])

    @cached_property
    def components(self) -> Array:
        return components(len(self.ids), self.src, self.dst)

    @cached_property
    def compressed(self) -> tuple[Array, Array, Array]:
        return compress(len(self.ids), self.src, self.dst, self.weight)

    @property
    def adjacency(self) -> Adjacency:
        return Adjacency.over(*self.compressed)

    def without_edges(self) -> HeldGraph:
        return HeldGraph(self.ids, self.src[:0], self.dst[:0], self.weight[:0])

    def id_of(self, number: int) -> int | str:
        return self.ids[number].as_py()

    def edge_text(self, edge: int) -> str:
        return f"({self.id_of(self.src[edge])!r}, {self.id_of(self.dst[edge])!r})"

    def edge_table(self) -> pa.Table:
        ids = self.ids if pa.types.is_integer(self.ids.type) else pa.chunked_array([self.ids])
        return pa.table({"src": pc.take(ids, self.src), "dst": pc.take(ids, self.dst), "weight": self.weight})


def bytes_to_hold(vertices: int, edges: int, longest_id: int) -> int:
    """The graph, its searches' scratch space and its tables of distances, at their peak."""
    return BYTES_PER_EDGE * edges + (320 + 3 * longest_id) * vertices


def write_tables(folder: Path, graph: HeldGraph) -> None:
    for name, table in (("edges", graph.edge_table()), ("vertices", pa.table({"id": graph.ids}))):
        (folder / name).mkdir()
        pq.write_table(table, folder / name / "part-0.parquet", store_schema=False, write_page_checksum=True)


def read_tables(folder: Path) -> HeldGraph:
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
        raise Damaged(folder, f"its tables cannot be read ({str(error).splitlines()[0]})") from error
    for end, numbers in zip(("src", "dst"), ends, strict=True):
        if numbers.null_count:
            stranger = edges[end].filter(numbers.is_null())[0].as_py()
            raise Damaged(folder, f"vertex {stranger!r} is in edges/ but not in vertices/")
    graph = HeldGraph.of(ids, ends[0].to_numpy(), ends[1].to_numpy(), weight)
    repeated = np.append(False, (np.diff(graph.src) == 0) & (np.diff(graph.dst) == 0))
    for i in np.flatnonzero(repeated | ~(graph.weight >= 0))[:1]:
        raise Damaged(
            folder, f"edge {graph.edge_text(i)} is repeated, or has the bad weight {graph.weight[i]}"
        )
    return graph


def arrays_of(graph: HeldGraph) -> dict[str, Array]:
    arrays = dict(zip(("offsets", "neighbours", "weights"), graph.compressed, strict=True))
    arrays["components"] = graph.components
    if pa.types.is_integer(graph.ids.type):
        arrays["ids"] = graph.ids.to_numpy()
    else:
        names, arrays["name_offsets"] = binary_buffers(graph.ids)
        arrays["names"] = names[: arrays["name_offsets"][-1]]
    return arrays


def write_arrays(
    folder: Path, graph: HeldGraph, manifest: Manifest, more: dict[str, Array] | None = None
) -> None:
    _arrays.write(folder, _with_guides(graph) | (more or {}), manifest)


def arrays_from_tables(folder: Path, manifest: Manifest) -> dict[str, Array]:
    graph = read_tables(folder)
    check_counts(folder, graph, manifest)
    return _with_guides(graph)


def _with_guides(graph: HeldGraph) -> dict[str, Array]:
    return arrays_of(graph) | {"guides": choose_guides(graph.adjacency, graph.components)}


def check_counts(folder: Path, graph: HeldGraph, manifest: Manifest) -> None:
    for name, found in (("vertices", len(graph.ids)), ("edges", len(graph.src))):
        if found != manifest[name]:
            raise Damaged(folder, f"{name}/ has {found:,} rows, but the manifest says {manifest[name]:,}")


def check_arrays(folder: Path, graph: HeldGraph, manifest: Manifest) -> None:
    """That queries answer from the same graph as the tables hold."""
    if "arrays" in manifest:
        stored, guard = _arrays.load(folder, manifest)
        _arrays.check_whole(folder, guard)
        if len(stored["neighbours"]) > 2 * len(graph.src) and len(stored["components"]) == len(graph.ids):
            src = np.repeat(np.arange(len(graph.ids)), np.diff(stored["offsets"]))
            pairs = (src << 32 | stored["neighbours"])[src < stored["neighbours"]]
            gone = int(np.setdiff1d(pairs, graph.src.astype(np.int64) << 32 | graph.dst)[0])
            edge = f"({graph.id_of(gone >> 32)!r}, {graph.id_of(gone & 2**32 - 1)!r})"
            raise Damaged(folder, f"edge {edge} is in {_arrays.NAME} but not in edges/")
        for name, array in arrays_of(graph).items():
            if not np.array_equal(stored.get(name, ()), array):
                raise Damaged(folder, f"the {name} in {_arrays.NAME} are not those of its tables")
    check_counts(folder, graph, manifest)
