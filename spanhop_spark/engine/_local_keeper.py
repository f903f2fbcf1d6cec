"""Rounds in local mode, where the workers share a disk and need no shuffle to reach each other."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame

from spanhop_spark.engine._keeper import Stream
from spanhop_spark.engine._mounted_keeper import MountedKeeper
from spanhop_spark.engine._scratch import Scratch
from spanhop_spark.engine._shuffles import Shuffles
from spanhop_spark.engine._stages import named, running_stage
from spanhop_spark.engine._tasks import Task
from spanhop_spark.engine._workers import Workers

# For each SparkContext, the handles that callers' DataFrames read, by a test of whether those have gone.
_handed_out: weakref.WeakKeyDictionary[Any, dict[Callable[[], bool], Any]] = weakref.WeakKeyDictionary()


class LocalKeeper(MountedKeeper):
    """The files are in Spark's own temporary folder. Keeping them out of the JVM saves a third of a build."""

    def __init__(self, shuffles: Shuffles, workers: Workers, scratch: Scratch) -> None:
        context = shuffles.session.sparkContext
        super().__init__(shuffles.session, workers, scratch, context._temp_dir)
        self._shuffles, self._handed_out = shuffles, _handed_out.setdefault(context, {})
        for has_gone in list(self._handed_out):
            if has_gone():
                self._handed_out.pop(has_gone, None)

    def keep_input(self, stream: Stream, task: Task) -> tuple[Any, dict[int, Any]]:
        with named(self._spark, "read"):
            frame, _ = self._shuffles.adopt(stream.frame)
        return super().keep_input(replace(stream, frame=frame), task)

    def hand_out(self, frame: DataFrame, handle: Any) -> DataFrame:
        self._handed_out[self._shuffles.watch(frame)] = handle
        return self._shuffles.release(frame)

    def _running(self, name: str, stream: Stream) -> AbstractContextManager[None]:
        return running_stage(self._spark, name, stream.batch_rows)
