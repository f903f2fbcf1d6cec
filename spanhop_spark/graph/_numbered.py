"""A graph in the arrays of an index. They may be in memory or in mapped files."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spanhop_spark.arrays import Array, Records, in_narrowest_type, integer_type, order
from spanhop_spark.errors import InputError
from spanhop_spark.graph._ids import Ids, ids_in
from spanhop_spark.graph._lists import Adjacency, Digraph
from spanhop_spark.graph._reach import Reach
from spanhop_spark.store import StrongParts

if TYPE_CHECKING:
    import pyarrow as pa

_MOST_VERTICES = 2**31 - 1  # Their numbers are 32-bit integers.
_SIDE_PREFIXES = ("", "backward_")  # How the names of each side's arrays begin.


@dataclass(frozen=True)
class EdgeLists:
    """One side of a graph, as it is stored."""

    offsets: Array
    neighbours: Array
    weights: Array | float  # One number, if every edge weighs that.

    @classmethod
    def narrowed(cls, graph: Adjacency) -> EdgeLists:
        """Lists that were made in memory, in the narrowest types that hold them."""
        return cls(
            np.append(0, graph.ends.values).astype(integer_type(0, graph.half_edges)),
            graph.neighbours.values.astype(number_type(graph.vertices)),
            graph.each_weight if graph.weights.is_repeated else in_narrowest_type(graph.weights.values),
        )

    @classmethod
    def among(cls, arrays: Mapping[str, Array], prefix: str, common_weight: float) -> EdgeLists:
        """Before format 3, equal weights were stored too."""
        weights = common_weight or arrays.get(f"{prefix}weights", 0.0)
        return cls(arrays[f"{prefix}offsets"], arrays[f"{prefix}neighbours"], weights)

    def arrays(self, prefix: str) -> dict[str, Array]:
        return {prefix + name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}

    def adjacency(self) -> Adjacency:
        return Adjacency.over(self.offsets, self.neighbours, self.weights)


def refuse_too_many_vertices(vertices: int) -> None:
    if vertices > _MOST_VERTICES:
        raise InputError(
            f"the graph has {vertices:,} vertices, and an index can have at most {_MOST_VERTICES:,}; "
            "sssp has no such limit"
        )


def number_type(vertices: int) -> np.dtype:
    return integer_type(0, max(vertices - 1, 0))


@dataclass(frozen=True)
class NumberedGraph:
    """A graph whose vertices are numbered from 0, in the order of their ids."""

    ids: Ids
    sides: Sequence[EdgeLists]  # As a ``Digraph`` has them: two if it is directed, and else one.
    reach: Reach

    @classmethod
    def of(
        cls, ids: Ids, sides: Sequence[EdgeLists], zeros: Callable[..., Array] = np.zeros
    ) -> NumberedGraph:
        return cls(ids, sides, Reach.of(Digraph.of(*(side.adjacency() for side in sides)), zeros))

    @classmethod
    def narrowed(cls, ids: Ids, graph: Digraph) -> NumberedGraph:
        """A graph that was made in memory, in the narrowest types that hold it."""
        return cls.of(ids, [EdgeLists.narrowed(side) for side in graph.sides])

    @classmethod
    def among(cls, arrays: Mapping[str, Array], common_weight: float) -> NumberedGraph:
        prefixes = [prefix for prefix in _SIDE_PREFIXES if f"{prefix}offsets" in arrays]
        sides = [EdgeLists.among(arrays, prefix, common_weight) for prefix in prefixes]
        return cls(ids_in(arrays), sides, Reach.over(arrays["components"], arrays.get("heights")))

    def edge_arrays(self) -> dict[str, Array]:
        sides = map(EdgeLists.arrays, self.sides, _SIDE_PREFIXES)
        return {name: array for side in sides for name, array in side.items()}

    def arrays(self) -> dict[str, Array]:
        return self.edge_arrays() | self.reach.arrays() | self.ids.arrays()

    @cached_property
    def digraph(self) -> Digraph:
        return Digraph.of(*(side.adjacency() for side in self.sides))

    @property
    def vertices(self) -> int:
        return len(self.reach.components.values)

    @cached_property
    def strong_parts(self) -> StrongParts:
        sizes = np.bincount(self.reach.strong_parts)
        return StrongParts(len(sizes), int(sizes.max(initial=0)))

    def edge_text(self, src: int, dst: int) -> str:
        return f"({self.ids.id_of(src)!r}, {self.ids.id_of(dst)!r})"

    def in_ids(self, edges: Records) -> pa.Table:
        import pyarrow as pa

        return pa.table(
            {"src": self.ids.take(edges.src), "dst": self.ids.take(edges.dst), "weight": edges.weight}
        )

    def edge_tables(self, first: int = 0, end: int | None = None) -> Iterator[pa.Table]:
        """As ``Digraph.edge_chunks``, in the user's ids and in their order."""
        for e in self.digraph.edge_chunks(first, end):
            yield self.in_ids(e if self.digraph.forward.weights.is_repeated else e[order([e.src, e.dst])])

    def edge_table(self) -> pa.Table:
        """Each edge once, in memory."""
        import pyarrow as pa

        nothing = Records(src=np.empty(0, np.int32), dst=np.empty(0, np.int32), weight=np.empty(0))
        return pa.concat_tables([self.in_ids(nothing), *self.edge_tables()])
