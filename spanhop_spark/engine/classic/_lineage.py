"""Cutting the lineage of a long run.

Each round's shuffle descends from the round before. Spark walks that chain for every job and keeps all of it
in the driver, and after some hundreds of rounds the JVM's stack overflows. So now and then a round's output
is copied to a place that outlives an executor, and later rounds descend from that copy alone.
"""

from __future__ import annotations

import uuid
import weakref
from collections.abc import Callable

from pyspark import StorageLevel
from pyspark.sql import DataFrame

from spanhop_spark.engine.classic._hadoop import HadoopFiles
from spanhop_spark.engine.session import is_local
from spanhop_spark.engine.spark import read_parquet, write_blocks
from spanhop_spark.engine.tasks import SHUFFLED_SCHEMA


class Anchor:
    """A copy of a round's output. It is removed once no table descends from it."""

    def __init__(self, remove: Callable[[], None], removals: list[Callable[[], None]]) -> None:
        self._finalizer = weakref.finalize(self, removals.append, remove)

    def pin(self) -> None:
        """Leave the copy to Spark's own cleaner, or to whoever owns its folder."""
        self._finalizer.detach()


def copy_to_files(blocks: DataFrame, folder: str) -> tuple[DataFrame, Callable[[], None]]:
    """A copy in ``folder``, which survives the loss of every executor, and a function that removes it."""
    session, uri = blocks.sparkSession, f"{folder}/{uuid.uuid4().hex}"
    write_blocks(blocks, uri)
    return read_parquet(session, uri, SHUFFLED_SCHEMA), lambda: HadoopFiles(session).delete(uri)


def copy_to_executors(blocks: DataFrame) -> tuple[DataFrame, Callable[[], None]]:
    """A copy on the disks of two executors, for want of a shared folder. Spark replaces one that is lost."""
    context = blocks.sparkSession.sparkContext
    level = StorageLevel.DISK_ONLY if is_local(str(context.master)) else StorageLevel.DISK_ONLY_2
    copy = blocks.localCheckpoint(eager=False)
    rdd, scala_context = copy._jdf.queryExecution().analyzed().rdd(), context._jsc.sc()
    # Before Spark 4, a local checkpoint takes no level.
    rdd_class = scala_context.getClass().getClassLoader().loadClass("org.apache.spark.rdd.RDD")
    field = rdd_class.getDeclaredField("storageLevel")
    field.setAccessible(True)
    field.set(rdd, context._getJavaStorageLevel(level))
    rdd.count()
    number = rdd.id()
    # Hide the copy from the list of caches, or the caller might drop it along with their own.
    scala_context.persistentRdds().remove(number)
    return copy, lambda: scala_context.unpersistRDD(number, False)
