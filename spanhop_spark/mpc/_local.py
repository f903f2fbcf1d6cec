"""A cluster inside one process. It finishes what fits one machine, and lets tests run with no JVM."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from spanhop_spark.mpc._cluster import Cluster
from spanhop_spark.mpc._program import Program, Report
from spanhop_spark.mpc._records import Records, concatenate
from spanhop_spark.mpc._table import Layout, Stored, Table


class LocalCluster(Cluster):
    def __init__(self, cap: int) -> None:
        super().__init__(cap, cores=1)

    def load(self, records: Records, room: int) -> Table:
        """Deal the records out, leaving ``room`` bytes for each on its machine."""
        share = max(1, self.cap // room)
        parts = {i: records[i * share : (i + 1) * share] for i in range(math.ceil(len(records) / share))}
        return Table(self, self.layout(len(parts)), records, len(records), Stored(parts))

    def fetch(self, table: Table) -> Records:
        parts = _parts(table.stored())
        return concatenate([parts[machine] for machine in sorted(parts)] or [table.schema])

    def _execute(
        self, program: Program, layout: Layout, inputs: Sequence[Table]
    ) -> tuple[list[Any], list[Report]]:
        report = Report()
        inboxes: list[dict[int, list[Records]]] = [{} for _ in program.outputs]
        for machine in (
            [0] if program.is_alone else sorted({each for table in inputs for each in _parts(table)})
        ):
            held = {table.number: _parts(table)[machine] for table in inputs if machine in _parts(table)}
            for mail in program.run(machine, held, report):
                ends = np.cumsum(mail.counts).tolist()
                for to, start, end in zip(mail.machines.tolist(), [0, *ends], ends, strict=False):
                    inboxes[mail.output].setdefault(to, []).append(mail.records[start:end])
        return [{to: concatenate(parts) for to, parts in inbox.items()} for inbox in inboxes], [report]


def _parts(table: Table) -> dict[int, Records]:
    assert isinstance(table.origin, Stored)
    return table.origin.handle
