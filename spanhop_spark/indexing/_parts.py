"""What the driver must know of a sorted table before the machines can write it: a few numbers from each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from spanhop_spark.common import Array, Records
from spanhop_spark.rounds import Table


def describe_parts(table: Table, describe: Callable[[Records], dict[str, Any]], *along: Table) -> Records:
    """A record for each machine, in order, which has its number as ``machine``. This takes a round.

    ``describe`` gives the other columns, as NumPy scalars.
    """

    def as_record(machine: int, records: Records) -> Records:
        columns = {"machine": np.int32(machine)} | describe(records)
        return Records(**{name: np.array([value]) for name, value in columns.items()})

    reply = table.map_by_machine(as_record).collect()
    table.machines.run(reply, *along)
    return reply.records


def first_places(parts: Records, counts: Array, table: Table) -> Array:
    """For each machine of the table, the sum of the counts of the machines before it."""
    by_machine = np.zeros(table.layout.machine_count, np.int64)
    by_machine[parts.machine] = counts
    return np.cumsum(by_machine) - by_machine


def placed(first: Any, values: Array) -> Records:
    """For ``WorkFolder.write``: the values, from the place ``first`` on."""
    return Records(at=np.arange(first, first + len(values)), value=values)
