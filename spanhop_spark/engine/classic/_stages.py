"""The settings and the name that a stage of the quick engine has while it runs in the private session."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pyspark.sql import SparkSession

_DESCRIPTION = "spark.job.description"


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
