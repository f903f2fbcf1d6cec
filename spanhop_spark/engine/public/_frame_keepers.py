"""Rounds that Spark itself keeps: in Parquet at any URI, or in the session.

A round takes two jobs and a shuffle.
"""

from __future__ import annotations

import itertools
import pickle
import uuid
import weakref
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from spanhop_spark.engine._interface import Scratch
from spanhop_spark.engine._sources import Batches, union_of
from spanhop_spark.engine.session import is_connect
from spanhop_spark.engine.spark import Keeper, Stream, Workers, read_parquet, reporting_progress, write_blocks
from spanhop_spark.engine.tasks import BLOCK_SCHEMA, Task, as_worker, block_rows, keyed_for_spark, relayed
from spanhop_spark.errors import InputError
from spanhop_spark.store import Files

_REPORT = -1  # In the columns ``table`` and ``output``, this marks a row that holds no records.


@dataclass(frozen=True)
class _Round:
    blocks: DataFrame


@dataclass(frozen=True)
class _Part:
    round: _Round
    output: int
    partitions: int


class _FrameKeeper(Keeper):
    """A row's ``partition`` counts from the first of its own output, which the column ``output`` names."""

    def __init__(self, spark: SparkSession, workers: Workers) -> None:
        self._spark, self._workers = spark, workers

    @abstractmethod
    def _store(self, blocks: DataFrame) -> _Round:
        """Compute the rows, once."""

    def keep_input(self, name: str, stream: Stream, task: Task) -> tuple[Any, dict[int, Any]]:
        kept, reports = self._run(name, stream, task, firsts=[0])
        return _Part(kept, output=0, partitions=max(reports, default=0) + 1), reports

    def keep(
        self, name: str, stream: Stream, task: Task, sizes: Sequence[int], parents: Sequence[Any]
    ) -> tuple[list[Any], dict[int, Any]]:
        kept, reports = self._run(name, stream, task, list(itertools.accumulate(sizes, initial=0)))
        return [_Part(kept, output, size) for output, size in enumerate(sizes)], reports

    def side_by_side(self, handles: Sequence[Any], tasks: int, by_machine: bool) -> Stream:
        return self._shuffled(handles, tasks)

    def end_to_end(self, handles: Sequence[Any], in_one_task: bool) -> Stream:
        return self._shuffled(handles, 1 if in_one_task else max(part.partitions for part in handles))

    def _shuffled(self, parts: Sequence[_Part], tasks: int) -> Stream:
        frames = [part.round.blocks.where(f"output = {part.output}").drop("output") for part in parts]
        # With no row at all, Spark would run no task. But a lone machine works even when it is empty.
        marker = self._spark.range(1).selectExpr("0", "0", f"{_REPORT}L", "0L", "X''")
        blocks = union_of([*frames, marker])
        ordered = blocks.repartition(tasks, "partition").sortWithinPartitions("machine", "table", "position")
        return Stream(ordered, _without_marker)

    def _run(self, name: str, stream: Stream, task: Task, firsts: list[int]) -> tuple[_Round, dict[int, Any]]:
        worker = as_worker(task, stream.decode)

        def work(batches: Batches) -> Batches:
            outcome = list[tuple[int, Any]]()
            for batch in relayed(worker(batches), outcome):
                partitions = batch["partition"].to_numpy()
                outputs = np.searchsorted(firsts, partitions, "right") - 1
                own = (partitions - np.take(firsts, outputs)).astype(np.int32)
                keyed = keyed_for_spark(batch.set_column(0, "partition", pa.array(own)))
                yield keyed.append_column("output", pa.array(outputs, pa.int32()))
            zero = np.zeros(1, np.int64)
            report = block_rows(zero, zero, _REPORT, zero, pa.array([pickle.dumps(outcome[0])]))
            yield report.append_column("output", pa.array([_REPORT], pa.int32()))

        with reporting_progress(name):
            kept = self._store(self._workers.map(stream.frame, work, f"{BLOCK_SCHEMA}, output int"))
            reports = kept.blocks.where(f"output = {_REPORT}").select("block").collect()
        return kept, dict(pickle.loads(row[0]) for row in reports)


def _without_marker(batches: Batches) -> Batches:
    for batch in batches:
        is_block = batch["table"].to_numpy() != _REPORT
        if is_block.any():
            yield batch if is_block.all() else batch.filter(is_block)


class SessionKeeper(_FrameKeeper):
    """Keeps rounds on the executors' disks. Spark drops an unused round, and loses one with its executor."""

    def _store(self, blocks: DataFrame) -> _Round:
        kept: Any = blocks.localCheckpoint(eager=True)
        if is_connect(self._spark) and kept.sparkSession is not self._spark:
            # The client ties the result to its active session, though it is another that holds the rows.
            kept._session = kept._plan._spark_session = self._spark
        return _Round(kept)


class ParquetKeeper(_FrameKeeper):
    def __init__(self, spark: SparkSession, workers: Workers, scratch: Scratch, files: Files) -> None:
        super().__init__(spark, workers)
        self._scratch, self._files = scratch, files
        # A finaliser may run in the middle of a call, so it only leaves its work here.
        self._unused: list[str] = []
        self._written: set[str] = set()
        scratch.before_removal = self._remove_all

    def _store(self, blocks: DataFrame) -> _Round:
        while self._unused:
            self._remove(self._unused.pop())
        self._written.add(uri := f"{self._scratch.uri}/{uuid.uuid4().hex}")
        write_blocks(blocks, uri)
        kept = _Round(read_parquet(self._spark, uri, f"{BLOCK_SCHEMA}, output int"))
        weakref.finalize(kept, self._unused.append, uri)
        return kept

    def _remove_all(self) -> None:
        for uri in list(self._written):
            self._remove(uri)

    def _remove(self, uri: str) -> None:
        """If the driver cannot reach the folder, Spark can at least empty it."""
        self._written.discard(uri)
        try:
            self._files.delete(uri)
        except (OSError, InputError):
            self._spark.range(0).write.mode("overwrite").parquet(uri)
