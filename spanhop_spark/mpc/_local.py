"""Machines inside one process. They finish what fits one machine, and let tests run with no JVM."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from spanhop_spark.common import Array, Records, concatenate
from spanhop_spark.mpc._layout import Layout
from spanhop_spark.mpc._machines import Machines, Result
from spanhop_spark.mpc._plan import FromStorage, Node
from spanhop_spark.mpc._program import Mail, Program, Report
from spanhop_spark.mpc._table import Table


class LocalMachines(Machines):
    def __init__(self, cap: int, cores: int = 1) -> None:
        super().__init__(cap, cores)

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
        def task(share: Array) -> tuple[Report, list[Mail]]:
            report, mails = Report(), list[Mail]()
            for machine in share.tolist():
                tables = {table.number: table.handle[machine] for table in inputs if machine in table.handle}
                mails += program.run(machine, tables, report)
            return report, mails

        machines = [0] if program.is_alone else sorted({each for table in inputs for each in table.handle})
        outcomes = self._map(task, np.array_split(machines, self.cores))
        inboxes: list[dict[int, list[Records]]] = [{} for _ in program.outputs]
        for mail in itertools.chain.from_iterable(mails for _, mails in outcomes):
            ends = np.cumsum(mail.counts).tolist()
            for to, start, end in zip(mail.receivers.tolist(), [0, *ends], ends, strict=False):
                inboxes[mail.output].setdefault(to, []).append(mail.records[start:end])
        handles = [
            dict(zip(inbox, self._map(concatenate, list(inbox.values())), strict=True)) for inbox in inboxes
        ]
        return handles, [report for report, _ in outcomes]

    def _map(self, work: Callable[[Any], Result], items: Sequence[Any]) -> list[Result]:
        """The kernels release the GIL, so threads use every core."""
        if min(self.cores, len(items)) <= 1:
            return list(map(work, items))
        with ThreadPoolExecutor(self.cores) as threads:
            return list(threads.map(work, items))
