"""Writing the carried columns of an index: each row of the input finds the places of its edge."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from spanhop_spark.arrays import Array, Records, narrowest_among, order, run_starts, types_that_hold
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.graph import Digraph
from spanhop_spark.numbering._vertices import NumberedVertices, describe_parts
from spanhop_spark.query import Landmarks, count_places, places_of_edges
from spanhop_spark.rounds import Table, aggregate


def room_to_carry(columns: int, landmarks: Landmarks | None) -> int:
    """A machine's bytes for each row of the input. An edge may be a step towards every landmark."""
    places = 2 + (landmarks.parents.shape[1] if landmarks else 0)
    return 24 + 8 * columns + 2 * places * (12 + 8 * columns)


def write_carried(
    rows: Table, vertices: NumberedVertices, graph: Digraph, landmarks: Landmarks | None, folder: WorkFolder
) -> list[Array]:
    """An array for each column that the ``rows`` have after src, dst and weight.

    Of the rows that are an edge with its very weight, the one with the least values counts, column by column.
    """
    machines, names, places = rows.machines, rows.schema.names[3:], count_places(graph, landmarks)
    shared, numbering = folder.share((graph, landmarks)), vertices.numbering

    def place(_: int, e: Records) -> Records:
        ends = numbering.value.numbers(e.src), numbering.value.numbers(e.dst)
        found, at = places_of_edges(*shared.value, *ends, e.weight)
        return least(Records(at=at, **vars(e.select(*names)[found])))

    def least(records: Records) -> Records:
        return _least_at_each_place(records, names)

    with machines.step("carry the columns"):
        schema = Records(at=np.empty(0, np.int64), **vars(rows.schema.select(*names)))
        placed = rows.map_by_machine(
            place, rows=2 * rows.rows + places - graph.forward.half_edges, schema=schema
        )
        share = machines.cap // (4 * schema.width)
        layout = machines.layout(math.ceil(places / share))
        winners = aggregate(placed, ("at",), placed, least).table()
        in_order = winners.send("sort", layout, lambda each: each.at // share).map(least).stay()
        types = describe_parts(
            in_order, lambda e: {name: np.int8(types_that_hold(getattr(e, name))) for name in names}
        )

        def column(name: str) -> tuple[int, Table]:
            kind = narrowest_among(np.bitwise_and.reduce(getattr(types, name)))
            return places, in_order.map(lambda e: Records(at=e.at, value=getattr(e, name).astype(kind)))

        return folder.write([column(name) for name in names])


def _least_at_each_place(records: Records, names: Sequence[str]) -> Records:
    """In the order of the places. NaN is greater than any number."""
    records = records[order([records.at])]
    if len(starts := run_starts([records.at])) == len(records):
        return records
    return records[np.lexsort([*records.columns(names[::-1]), records.at])[starts]]
