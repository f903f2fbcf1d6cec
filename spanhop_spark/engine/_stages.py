"""Running ``mapInArrow`` stages on a caller's SparkContext, and hearing back from their tasks."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import pyarrow as pa
from pyspark import TaskContext
from pyspark.accumulators import AccumulatorParam
from pyspark.sql import DataFrame

from spanhop_spark.engine import _blocks
from spanhop_spark.engine._executors import map_in_arrow
from spanhop_spark.engine._interface import Batches
from spanhop_spark.engine._progress import reporting_progress
from spanhop_spark.engine._shuffles import Shuffle, Shuffles
from spanhop_spark.engine._tasks import Task, spare_the_next_task
from spanhop_spark.errors import names_flags, naming_flags


class _ByTask(AccumulatorParam):
    """Keeps one entry for each task of a stage, so that a task which runs twice counts once."""

    def zero(self, value: dict) -> dict:
        return {}

    def addInPlace(self, value1: dict, value2: dict) -> dict:
        value1.update(value2)
        return value1


class Stages:
    def __init__(self, shuffles: Shuffles) -> None:
        self._shuffles, self._context = shuffles, shuffles.session.sparkContext
        self._reports: Any = self._context.accumulator({}, _ByTask())
        self._numbers = itertools.count()

    def run(
        self,
        name: str,
        frame: DataFrame,
        task: Task,
        partitions: int,
        parents: Sequence[Shuffle] = (),
        batch_rows: int = 0,
    ) -> tuple[Shuffle, list[Any]]:
        """Run the task on each partition of the frame. Return its messages, and the reports in task order.

        Arrow batches are limited in bytes, or to ``batch_rows``. Spark tests a limit in bytes after each
        row, which makes small rows four times as slow.
        """
        stage, reports, for_the_command = next(self._numbers), self._reports, names_flags()

        def work(rows: Iterable[pa.RecordBatch]) -> Batches:
            batches, context = iter(rows), TaskContext.get()
            assert context is not None
            with naming_flags(for_the_command):
                report = yield from task(batches, context.partitionId())
            for _ in batches:  # Spark reuses a worker only if it has read all its input.
                pass
            reports.add({(stage, context.partitionId()): report})
            spare_the_next_task()

        limits = {
            "spark.sql.execution.arrow.maxRecordsPerBatch": str(batch_rows or 2**16),
            "spark.sql.execution.arrow.maxBytesPerBatch": str(
                2**31 - 1 if batch_rows else _blocks.BATCH_BYTES
            ),
        }
        for key, value in limits.items():
            self._shuffles.session.conf.set(key, value)
        # Tasks read these too, and outside an action Spark does not pass a session's settings on to them.
        with self.named(name), self._properties(limits), reporting_progress(self._context, name):
            shuffle = self._shuffles.write(map_in_arrow(frame, work, _blocks.SCHEMA), partitions, parents)
        keys = sorted(key for key in list(reports.value) if key[0] == stage)
        return shuffle, [reports.value.pop(key) for key in keys]

    def named(self, name: str) -> AbstractContextManager[None]:
        """Name the jobs in Spark's UI."""
        return self._properties({"spark.job.description": f"spanhop: {name}"})

    @contextmanager
    def _properties(self, properties: dict[str, str]) -> Iterator[None]:
        before: dict[str, Any] = {key: self._context.getLocalProperty(key) for key in properties}
        try:
            for key, value in properties.items():
                self._context.setLocalProperty(key, value)
            yield
        finally:
            for key, value in before.items():
                self._context.setLocalProperty(key, value)
