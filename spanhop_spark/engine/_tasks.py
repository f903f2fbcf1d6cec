"""What runs in a Python worker: the bodies of the ``mapInArrow`` stages."""

from __future__ import annotations

import gc
import sys
import zipimport
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from spanhop_spark.common import Records, concatenate
from spanhop_spark.engine import _blocks
from spanhop_spark.engine._interface import Batches, Prepare, ToRecords
from spanhop_spark.errors import SpanhopError
from spanhop_spark.mpc import Program, Report

# From a partition's batches and its number to rows of blocks. The value that it returns goes to the driver.
Task = Callable[[Batches, int], Generator[pa.RecordBatch, None, Any]]


@dataclass(frozen=True)
class SnapshotStream:
    """How a snapshot's rows become machines: ``share`` at a time, each converted to records."""

    table: int
    convert: ToRecords
    share: int
    tasks: int

    def machines(self, batches: Batches, task: int) -> Iterator[tuple[int, dict[int, Records]]]:
        machine, parts, free = task, [], self.share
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
    stream: SnapshotStream | None
    first_partitions: list[int]  # Where each output starts in the shuffle.

    def __call__(self, batches: Batches, task: int) -> Generator[pa.RecordBatch, None, Report]:
        report = Report()
        machines = (
            self.stream.machines(batches, task)
            if self.stream
            else _blocks.unpack(batches, self.program.inputs)
        )
        try:
            for machine, tables in machines:
                yield from self._work(machine, tables, report)
            if self.program.is_alone and not report.machines:
                yield from self._work(0, {}, report)
        except SpanhopError as error:
            report.error = error
        return report

    def _work(self, machine: int, tables: dict[int, Records], report: Report) -> Batches:
        for mail in self.program.run(machine, tables, report):
            output = self.program.outputs[mail.output]
            partitions = self.first_partitions[mail.output] + output.layout.task_of(mail.receivers)
            yield from _blocks.pack(
                mail.records, mail.counts, partitions, mail.receivers, output.table, machine
            )
        tables.clear()


@dataclass(frozen=True)
class SnapshotTask:
    prepare: Prepare

    def __call__(
        self, batches: Batches, task: int
    ) -> Generator[pa.RecordBatch, None, tuple[int, dict[str, Any]]]:
        notes: dict[str, Any] = {}
        rows, own = 0, np.array([task])
        try:
            for batch in self.prepare(batches, notes):
                sink = pa.BufferOutputStream()
                with pa.ipc.new_stream(sink, batch.schema) as writer:
                    writer.write_batch(batch)
                yield _blocks.rows(own, own, 0, np.array([rows]), pa.array([sink.getvalue().to_pybytes()]))
                rows += len(batch)
        except SpanhopError as error:
            notes["error"] = error
        return rows, notes


def read_snapshot(batches: Iterable[pa.RecordBatch]) -> Batches:
    for batch in batches:
        for block in batch["block"]:
            yield from pa.ipc.open_stream(block.as_buffer())


def _drain(parts: list[Records]) -> Records:
    whole = concatenate(parts)
    parts.clear()
    return whole


def spare_the_next_task() -> None:
    """Take away the two fixed costs of a Python task, which are a tenth of a second or more each."""
    # Spark collects garbage after every task, walking through all that pandas and Numba have made.
    if len(gc.get_objects()) > 10_000:
        gc.collect()
        gc.freeze()
    # Spark 4.1 invalidates the import caches for every task, and each cached zip is then read again.
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimport.zipimporter):
            del sys.path_importer_cache[path]
