"""The engine for a classic Spark session."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

from pyspark import SparkFiles
from pyspark.sql import DataFrame, SparkSession

from spanhop_spark.engine._scratch import Scratch
from spanhop_spark.engine._sizing import cap_in_local_mode, cap_on_a_cluster, size_setting
from spanhop_spark.engine.classic._shuffle_keeper import ShuffleKeeper
from spanhop_spark.engine.classic._shuffles import Shuffles
from spanhop_spark.engine.session import runs_locally, suitable_python
from spanhop_spark.engine.spark import Keeper, SparkEngine
from spanhop_spark.store import Files

_UPLOADED_AT_A_TIME = 2**25  # Bytes. A task's own data must fit one of Spark's messages.
_lock = threading.Lock()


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
