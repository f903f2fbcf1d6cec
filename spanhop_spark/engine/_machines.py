"""Machines whose rounds an engine runs. Work that fits one of them is finished there, with no more rounds."""

from __future__ import annotations

import copy
import io
import logging
import math
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Records
from spanhop_spark.common import TUNING, cores, count, format_size
from spanhop_spark.engine._allocator import reusing_memory
from spanhop_spark.engine._interface import Engine, Feed, ResumableEngine, ToRecords
from spanhop_spark.engine._sources import Numbers, Snapshot
from spanhop_spark.rounds import (
    ONE_MACHINE,
    FromStorage,
    Layout,
    LocalMachines,
    Machines,
    Node,
    OverCap,
    Program,
    Report,
    Result,
    Table,
    least_cap,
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


class _OneMachine(LocalMachines):
    def layout(self, machines: int) -> Layout:
        if machines > 1:
            raise OverCap("the work does not fit one machine")
        return super().layout(machines)

    def require(self, rows: int, room: int, widest: int = 0, spare: int = 0) -> None:
        self.layout(math.ceil(rows * (room + spare) / self.cap))


def hand_over(
    machines: Machines, function: Callable[..., Result], arguments: Sequence[Any], load: int
) -> Result:
    """Gather the tables among ``arguments`` on one machine and call ``function`` there.

    The tables in its result stay on that machine. Only the rest, which is counters, goes to the driver.
    If the ``load`` is large, the machine splits it into parts, which share its cores and fit their caches.
    """
    cap, most_threads = machines.cap, machines.cores
    call, tables, closures = _without_tables((function, arguments))

    def work(machine: int, *inputs: Records) -> Records:
        alone: LocalMachines = _OneMachine(cap)
        room = 0
        if load > TUNING.bytes_worth_parts:
            room = math.ceil(load / max(sum(map(len, inputs)), 1))
            part_bytes = max(TUNING.part_bytes, 4 * least_cap(load // room, room))
            alone = LocalMachines(part_bytes, min(most_threads, cores()))
        function, arguments = _with_tables(
            call, [alone.load(records, room or records.width) for records in inputs], closures
        )
        with reusing_memory():
            value, results, stray = _without_tables(function(*arguments))
            assert not stray, "a result must hold no closure"
            contents = [alone.fetch(table) for table in results]
        summary = pickle.dumps((value, [(records.emptied(), len(records)) for records in contents]))
        return _as_bytes(pickle.dumps([summary, *contents], protocol=5))

    first, *rest = (table.gather() for table in tables)
    outcome = first.map_by_machine(work, *rest, schema=_as_bytes(b""))
    kept = outcome.stay()
    reply = outcome.map_by_machine(lambda _, data: _as_bytes(_item(data, 0)), schema=outcome.schema).collect()
    machines.run(kept, reply)

    value, shapes = _unpickle(reply.records)
    results = [
        kept.map_by_machine(lambda _, data, i=i: _item(data, i), rows=rows, schema=schema)
        for i, (schema, rows) in enumerate(shapes, start=1)
    ]
    return _with_tables(value, results, [])


def _as_bytes(data: bytes) -> Records:
    return Records(byte=np.frombuffer(data, np.uint8))


def _unpickle(data: Records) -> Any:
    return pickle.loads(data.byte.data)


def _item(data: Records, i: int) -> Any:
    return _unpickle(data)[i]


def _without_tables(value: Any) -> tuple[bytes, list[Table], list[FunctionType]]:
    """The value as a pickle, and the tables and closures left out of it. Only Spark can send a closure."""
    tables: list[Table] = []
    closures: list[FunctionType] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: Any) -> tuple[bool, int] | None:
            is_table = isinstance(item, Table)
            if not is_table and not (isinstance(item, FunctionType) and "<" in item.__qualname__):
                return None
            aside: list[Any] = tables if is_table else closures
            if item not in aside:
                aside.append(item)
            return is_table, aside.index(item)

    file = io.BytesIO()
    Pickler(file).dump(value)
    return file.getvalue(), tables, closures


def _with_tables(data: bytes, tables: Sequence[Table], closures: Sequence[FunctionType]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, reference: tuple[bool, int]) -> Any:
            is_table, number = reference
            return (tables if is_table else closures)[number]

    return Unpickler(io.BytesIO(data)).load()
