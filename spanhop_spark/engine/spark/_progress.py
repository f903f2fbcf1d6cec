"""A sign of life during a long stage."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from spanhop_spark.common import TUNING, ProgressClock

log = logging.getLogger("spanhop")


@contextmanager
def reporting_progress(name: str, context: Any = None) -> Iterator[None]:
    """Log now and then how far the running stage is, or without a SparkContext only how long it has run.

    This happens only if progress is logged, as under the command, whose session runs no other stage.
    """
    clock, ended = ProgressClock(), threading.Event()

    def watch() -> None:
        while not ended.wait(TUNING.seconds_between_reports):
            if context is None:
                log.info("%s: running for %.0f s", name, clock.seconds)
                continue
            with suppress(Exception):  # The stage itself will say what went wrong.
                tracker = context.statusTracker()
                for stage in filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()[-1:])):
                    log.info("%s: %s", name, _estimate(stage.numCompletedTasks, stage.numTasks, clock))

    if log.isEnabledFor(logging.INFO):
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _estimate(done: int, tasks: int, clock: ProgressClock) -> str:
    to_go = f", about {clock.seconds_to_go(done, tasks):.0f} s to go" if done else ""
    return f"{done:,} of {tasks:,} tasks done in {clock.seconds:.0f} s{to_go}"
