"""A sign of life while a Spark stage runs."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

from spanhop_spark.common import Step, progress


def reporting_progress(name: str, context: Any = None) -> AbstractContextManager[Step]:
    """Show how far the running stage is, or without a SparkContext only how long it has run."""

    def count_tasks(step: Step) -> None:
        tracker = context.statusTracker()
        for stage in filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()[-1:])):
            step.done, step.total = stage.numCompletedTasks, stage.numTasks

    return progress(name, measure=None if context is None else count_tasks)
