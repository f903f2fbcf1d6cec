"""A graph with shortcuts beside its own edges.

A shortcut knows the path that it stands for: its exact length, ``weight + rest``, its number of ``hops``,
and its ``origin``, the search whose parents spell it out. The input's edges have the origin 0.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from spanhop_spark.arrays import Records
from spanhop_spark.bellman_ford._network import SHORTCUT_COLUMNS
from spanhop_spark.rounds import (
    PLACES,
    Graph,
    Table,
    both_ways,
    contract_graph,
    look_up_places,
    places_of,
    require_room,
    union,
)

SHORTCUT_ORDER = ("weight", *SHORTCUT_COLUMNS)  # Of two between the same ends, the lesser stays.


def with_shortcuts(graph: Graph, shortcuts: Sequence[Table], reserve: int, spare: float = 0) -> Graph:
    """G ∪ H, with ``reserve`` bytes beside each half-edge, and ``spare`` more shared among them."""
    machines = graph.half_edges.machines
    with machines.step("add shortcuts"), machines.in_few_tasks():
        added = [table.select(*SHORTCUT_ORDER, v="src", u="dst") for table in shortcuts]
        if graph.is_placed:
            added = [_with_end_places(union(added), places_of(graph))]
        both = union([graph.half_edges.map(_as_paths), *map(both_ways, added)])
        reserve += math.ceil(spare / max(both.rows, 1))
        require_room(both, reserve)
        return contract_graph(both, SHORTCUT_ORDER, reserve)


def _with_end_places(edges: Table, places: Table) -> Table:
    edges = edges.rebalance(2 * (edges.width + 2 * places.width))
    for end, column in zip(("v", "u"), PLACES, strict=True):
        edges = look_up_places(places, edges, end, into=column)
    return edges


def _as_paths(e: Records) -> Records:
    if "hops" not in e.names:
        e = e.assign(rest=np.zeros(len(e)), hops=np.ones(len(e), np.int32), origin=np.zeros(len(e), np.int16))
    return e.select(*SHORTCUT_ORDER, "v", "u", *(name for name in PLACES if name in e.names))
