"""Machines whose rounds an engine runs."""

from __future__ import annotations

import copy
import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Records
from spanhop_spark.common import TUNING, count, format_size
from spanhop_spark.engine._interface import Engine, Feed, ResumableEngine, ToRecords
from spanhop_spark.engine._one_machine import hand_over
from spanhop_spark.engine._sources import Numbers, Snapshot
from spanhop_spark.rounds import (
    ONE_MACHINE,
    FromStorage,
    Layout,
    Machines,
    Node,
    OverCap,
    Program,
    Report,
    Result,
    Table,
)
from spanhop_spark.store import Round

log = logging.getLogger("spanhop")


class EngineMachines(Machines):
    def __init__(self, engine: Engine, cap: int, task_bytes: int | None = None) -> None:
        """Machines that together hold more than ``task_bytes`` are never merged into one task."""
        super().__init__(cap, engine.cores)
        self.engine, self._task_bytes = engine, task_bytes or TUNING.task_bytes

    def load(
        self, snapshots: Sequence[Snapshot], convert: ToRecords, schema: Records, share: int, growth: int = 1
    ) -> Table:
        """Machines that each hold ``share`` rows of the snapshots, as at most ``growth`` records a row."""
        rows = [rows for snapshot in snapshots for rows in snapshot.rows]
        layout = ONE_MACHINE
        if sum(rows) > share:
            layout = Layout(machine_count=len(rows) * math.ceil(max(rows) / share), tasks=len(rows))
        origin = FromStorage(Feed(snapshots, convert, share), streamed=True)
        return Table(self, layout, schema, growth * sum(rows), origin).map(lambda records: records)

    def numbers(self, count: int) -> Table:
        """A table on ``count`` machines, each of which holds one ``number``, from 0 on."""

        def convert(batch: pa.RecordBatch) -> Records:
            return Records(number=np.array(batch["id"]))

        source = Numbers(0, count, self.layout(count).tasks)
        snapshot = self.engine.snapshot(source, lambda batches, _: batches, batch_rows=count)
        return self.load([snapshot], convert, Records(number=np.empty(0, np.int64)), share=1)

    def read(self, uri: str, schema: Records, room: int) -> Table:
        """A table that the engine wrote under any cap, with ``room`` bytes for each record."""

        def convert(batch: pa.RecordBatch) -> Records:
            return Records(**{name: np.array(batch[name]) for name in schema.names})

        assert isinstance(self.engine, ResumableEngine)
        return self.load([self.engine.read_table(uri, schema)], convert, schema, self.cap // room)

    def call(
        self, name: str, load: int, function: Callable[..., Result], *arguments: Any, in_parts: bool = False
    ) -> Result:
        if load <= self.cap:
            # How many labels an exploration needs is known only afterwards.
            with suppress(OverCap), self.step(name):
                return hand_over(self, function, arguments, load if in_parts else 0)
        return function(*arguments)

    def fetch(self, table: Table) -> Records:
        return self.engine.fetch(table.stored())

    def chunks(self, table: Table) -> Iterator[Records]:
        """The table's records on the driver, a few at a time and in no order."""
        return self.engine.chunks(table.stored())

    def adopt(self, table: Table) -> Table:
        """A table of other machines on the same engine. Its rounds from now on run and count here."""
        adopted = copy.copy(table)
        adopted.machines = self
        return adopted

    def _execute(
        self, program: Program, layout: Layout, inputs: Sequence[Node]
    ) -> tuple[list[Any], list[Report]]:
        return self.engine.run_round(program, layout, inputs, self._task_bytes)

    def _record(self, record: Round) -> None:
        super()._record(record)
        log.info(
            "round %d  %s  (%s, heaviest %s, %.1f s)",
            len(self.rounds),
            record.name,
            count(record.machines, "machine"),
            format_size(record.max_machine_bytes),
            record.seconds,
        )
