"""All distances among the few vertices at the dense top of a hierarchy. Contraction never changes them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled_in_place, compiled_inline, for_each
from spanhop_spark.paths._adjacency import Adjacency
from spanhop_spark.paths._changing_graph import ChangingGraph, edges_at, list_of
from spanhop_spark.paths._digraph import FORWARD
from spanhop_spark.paths._whole_graph import search_whole_graph

_ROUNDING = 2.0**-21  # More than an entry is above its distance, as a share of its size.


class DistanceTable(NamedTuple):
    rows: Array  # For each vertex that is in the table, its row and its column.
    distances: Array  # As float32, rounded up.

    @classmethod
    def of(cls, graph: Adjacency, vertices: Array, threads: int) -> DistanceTable:
        """``graph`` has the edges among the ``vertices``, which it numbers from 0."""
        distances = np.empty((graph.vertices, graph.vertices), np.float32)

        def fill(row: int) -> None:
            search_whole_graph(graph, np.array([row]), found := np.empty(graph.vertices))
            with np.errstate(over="ignore"):
                distances[row] = np.nextafter(found.astype(np.float32), np.float32(np.inf))

        for_each(range(graph.vertices), fill, threads)
        rows = np.zeros(vertices.max() + 1, np.uint32)
        rows[vertices] = np.arange(len(vertices))
        return cls(rows, distances)


NO_TABLE = DistanceTable(np.empty(0, np.uint32), np.empty((0, 0), np.float32))


def bytes_of_table(vertices: int) -> int:
    return 4 * vertices**2


@compiled_inline
def may_be_shortest(table: DistanceTable, source: int, target: int, length: float) -> bool:
    """False if a route shorter than this length is sure to exist. With no table, always True."""
    return not len(table.rows) or length <= table.distances[table.rows[source], table.rows[target]]


@compiled_inline
def least_distance(table: DistanceTable, source: int, target: int) -> float:
    return table.distances[table.rows[source], table.rows[target]] * (1 - _ROUNDING)


@compiled_in_place
def drop_needless_edges(graph: ChangingGraph, vertices: Array, table: DistanceTable) -> None:
    """Drop the edges of the table's ``vertices`` that are longer than the distance between their ends."""
    for v in vertices:
        for side in range(graph.sides):
            edges, kept = graph.pool[edges_at(graph, v, side)], 0
            for i in range(len(edges)):
                u = as_int64(edges[i].to)
                # Both lists that have an edge must read the same entry of the table.
                is_tail = side == FORWARD if graph.sides > 1 else v < u
                tail, head = (v, u) if is_tail else (u, v)
                if may_be_shortest(table, tail, head, edges[i].weight):
                    edges[kept], kept = edges[i], kept + 1
            graph.sizes[list_of(graph, v, side)] = kept
