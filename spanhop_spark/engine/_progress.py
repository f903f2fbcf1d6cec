"""A sign of life during a long stage."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pyspark import SparkContext

from spanhop_spark.engine._failures import SPARK_FAILURES

log = logging.getLogger("spanhop")

_SECONDS_BETWEEN_REPORTS = 10


@contextmanager
def reporting_progress(context: SparkContext, name: str) -> Iterator[None]:
    """Only if progress is logged, as under the command, whose session runs no other stage."""
    started, ended = time.monotonic(), threading.Event()

    def watch() -> None:
        while not ended.wait(_SECONDS_BETWEEN_REPORTS):
            with suppress(*SPARK_FAILURES):  # The stage itself will say what went wrong.
                tracker = context.statusTracker()
                for stage in filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()[-1:])):
                    log.info(
                        "%s: %s",
                        name,
                        _estimate(stage.numCompletedTasks, stage.numTasks, time.monotonic() - started),
                    )

    if log.isEnabledFor(logging.INFO):
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _estimate(done: int, tasks: int, seconds: float) -> str:
    to_go = f", about {seconds * (tasks - done) / done:.0f} s to go" if done else ""
    return f"{done:,} of {tasks:,} tasks done in {seconds:.0f} s{to_go}"
