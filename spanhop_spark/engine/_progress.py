"""A sign of life during a long stage."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

log = logging.getLogger("spanhop")

_SECONDS_BETWEEN_REPORTS = 10


@contextmanager
def reporting_progress(name: str, context: Any = None) -> Iterator[None]:
    """Only if progress is logged, as under the command, whose session runs no other stage.

    Without a SparkContext, nothing is known of the tasks.
    """
    started, ended = time.monotonic(), threading.Event()

    def watch() -> None:
        while not ended.wait(_SECONDS_BETWEEN_REPORTS):
            seconds = time.monotonic() - started
            if context is None:
                log.info("%s: running for %.0f s", name, seconds)
                continue
            with suppress(Exception):  # The stage itself will say what went wrong.
                tracker = context.statusTracker()
                for stage in filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()[-1:])):
                    log.info("%s: %s", name, _estimate(stage.numCompletedTasks, stage.numTasks, seconds))

    if log.isEnabledFor(logging.INFO):
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _estimate(done: int, tasks: int, seconds: float) -> str:
    to_go = f", about {seconds * (tasks - done) / done:.0f} s to go" if done else ""
    return f"{done:,} of {tasks:,} tasks done in {seconds:.0f} s{to_go}"
