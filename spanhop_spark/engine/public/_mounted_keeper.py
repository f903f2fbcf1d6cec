"""Rounds in a folder that the driver and every worker have mounted. A round is one job, with no shuffle."""

from __future__ import annotations

import itertools
import os
import pickle
import shutil
import uuid
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession

from spanhop_spark.engine._scratch import Scratch
from spanhop_spark.engine._sources import Batches
from spanhop_spark.engine.spark import Keeper, Stream, Workers, reporting_progress
from spanhop_spark.engine.tasks import BlockFile, Task, as_worker, read_partition, relayed, write_block_file


class _Round:
    """A stage's files. They are removed once nothing refers to them."""

    def __init__(self, scratch: Scratch, parent: str) -> None:
        self._scratch = scratch  # The run's folder must last as long as this round.
        self.folder = os.path.join(parent, uuid.uuid4().hex)
        self.files: list[BlockFile] = []
        os.makedirs(self.folder)
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)


@dataclass(frozen=True)
class _Part:
    round: _Round
    first: int
    partitions: int


class MountedKeeper(Keeper):
    def __init__(self, spark: SparkSession, workers: Workers, scratch: Scratch, folder: str) -> None:
        self._spark, self._workers, self._scratch, self._folder = spark, workers, scratch, folder

    def keep_input(self, name: str, stream: Stream, task: Task) -> tuple[Any, dict[int, Any]]:
        files, reports = self._run(name, stream, task)
        return _Part(files, first=0, partitions=max(reports, default=0) + 1), reports

    def keep(
        self, name: str, stream: Stream, task: Task, sizes: Sequence[int], parents: Sequence[Any]
    ) -> tuple[list[Any], dict[int, Any]]:
        files, reports = self._run(name, stream, task)
        firsts = itertools.accumulate(sizes, initial=0)
        return [_Part(files, first, size) for first, size in zip(firsts, sizes, strict=False)], reports

    def side_by_side(self, handles: Sequence[Any], tasks: int, by_machine: bool) -> Stream:
        parts = [(part.round.files, part.first) for part in handles]
        return self._stream(
            handles[0].partitions,
            tasks,
            lambda i: [(file, first + i) for files, first in parts for file in files],
        )

    def end_to_end(self, handles: Sequence[Any], in_one_task: bool) -> Stream:
        files = [file for part in handles for file in part.round.files]  # Each holds one partition.
        count = max(len(files), 1)
        return self._stream(
            count, 1 if in_one_task else count, lambda i: [(file, file.first) for file in files[i : i + 1]]
        )

    def _stream(
        self, partitions: int, tasks: int, places: Callable[[int], list[tuple[BlockFile, int]]]
    ) -> Stream:
        def read(batches: Batches) -> Batches:
            for partition in (number for batch in batches for number in batch["id"].to_pylist()):
                yield from read_partition(places(partition))

        return Stream(self._spark.range(0, partitions, numPartitions=tasks), read)

    def _run(self, name: str, stream: Stream, task: Task) -> tuple[_Round, dict[int, Any]]:
        kept, worker = _Round(self._scratch, self._folder), as_worker(task, stream.decode)
        folder = kept.folder

        def work(batches: Batches) -> Batches:
            outcome = list[tuple[int, Any]]()
            file = write_block_file(folder, relayed(worker(batches), outcome))
            yield pa.record_batch({"outcome": [pickle.dumps((*outcome[0], file))]})

        with reporting_progress(name):
            rows = self._workers.map(stream.frame, work, "outcome binary").collect()
        outcomes = [pickle.loads(row[0]) for row in rows]
        kept.files += [file for _, _, file in outcomes if file]
        return kept, {number: report for number, report, _ in outcomes}
