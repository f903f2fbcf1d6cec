"""Running ``mapInArrow`` stages on a caller's Spark, and hearing back from their tasks."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pyspark.accumulators import Accumulator
from pyspark.sql import DataFrame, SparkSession

from spanhop_spark.errors import SpanhopError
from spanhop_spark.mpc import _blocks
from spanhop_spark.mpc._shuffles import Rdd, Shuffle, Shuffles
from spanhop_spark.mpc._tasks import Batches, ByTask, Prepare, SnapshotTask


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

    def run(
        self,
        name: str,
        frame: DataFrame,
        task: Callable[[int], Callable[[Batches], Batches]],
        partitions: int,
    ) -> tuple[Shuffle, list[Any]]:
        """Run ``task(stage number)`` over the frame. Return its messages, and the reports in task order."""
        stage = next(self._numbers)
        body = task(stage)
        with self.named(name):
            messages = frame.mapInArrow(lambda rows: body(iter(rows)), _blocks.SCHEMA)
            shuffle = self.shuffles.write(messages, partitions)
        heard = self.reports.value
        keys = sorted(key for key in list(heard) if key[0] == stage)
        return shuffle, [heard.pop(key) for key in keys]

    @contextmanager
    def named(self, name: str) -> Iterator[None]:
        """Name the jobs in Spark's UI."""
        before = self.context.getLocalProperty("spark.job.description")
        self.context.setJobDescription(f"spanhop: {name}")
        try:
            yield
        finally:
            self.context.setLocalProperty("spark.job.description", before)  # type: ignore[arg-type]

    def snapshot(self, frame: DataFrame, prepare: Prepare, batch_rows: int) -> Snapshot:
        """Read the frame once. ``prepare`` streams its batches, and may leave notes for the driver."""
        with self.named("read"):
            own, partitions = self.shuffles.adopt(frame)
        if not partitions:
            own, partitions = self.shuffles.session.createDataFrame([], frame.schema).coalesce(1), 1
        reports = self.reports
        with self.shuffles.batches_of(batch_rows):
            shuffle, heard = self.run(
                "read", own, lambda stage: SnapshotTask(prepare, reports, stage), partitions
            )
        for _, notes in heard:
            if "error" in notes:
                raise notes["error"]
        rdd = self.shuffles.part(shuffle, 0, partitions)
        return Snapshot(shuffle, rdd, [rows for rows, _ in heard], [notes for _, notes in heard])
