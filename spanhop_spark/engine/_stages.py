"""The settings and the name that a stage of the quick engine has while it runs in the private session."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from pyspark.sql import SparkSession

from spanhop_spark.engine._progress import reporting_progress


@contextmanager
def running_stage(session: SparkSession, name: str, batch_rows: int) -> Iterator[None]:
    limits = batches_of(batch_rows)
    # Tasks read these too, and outside an action Spark does not pass a session's settings on to them.
    with (
        named(session, name),
        with_settings(session, limits),
        _with_properties(session, limits),
        reporting_progress(name, session.sparkContext),
    ):
        yield


def named(session: SparkSession, name: str) -> AbstractContextManager[None]:
    """Name the jobs in Spark's UI."""
    return _with_properties(session, {"spark.job.description": f"spanhop: {name}"})


def batches_of(rows: int) -> dict[str, str]:
    """In rows: older Sparks have no limit in bytes, and newer ones test it after each row, which is slow."""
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


@contextmanager
def _with_properties(session: SparkSession, properties: Mapping[str, str]) -> Iterator[None]:
    context = session.sparkContext
    before: dict[str, Any] = {key: context.getLocalProperty(key) for key in properties}
    try:
        for key, value in properties.items():
            context.setLocalProperty(key, value)
        yield
    finally:
        for key, value in before.items():
            context.setLocalProperty(key, value)
