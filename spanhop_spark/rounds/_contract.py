"""Contraction, into the kind of graph that the cap allows."""

from __future__ import annotations

from spanhop_spark.rounds._any_graph import AnyGraph, room_for
from spanhop_spark.rounds._graph import both_ways, contract_graph
from spanhop_spark.rounds._packed_graph import pack_graph
from spanhop_spark.rounds._table import Table


def clean(edges: Table, reserve: int, directed: bool = False) -> AnyGraph:
    """Both directions of each (src, dst, weight), the lightest of each pair: a contraction of no labels.

    In a ``directed`` graph, a direction that no edge has is there all the same, and weighs infinity.
    """
    with edges.machines.step("clean"):
        half_edges = both_ways(edges.select("weight", v="src", u="dst"), one_way=directed)
        return contract_under_any_cap(half_edges, ("weight",), reserve)


def contract_under_any_cap(half_edges: Table, by: tuple[str, ...], reserve: int, *along: Table) -> AnyGraph:
    """As ``contract_graph``. The graph is a sorted one unless the machines need trees."""
    needs_trees = half_edges.machines.needs_trees(half_edges.rows, room_for(half_edges.width, reserve))
    return (pack_graph if needs_trees else contract_graph)(half_edges, by, reserve, *along)
