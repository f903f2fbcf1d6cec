"""Giving a table's vertices their places or their names, and bringing records to their vertices."""

from __future__ import annotations

from collections.abc import Sequence

from spanhop_spark.arrays import match
from spanhop_spark.rounds._graph import Graph, contract_graph
from spanhop_spark.rounds._table import Table
from spanhop_spark.rounds._trees import broadcast_values, keyed


def place_graph(graph: Graph, places: Table) -> Graph:
    """The same graph, sorted by ``places``, which gives each vertex ``v`` a ``place`` of its own."""
    return contract_graph(with_places(graph, places), ("weight",), graph.reserve)


def with_places(graph: Graph, places: Table) -> Table:
    """The half-edges of a graph that is not placed, with the places of both their ends."""
    half_edges = graph.half_edges
    if len(graph.split_vertices):
        half_edges = broadcast_values(keyed(places, ("v",), half_edges), half_edges, {"v_place": "place"})
    else:
        half_edges = half_edges.assign(
            lambda e, own: {"v_place": match([own.v], [e.v]).spread(own.place)}, send_home(graph, places)
        )
    half_edges = graph.with_far(half_edges, "v_place")
    return half_edges.map(lambda e: e.drop("far_v_place").assign(u_place=e.far_v_place))


def places_of(graph: Graph) -> Table:
    """(v, place) for each vertex of a placed graph."""
    return graph.vertices(place="v_place")


def look_up_places(places: Table, table: Table, column: str, into: str) -> Table:
    """The table with the place of the vertex in ``column``."""
    table = table.stored()
    return broadcast_values(
        keyed(places.select("place", **{column: "v"}), (column,), table), table, {into: "place"}
    )


def send_home(graph: Graph, table: Table) -> Table:
    """Each record on the first machine of its vertex ``v``.

    A table on the graph's machines is there already.
    """
    layout, splitters = graph.half_edges.layout, graph.splitters
    if table.layout is layout:
        return table
    if not graph.is_placed:
        return table.send("start", layout, lambda each: splitters.first_machine_of(each.v))
    mail = look_up_places(places_of(graph), table, "v", into="home")
    return mail.send("start", layout, lambda each: splitters.first_machine_of(each.home), ("home",))


def with_names(table: Table, columns: Sequence[str], names: Table) -> Table:
    """``names`` gives each id ``v`` its ``name``."""
    # Room for the record, its names, and the answer that brings one.
    table = table.rebalance(table.width + (len(columns) + 1) * names.width).stored()
    for column in columns:
        values = keyed(names.select("name", **{column: "v"}), (column,), table)
        table = broadcast_values(values, table, {column: "name"}).stored()
    return table
