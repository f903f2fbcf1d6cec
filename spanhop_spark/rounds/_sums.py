"""Running totals over the machines, in a tree whose fan-in the cap decides."""

from __future__ import annotations

import math

import numpy as np

from spanhop_spark.arrays import Records
from spanhop_spark.rounds._plan import Goal
from spanhop_spark.rounds._table import Table


def sums_before(counts: Table, *along: Goal) -> Table:
    """Given one record of integers on each machine, each gets the sums of those on the machines before it.

    The rounds up the tree run now, and deliver what comes ``along`` too.
    """
    machines, names = counts.machines, counts.schema.names
    numbered = counts.numbered("machine")
    fan_in = machines.cap // (2 * numbered.width)

    def running(records: Records, start: Records) -> Records:
        columns = zip(names, records.columns(names), start.columns(names), strict=True)
        sums = {name: (np.cumsum(own) - own + first.sum()).astype(own.dtype) for name, own, first in columns}
        return records.assign(**sums)

    if counts.layout.machine_count <= fan_in:
        reply = numbered.collect()
        machines.run(reply, *along)
        known = running(reply.records, counts.schema)
        return counts.map_by_machine(lambda machine, _: known[known.machine == machine].select(*names))

    def total(records: Records) -> Records:
        columns = vars(records.select(*names))
        return Records(**{name: own.sum(keepdims=True, dtype=own.dtype) for name, own in columns.items()})

    parents = machines.layout(math.ceil(counts.layout.machine_count / fan_in))
    children = numbered.send("sum", parents, lambda each: each.machine // fan_in)
    answers = children.map(running, sums_before(children.map(total), *along))
    return answers.send("sum", counts.layout, lambda each: each.machine, ("machine",))
