"""Running ``mapInArrow`` stages on a caller's Spark, and hearing back from their tasks."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from pyspark.accumulators import Accumulator
from pyspark.sql import DataFrame, SparkSession

from spanhop_spark.errors import SpanhopError
from spanhop_spark.mpc import _blocks
from spanhop_spark.mpc._executors import map_in_arrow
from spanhop_spark.mpc._shuffles import Rdd, Shuffle, Shuffles
from spanhop_spark.mpc._tasks import Batches, ByTask, Prepare, SnapshotTask

Task = Callable[[int], Callable[[Batches], Batches]]
Heard = tuple[Shuffle, list[Any]]


@dataclass(frozen=True)
class Snapshot:
    """A DataFrame as it was when read, once: Arrow batches on the executors' disks."""

    shuffle: Shuffle
    rdd: Rdd
    rows: list[int]  # By partition.
    notes: list[dict[str, Any]]  # By partition.


class Stages:
    def __init__(self, spark: SparkSession) -> None:
        if type(spark).__module__.startswith("pyspark.sql.connect"):
            raise SpanhopError("Spanhop needs a classic Spark session; Spark Connect is not supported")
        self.spark, self.context = spark, spark.sparkContext
        self.shuffles = Shuffles(spark)
        self.reports: Accumulator = self.context.accumulator({}, ByTask())
        self._numbers = itertools.count()

    def run(self, name: str, frame: DataFrame, task: Task, partitions: int, batch_rows: int = 0) -> Heard:
        """Run ``task(stage number)`` over the frame. Return its messages, and the reports in task order.

        Arrow batches are limited in bytes, or to ``batch_rows``. Spark tests a limit in bytes after each
        row, which makes small rows four times as slow.
        """
        stage = next(self._numbers)
        body = task(stage)
        limits = {
            "spark.sql.execution.arrow.maxRecordsPerBatch": str(batch_rows or 2**16),
            "spark.sql.execution.arrow.maxBytesPerBatch": str(
                2**31 - 1 if batch_rows else _blocks.BATCH_BYTES
            ),
        }
        for key, value in limits.items():
            self.shuffles.session.conf.set(key, value)
        # Tasks read these too, and outside an action Spark does not pass a session's settings on to them.
        with self.named(name), self._properties(limits):
            messages = map_in_arrow(frame, lambda rows: body(iter(rows)), _blocks.SCHEMA)
            shuffle = self.shuffles.write(messages, partitions)
        heard = self.reports.value
        keys = sorted(key for key in list(heard) if key[0] == stage)
        return shuffle, [heard.pop(key) for key in keys]

    def named(self, name: str) -> AbstractContextManager[None]:
        """Name the jobs in Spark's UI."""
        return self._properties({"spark.job.description": f"spanhop: {name}"})

    @contextmanager
    def _properties(self, properties: dict[str, str]) -> Iterator[None]:
        before: dict[str, Any] = {key: self.context.getLocalProperty(key) for key in properties}
        try:
            for key, value in properties.items():
                self.context.setLocalProperty(key, value)
            yield
        finally:
            for key, value in before.items():
                self.context.setLocalProperty(key, value)

    def snapshot(self, frame: DataFrame, prepare: Prepare, batch_rows: int) -> Snapshot:
        """Read the frame once. ``prepare`` streams its batches, and may leave notes for the driver."""
        with self.named("read"):
            own, partitions = self.shuffles.adopt(frame)
        if not partitions:
            own, partitions = self.shuffles.session.createDataFrame([], frame.schema).coalesce(1), 1
        reports = self.reports
        shuffle, heard = self.run(
            "read", own, lambda stage: SnapshotTask(prepare, reports, stage), partitions, batch_rows
        )
        for _, notes in heard:
            if "error" in notes:
                raise notes["error"]
        rdd = self.shuffles.part(shuffle, 0, partitions)
        return Snapshot(shuffle, rdd, [rows for rows, _ in heard], [notes for _, notes in heard])
