"""Putting other names in the place of a table's ids."""

from __future__ import annotations

from collections.abc import Sequence

from spanhop_spark.rounds._table import Table
from spanhop_spark.rounds._trees import broadcast_values, keyed


def with_names(table: Table, columns: Sequence[str], names: Table) -> Table:
    """``names`` gives each id ``v`` its ``name``."""
    # Room for the record, its names, and the answer that brings one.
    table = table.rebalance(table.width + (len(columns) + 1) * names.width).stored()
    for column in columns:
        values = keyed(names.select("name", **{column: "v"}), (column,), table)
        table = broadcast_values(values, table, {column: "name"}).stored()
    return table
