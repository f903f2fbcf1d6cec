"""What runs in a Python worker: the bodies of the ``mapInArrow`` stages."""

from __future__ import annotations

import gc
import itertools
import sys
import zipimport
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Records, concatenate
from spanhop_spark.arrays.arrow import binary_buffers
from spanhop_spark.engine._allocator import allow_tuning_the_allocator, reusing_memory
from spanhop_spark.engine._interface import Feed, Prepare, ToRecords
from spanhop_spark.engine._sources import Batches, Transform
from spanhop_spark.engine.files import in_plain_batches
from spanhop_spark.engine.tasks._blocks import block_rows, from_blocks, to_blocks
from spanhop_spark.errors import SpanhopError, names_flags, naming_flags
from spanhop_spark.rounds import Layout, Program, Report

# A task takes a partition's batches and number, and yields rows of blocks. Its result goes to the driver.
Task = Callable[[Batches, int], Generator[pa.RecordBatch, None, Any]]
Piece = tuple[int, int, pa.RecordBatch]  # A snapshot's number, the task that read the batch, and the batch.


@dataclass(frozen=True)
class FeedReader:
    """How snapshots' rows become machines: ``share`` at a time, each converted to records."""

    convert: ToRecords
    share: int
    tasks: int
    first_tasks: dict[int, int]  # For each snapshot, how many tasks read those before it.

    @classmethod
    def of(cls, feed: Feed, layout: Layout) -> FeedReader:
        firsts = itertools.accumulate((len(each.rows) for each in feed.snapshots), initial=0)
        first_tasks = {each.number: first for each, first in zip(feed.snapshots, firsts, strict=False)}
        return cls(feed.convert, feed.share, layout.tasks, first_tasks)

    def machines(self, pieces: Iterable[Piece]) -> Iterator[tuple[int, Records]]:
        """The pieces that one task read must be consecutive."""
        by_task = itertools.groupby(
            pieces, lambda piece: (self.first_tasks[piece[0]] + piece[1]) % self.tasks
        )
        for task, own in by_task:
            yield from zip(itertools.count(task, self.tasks), self._shares(batch for _, _, batch in own))

    def _shares(self, batches: Batches) -> Iterator[Records]:
        parts, free = [], self.share
        for batch in batches:
            while len(batch):
                taken = min(free, len(batch))
                parts.append(self.convert(batch[:taken]))
                batch, free = batch[taken:], free - taken
                if not free:
                    yield _drain(parts)
                    free = self.share
        if parts:
            yield _drain(parts)


@dataclass(frozen=True)
class RoundTask:
    program: Program
    feed: FeedReader | None
    first_partitions: list[int]  # Where each output starts among the round's partitions.

    def __call__(self, batches: Batches, task: int) -> Generator[pa.RecordBatch, None, Report]:
        report, received, sent = Report(), list[int](), list[int]()
        try:
            for machine, tables in self._machines(_counting(batches, received)):
                yield from _counting(self._work(machine, tables, report), sent)
            if self.program.is_alone and not report.machines:
                yield from _counting(self._work(0, {}, report), sent)
        except SpanhopError as error:
            report.error = error
        report.moved = sum(received), sum(sent)
        return report

    def _machines(self, batches: Batches) -> Iterator[tuple[int, dict[int, Records]]]:
        if self.feed is None:
            return from_blocks(batches, self.program.inputs)
        (table,) = self.program.inputs
        # Starmap keeps no reference to the records, which the program frees as early as it can.
        return itertools.starmap(
            lambda machine, records: (machine, {table: records}), self.feed.machines(snapshot_pieces(batches))
        )

    def _work(self, machine: int, tables: dict[int, Records], report: Report) -> Batches:
        for mail in self.program.run(machine, tables, report):
            output = self.program.outputs[mail.output]
            partitions = self.first_partitions[mail.output] + output.layout.task_of(mail.receivers)
            yield from to_blocks(mail.records, mail.counts, partitions, mail.receivers, output.table, machine)
        tables.clear()


@dataclass(frozen=True)
class SnapshotTask:
    number: int
    prepare: Prepare
    batch_rows: int

    def __call__(
        self, batches: Batches, task: int
    ) -> Generator[pa.RecordBatch, None, tuple[int, dict[str, Any]]]:
        notes: dict[str, Any] = {}
        rows, own = 0, np.array([task])
        try:
            for batch in self.prepare(in_plain_batches(batches, self.batch_rows), notes):
                yield block_rows(own, own, self.number, np.array([rows]), pa.array([as_block(batch)]))
                rows += len(batch)
        except SpanhopError as error:
            notes["error"] = error
        return rows, notes


def _counting(batches: Batches, sizes: list[int]) -> Batches:
    """Pass the rows on, and note the bytes of their blocks."""
    for batch in batches:
        offsets = binary_buffers(batch["block"])[1]
        sizes.append(int(offsets[-1] - offsets[0]))
        yield batch


def snapshot_pieces(batches: Iterable[pa.RecordBatch]) -> Iterator[Piece]:
    for batch in batches:
        numbers, tasks = batch["table"].to_pylist(), batch["machine"].to_pylist()
        for number, task, block in zip(numbers, tasks, batch["block"], strict=True):
            yield number, task, from_block(block.as_buffer())


def as_block(batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def from_block(block: Any) -> pa.RecordBatch:
    return pa.ipc.open_stream(block).read_next_batch()


def as_worker(
    task: Task, decode: Transform
) -> Callable[[Iterable[pa.RecordBatch]], Generator[pa.RecordBatch, None, tuple[int, Any]]]:
    """The task as it runs under Spark. It returns its number with its report."""
    for_the_command = names_flags()

    def work(rows: Iterable[pa.RecordBatch]) -> Generator[pa.RecordBatch, None, tuple[int, Any]]:
        from pyspark.taskcontext import TaskContext

        batches, context = iter(rows), TaskContext.get()
        assert context is not None
        allow_tuning_the_allocator()
        with naming_flags(for_the_command), reusing_memory():
            report = yield from task(decode(batches), context.partitionId())
        for _ in batches:  # Spark reuses a worker only if it has read all its input.
            pass
        _spare_the_next_task()
        return context.partitionId(), report

    return work


def _drain(parts: list[Records]) -> Records:
    whole = concatenate(parts)
    parts.clear()
    return whole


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
