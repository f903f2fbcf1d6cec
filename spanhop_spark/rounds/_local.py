"""Machines inside one process. They finish what fits one machine, and let tests run with no JVM."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spanhop_spark.arrays import Records, concatenate
from spanhop_spark.common import for_each
from spanhop_spark.rounds._machines import Machines
from spanhop_spark.rounds._plan import FromStorage, Node
from spanhop_spark.rounds._program import Layout, Mail, Program, Report
from spanhop_spark.rounds._table import Table

# A stored table: the messages of each machine that has any. They are joined only when it reads them, so that
# the copy is still in the processor's cache when it is used, and the table is never held twice.
Parts = dict[int, list[Records]]


class LocalMachines(Machines):
    def __init__(self, cap: int, cores: int = 1) -> None:
        super().__init__(cap, cores)

    def load(self, records: Records, room: int) -> Table:
        """Deal the records out, leaving ``room`` bytes for each on its machine."""
        share = max(1, self.cap // room)
        parts = {i: [records[i * share : (i + 1) * share]] for i in range(math.ceil(len(records) / share))}
        return Table(self, self.layout(len(parts)), records, len(records), FromStorage(parts))

    def fetch(self, table: Table) -> Records:
        return all_records(table.stored())

    def _execute(
        self, program: Program, layout: Layout, inputs: Sequence[Node]
    ) -> tuple[list[Any], list[Report]]:
        return run_here(program, {table.number: table.handle for table in inputs}, self.cores)


def all_records(table: Node) -> Records:
    """The records of a table that is stored as ``Parts``, machine after machine."""
    parts = table.handle
    return concatenate([message for machine in sorted(parts) for message in parts[machine]] or [table.schema])


def run_here(program: Program, inputs: Mapping[int, Parts], threads: int) -> tuple[list[Parts], list[Report]]:
    """One round on tables that go by their numbers. Each thread takes the next machine that is left."""
    machines = [0] if program.is_alone else sorted({each for parts in inputs.values() for each in parts})
    waiting, sent = iter(machines), dict[int, list[Mail]]()

    def task(_: int) -> Report:
        report = Report()
        for machine in waiting:
            tables = {
                table: concatenate(parts[machine]) for table, parts in inputs.items() if machine in parts
            }
            sent[machine] = list(program.run(machine, tables, report))
        return report

    reports = for_each(range(min(threads, max(len(machines), 1))), task, threads)
    inboxes: list[Parts] = [{} for _ in program.outputs]
    for mail in itertools.chain.from_iterable(map(sent.pop, machines)):
        ends = np.cumsum(mail.counts).tolist()
        for to, start, end in zip(mail.receivers.tolist(), [0, *ends], ends, strict=False):
            inboxes[mail.output].setdefault(to, []).append(mail.records[start:end])
    return inboxes, reports
