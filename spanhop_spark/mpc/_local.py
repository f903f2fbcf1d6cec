"""Machines inside one process. They finish what fits one machine, and let tests run with no JVM."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from spanhop_spark.common import Records, concatenate
from spanhop_spark.mpc._layout import Layout
from spanhop_spark.mpc._machines import Machines
from spanhop_spark.mpc._plan import FromStorage, Node
from spanhop_spark.mpc._program import Program, Report
from spanhop_spark.mpc._table import Table


class LocalMachines(Machines):
    def __init__(self, cap: int) -> None:
        super().__init__(cap, cores=1)

    def load(self, records: Records, room: int) -> Table:
        """Deal the records out, leaving ``room`` bytes for each on its machine."""
        share = max(1, self.cap // room)
        parts = {i: records[i * share : (i + 1) * share] for i in range(math.ceil(len(records) / share))}
        return Table(self, self.layout(len(parts)), records, len(records), FromStorage(parts))

    def fetch(self, table: Table) -> Records:
        parts = table.stored().handle
        return concatenate([parts[machine] for machine in sorted(parts)] or [table.schema])

    def _execute(
        self, program: Program, layout: Layout, inputs: Sequence[Node]
    ) -> tuple[list[Any], list[Report]]:
        report = Report()
        inboxes: list[dict[int, list[Records]]] = [{} for _ in program.outputs]
        for machine in (
            [0] if program.is_alone else sorted({each for table in inputs for each in table.handle})
        ):
            tables = {table.number: table.handle[machine] for table in inputs if machine in table.handle}
            for mail in program.run(machine, tables, report):
                ends = np.cumsum(mail.counts).tolist()
                for to, start, end in zip(mail.receivers.tolist(), [0, *ends], ends, strict=False):
                    inboxes[mail.output].setdefault(to, []).append(mail.records[start:end])
        return [{to: concatenate(parts) for to, parts in inbox.items()} for inbox in inboxes], [report]
