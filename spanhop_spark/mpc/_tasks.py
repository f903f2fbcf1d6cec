"""What runs in a Python worker: the bodies of the ``mapInArrow`` stages."""

from __future__ import annotations

import gc
import sys
import zipimport
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import TaskContext
from pyspark.accumulators import Accumulator, AccumulatorParam

from spanhop_spark.errors import SpanhopError
from spanhop_spark.mpc import _blocks
from spanhop_spark.mpc._program import Program, Report
from spanhop_spark.mpc._records import Records, concatenate

Batches = Iterator[pa.RecordBatch]
Convert = Callable[[pa.RecordBatch], Records]
Prepare = Callable[[Batches, dict[str, Any]], Batches]


class ByTask(AccumulatorParam):
    """Keeps one entry for each task of a stage, so that a task which runs twice counts once."""

    def zero(self, value: dict) -> dict:
        return {}

    def addInPlace(self, value1: dict, value2: dict) -> dict:
        value1.update(value2)
        return value1


@dataclass(frozen=True)
class Stream:
    """How a snapshot's rows become machines: ``share`` at a time, each converted to records."""

    table: int
    convert: Convert
    share: int
    tasks: int

    def machines(self, batches: Batches) -> Iterator[tuple[int, dict[int, Records]]]:
        machine, parts, free = _task_number(), [], self.share
        for batch in read_snapshot(batches):
            while len(batch):
                taken = min(free, len(batch))
                parts.append(self.convert(batch[:taken]))
                batch, free = batch[taken:], free - taken
                if not free:
                    yield machine, {self.table: _drain(parts)}
                    machine, free = machine + self.tasks, self.share
        if parts:
            yield machine, {self.table: _drain(parts)}


@dataclass(frozen=True)
class RoundTask:
    program: Program
    stream: Stream | None
    first_partitions: list[int]  # Where each output starts in the shuffle.
    reports: Accumulator
    stage: int

    def __call__(self, batches: Batches) -> Batches:
        report = Report()
        machines = (
            self.stream.machines(batches) if self.stream else _blocks.unpack(batches, self.program.inputs)
        )
        try:
            for machine, held in machines:
                yield from self._work(machine, held, report)
            if self.program.is_alone and not report.machines:
                yield from self._work(0, {}, report)
        except SpanhopError as error:
            report.error = error
        _finish(batches, self.reports, self.stage, report)

    def _work(self, machine: int, held: dict[int, Records], report: Report) -> Batches:
        for mail in self.program.run(machine, held, report):
            output = self.program.outputs[mail.output]
            partitions = self.first_partitions[mail.output] + output.layout.task_of(mail.machines)
            yield from _blocks.pack(
                mail.records, mail.counts, partitions, mail.machines, output.table, machine
            )
        held.clear()


@dataclass(frozen=True)
class SnapshotTask:
    prepare: Prepare
    reports: Accumulator
    stage: int

    def __call__(self, batches: Batches) -> Batches:
        notes: dict[str, Any] = {}
        rows, task = 0, np.array([_task_number()])
        try:
            for batch in self.prepare(batches, notes):
                sink = pa.BufferOutputStream()
                with pa.ipc.new_stream(sink, batch.schema) as writer:
                    writer.write_batch(batch)
                yield _blocks.rows(task, task, 0, np.array([rows]), pa.array([sink.getvalue().to_pybytes()]))
                rows += len(batch)
        except SpanhopError as error:
            notes["error"] = error
        _finish(batches, self.reports, self.stage, (rows, notes))


def read_snapshot(batches: Iterable[pa.RecordBatch]) -> Batches:
    for batch in batches:
        for block in batch["block"]:
            yield from pa.ipc.open_stream(block.as_buffer())


def _drain(parts: list[Records]) -> Records:
    whole = concatenate(parts)
    parts.clear()
    return whole


def _task_number() -> int:
    context = TaskContext.get()
    assert context is not None
    return context.partitionId()


def _finish(batches: Batches, reports: Accumulator, stage: int, report: Any) -> None:
    for _ in batches:  # Spark reuses a worker only if it has read all its input.
        pass
    reports.add({(stage, _task_number()): report})
    _spare_the_next_task()


def _spare_the_next_task() -> None:
    """Take away the two fixed costs of a Python task, which are a tenth of a second or more each."""
    # Spark collects garbage after every task, walking through all that pandas and Numba have made.
    if len(gc.get_objects()) > 10_000:
        gc.collect()
        gc.freeze()
    # Spark 4.1 invalidates the import caches for every task, and each cached zip is then read again.
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimport.zipimporter):
            del sys.path_importer_cache[path]
