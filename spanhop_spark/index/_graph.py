"""A graph in the arrays of an index. They may be in memory or in mapped files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spanhop_spark.common import Array, Records, in_narrowest_type, integer_type, order
from spanhop_spark.index._ids import Ids, ids_in
from spanhop_spark.paths import Adjacency, components

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class EdgeLists:
    """The edges that leave each vertex, as they are stored."""

    offsets: Array
    neighbours: Array
    weights: Array | float  # One number, if every edge weighs that.

    @classmethod
    def narrowed(cls, graph: Adjacency) -> EdgeLists:
        """Of lists that were made in memory."""
        return cls(
            np.append(0, graph.ends.values).astype(integer_type(0, graph.half_edges)),
            graph.neighbours.values.astype(number_type(graph.vertices)),
            graph.each_weight if graph.weights.is_repeated else in_narrowest_type(graph.weights.values),
        )

    @classmethod
    def among(cls, arrays: Mapping[str, Array], common_weight: float) -> EdgeLists:
        """Before format 3, equal weights were stored too."""
        weights = common_weight or arrays.get("weights", 0.0)
        return cls(arrays["offsets"], arrays["neighbours"], weights)

    def arrays(self) -> dict[str, Array]:
        weights = {"weights": self.weights} if isinstance(self.weights, np.ndarray) else {}
        return {"offsets": self.offsets, "neighbours": self.neighbours} | weights

    def adjacency(self) -> Adjacency:
        return Adjacency.over(self.offsets, self.neighbours, self.weights)


def number_type(vertices: int) -> np.dtype:
    return integer_type(0, max(vertices - 1, 0))


@dataclass(frozen=True)
class NumberedGraph:
    """Its vertices are numbered from 0, in the order of their ids."""

    ids: Ids
    lists: EdgeLists
    components: Array

    @classmethod
    def of(cls, ids: Ids, lists: EdgeLists) -> NumberedGraph:
        return cls(ids, lists, components(lists.adjacency()))

    @classmethod
    def among(cls, arrays: Mapping[str, Array], common_weight: float) -> NumberedGraph:
        return cls(ids_in(arrays), EdgeLists.among(arrays, common_weight), arrays["components"])

    def arrays(self) -> dict[str, Array]:
        return self.lists.arrays() | {"components": self.components} | self.ids.arrays()

    @cached_property
    def adjacency(self) -> Adjacency:
        return self.lists.adjacency()

    @property
    def vertices(self) -> int:
        return len(self.components)

    def edge_text(self, src: int, dst: int) -> str:
        return f"({self.ids.id_of(src)!r}, {self.ids.id_of(dst)!r})"

    def in_ids(self, edges: Records) -> pa.Table:
        import pyarrow as pa

        return pa.table(
            {"src": self.ids.take(edges.src), "dst": self.ids.take(edges.dst), "weight": edges.weight}
        )

    def edge_tables(self, first: int = 0, end: int | None = None) -> Iterator[pa.Table]:
        """As ``Adjacency.edge_chunks``, in the user's ids and in their order."""
        for e in self.adjacency.edge_chunks(first, end):
            yield self.in_ids(e if self.adjacency.weights.is_repeated else e[order([e.src, e.dst])])

    def edge_table(self) -> pa.Table:
        """Each edge once, in memory."""
        import pyarrow as pa

        nothing = Records(src=np.empty(0, np.int32), dst=np.empty(0, np.int32), weight=np.empty(0))
        return pa.concat_tables([self.in_ids(nothing), *self.edge_tables()])
