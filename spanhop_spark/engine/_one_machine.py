"""Work that fits one machine is finished there, with no more rounds."""

from __future__ import annotations

import io
import math
import pickle
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any

import numpy as np

from spanhop_spark.arrays import Records
from spanhop_spark.common import TUNING, cores
from spanhop_spark.engine._allocator import reusing_memory
from spanhop_spark.rounds import Layout, LocalMachines, Machines, OverCap, Result, Table, least_cap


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
