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
from spanhop_spark._manifest import Manifest
from spanhop_spark._ordering import order
from spanhop_spark.index import _arrays
from spanhop_spark.paths._adjacency import components, compress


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

    def edge_table(self) -> pa.Table:
        ids = self.ids if pa.types.is_integer(self.ids.type) else pa.chunked_array([self.ids])
        return pa.table({"src": pc.take(ids, self.src), "dst": pc.take(ids, self.dst), "weight": self.weight})


def bytes_to_hold(vertices: int, edges: int, longest_id: int) -> int:
    """The graph, its searches' scratch space and its tables of distances, at their peak."""
    return 96 * edges + (320 + 3 * longest_id) * vertices


def write_tables(folder: Path, graph: HeldGraph) -> None:
    for name, table in (("edges", graph.edge_table()), ("vertices", pa.table({"id": graph.ids}))):
        (folder / name).mkdir()
        pq.write_table(table, folder / name / "part-0.parquet", store_schema=False, write_page_checksum=True)


def write_arrays(folder: Path, graph: HeldGraph, manifest: Manifest) -> None:
    offsets, neighbours, weights = compress(len(graph.ids), graph.src, graph.dst, graph.weight)
    arrays = {
        "offsets": offsets,
        "neighbours": neighbours,
        "weights": weights,
        "components": graph.components,
    }
    if pa.types.is_integer(graph.ids.type):
        arrays["ids"] = graph.ids.to_numpy()
    else:
        arrays["names"], arrays["name_offsets"] = binary_buffers(graph.ids)
    _arrays.write(folder, arrays, manifest)
