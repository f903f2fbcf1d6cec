"""The engine for a classic Spark session. A round is ``mapInArrow`` and a shuffle."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from pyspark import SparkFiles
from pyspark.accumulators import AccumulatorParam
from pyspark.sql import DataFrame, SparkSession

from spanhop_spark.common import TUNING
from spanhop_spark.engine._interface import Scratch
from spanhop_spark.engine._sizing import cap_in_local_mode, cap_on_a_cluster, size_setting
from spanhop_spark.engine._sources import Batches
from spanhop_spark.engine.classic._shuffles import Shuffle, ShufflePart, Shuffles
from spanhop_spark.engine.session import runs_locally, suitable_python
from spanhop_spark.engine.spark import Keeper, SparkEngine, Stream, Workers, reporting_progress
from spanhop_spark.engine.tasks import BATCH_BYTES, SHUFFLED_SCHEMA, Task, as_worker, for_a_shuffle, relayed
from spanhop_spark.store import Files

_UPLOADED_AT_A_TIME = 2**25  # Bytes. A task's own data must fit one of Spark's messages.
_lock = threading.Lock()
_MOST_BLOCKS_IN_A_BATCH = 1024
# The blocks of a round are the same in any retry, so Spark need not hash them to make sure.
_UNCHECKED = {
    "spark.sql.shuffle.orderIndependentChecksum.enabled": "false",
    "spark.sql.shuffle.orderIndependentChecksum.enableFullRetryOnMismatch": "false",
}
_DESCRIPTION = "spark.job.description"


class ClassicEngine(SparkEngine):
    where = "on Spark, in shuffle files"

    def __init__(self, spark: SparkSession, files: Files, scratch: Scratch, shuffles: Shuffles) -> None:
        super().__init__(spark, files, scratch)
        self._context, self._shuffles = spark.sparkContext, shuffles

    @cached_property
    def _keeper(self) -> Keeper:
        return ShuffleKeeper(self._shuffles, self._workers, self.scratch)

    def _session_for_files(self) -> SparkSession:
        self._shuffles.follow_caller()
        return self._shuffles.session

    @property
    def cores(self) -> int:
        return self._context.defaultParallelism

    def default_cap(self) -> int:
        settings = dict(self._context.getConf().getAll())
        if runs_locally(self.spark):
            return cap_in_local_mode(settings, self.cores)
        executors = max(1, self._context._jsc.sc().getExecutorMemoryStatus().size() - 1)
        cores_each = int(settings.get("spark.executor.cores") or max(1, self.cores // executors))
        return cap_on_a_cluster(settings, cores_each)

    @property
    def _result_limit(self) -> int:
        setting = self._context.getConf().get("spark.driver.maxResultSize", "1g")
        return size_setting(setting, unit="b") or 2**30

    def _upload(self, blocks: list[bytes]) -> DataFrame:
        tasks = max(1, min(len(blocks), max(self.cores, sum(map(len, blocks)) // _UPLOADED_AT_A_TIME + 1)))
        with suitable_python(self.spark):
            rows = self._context.parallelize([(block,) for block in blocks], tasks)
            return self.spark.createDataFrame(rows, "block binary")

    def shuffle_folder(self) -> str | None:
        return self._context._temp_dir if self.is_on_one_computer else None

    def share_file(self, name: str, write: Callable[[Path], None]) -> Callable[[], str]:
        """Spark serves the file for as long as the context lasts, and removes its folder then."""
        kept = Path(self._context._temp_dir, name)
        with _lock:
            if not kept.exists():
                write(draft := kept.with_suffix(".draft"))
                self._context.addFile(draft.rename(kept).as_uri())
        return partial(SparkFiles.get, name)


class _ByTask(AccumulatorParam):
    """Keeps one entry for each task of a stage, so that a task which runs twice counts once."""

    def zero(self, value: dict) -> dict:
        return {}

    def addInPlace(self, value1: dict, value2: dict) -> dict:
        value1.update(value2)
        return value1


class ShuffleKeeper(Keeper):
    """Keeps tables in shuffle files. Its handles are ``ShufflePart``s."""

    def __init__(self, shuffles: Shuffles, workers: Workers, scratch: Scratch) -> None:
        self._shuffles, self._workers, self._scratch = shuffles, workers, scratch
        self._session = shuffles.session
        self._reports: Any = self._session.sparkContext.accumulator({}, _ByTask())
        self._stage_numbers = itertools.count()

    def keep_input(self, name: str, stream: Stream, task: Task) -> tuple[Any, dict[int, Any]]:
        with named(self._session, name):
            frame, partitions = self._shuffles.adopt(stream.frame)
        shuffle, reports = self._run(name, replace(stream, frame=frame), task, partitions, parents=[])
        return self._shuffles.part(shuffle, first=0, count=partitions), reports

    def keep(
        self, name: str, stream: Stream, task: Task, sizes: Sequence[int], parents: Sequence[Any]
    ) -> tuple[list[Any], dict[int, Any]]:
        *firsts, partitions = itertools.accumulate(sizes, initial=0)
        with with_settings(self._session, _UNCHECKED):
            shuffle, reports = self._run(name, stream, task, partitions, [part.shuffle for part in parents])
            if shuffle.depth >= TUNING.longest_lineage and partitions:
                with named(self._session, "cut the lineage"):
                    shuffle = self._shuffles.cut_lineage(shuffle, self._scratch.uri)
        return [self._shuffles.part(shuffle, *span) for span in zip(firsts, sizes, strict=True)], reports

    def side_by_side(self, handles: Sequence[Any], tasks: int, by_machine: bool) -> Stream:
        frame = self._shuffles.side_by_side(handles)
        frame = self._shuffles.sorted_by_machine(frame) if by_machine else frame
        return _stream(frame.coalesce(tasks) if tasks < handles[0].partitions else frame, handles)

    def end_to_end(self, handles: Sequence[Any], in_one_task: bool) -> Stream:
        frame = self._shuffles.end_to_end(handles)
        return _stream(frame.coalesce(1) if in_one_task else frame, handles)

    def hand_out(self, frame: DataFrame, handles: Sequence[Any]) -> DataFrame:
        for part in handles:
            part.shuffle.pin()
            if part.shuffle.anchors:
                self._scratch.keep_until_exit()
        with with_settings(self._session, batches_of(_stream(frame, handles).batch_rows)):
            return self._shuffles.release(frame)

    def _run(
        self, name: str, stream: Stream, task: Task, partitions: int, parents: Sequence[Shuffle]
    ) -> tuple[Shuffle, dict[int, Any]]:
        stage, reports, worker = next(self._stage_numbers), self._reports, as_worker(task, stream.decode)

        def work(batches: Batches) -> Batches:
            outcome, blocks, size = list[tuple[int, Any]](), 0, 0
            for batch in relayed(worker(batches), outcome):
                blocks, size = blocks + len(batch), size + batch.nbytes
                yield for_a_shuffle(batch)
            number, report = outcome[0]
            reports.add({(stage, number): (report, blocks, size)})

        with with_settings(self._session, batches_of(stream.batch_rows)):
            messages = self._shuffles.with_own_settings(
                self._workers.map(stream.frame, work, SHUFFLED_SCHEMA)
            )
        with named(self._session, name), reporting_progress(name, self._session.sparkContext):
            shuffle = self._shuffles.write(messages, partitions, parents)
        outcomes = {key[1]: reports.value.pop(key) for key in list(reports.value) if key[0] == stage}
        total_blocks = sum(blocks for _, blocks, _ in outcomes.values())
        total_size = sum(size for _, _, size in outcomes.values())
        shuffle.block_bytes = total_size // max(total_blocks, 1)
        return shuffle, {number: report for number, (report, _, _) in outcomes.items()}


def _stream(blocks: DataFrame, parts: Sequence[ShufflePart]) -> Stream:
    block_bytes = max(1, *(part.shuffle.block_bytes for part in parts))
    return Stream(blocks, batch_rows=min(max(BATCH_BYTES // block_bytes, 1), _MOST_BLOCKS_IN_A_BATCH))


@contextmanager
def named(session: SparkSession, name: str) -> Iterator[None]:
    """Name the jobs in Spark's UI."""
    context = session.sparkContext
    before: Any = context.getLocalProperty(_DESCRIPTION)
    context.setLocalProperty(_DESCRIPTION, f"spanhop: {name}")
    try:
        yield
    finally:
        context.setLocalProperty(_DESCRIPTION, before)


def batches_of(rows: int) -> dict[str, str]:
    """The settings that limit an Arrow batch by its rows alone.

    Older Sparks have no limit in bytes, and newer ones test it after each row, which is slow.
    """
    return {
        "spark.sql.execution.arrow.maxRecordsPerBatch": str(rows),
        "spark.sql.execution.arrow.maxBytesPerBatch": str(2**31 - 1),
    }


@contextmanager
def with_settings(session: SparkSession, settings: Mapping[str, str]) -> Iterator[None]:
    for key, value in settings.items():
        session.conf.set(key, value)
    try:
        yield
    finally:
        for key in settings:
            session.conf.unset(key)
