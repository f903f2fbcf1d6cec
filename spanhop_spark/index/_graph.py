"""A graph in the memory of one machine, the coordinator."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array, Records, order
from spanhop_spark.paths import Adjacency, components, compress

BYTES_PER_EDGE = 96


@dataclass(frozen=True)
class LocalGraph:
    """Vertices are numbered in the order of their ids; edges are sorted, with ``src < dst``."""

    ids: pa.Array  # int64 or large_string.
    src: Array
    dst: Array
    weight: Array

    @classmethod
    def of(cls, ids: pa.Array, first: Array, second: Array, weight: Array) -> LocalGraph:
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

    def with_edges(self, more: Records) -> LocalGraph:
        """``more`` has the columns src, dst and weight, and no edge that is here already."""
        columns = (
            np.concatenate([getattr(self, name), getattr(more, name)]) for name in ("src", "dst", "weight")
        )
        return LocalGraph.of(self.ids, *columns)

    def without_edges(self) -> LocalGraph:
        return LocalGraph(self.ids, self.src[:0], self.dst[:0], self.weight[:0])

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
