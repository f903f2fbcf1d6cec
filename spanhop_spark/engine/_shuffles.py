"""Where tables live between rounds: in Spark's shuffle files. This takes Spark's private JVM classes.

A round's outputs share one shuffle, each in partitions of its own, so a later round reads only those
it needs. Nothing is cached, and each round's plan starts afresh, but the lineage of the RDDs is whole:
if an executor is lost, Spark computes its files again.
"""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyspark.sql import DataFrame, SparkSession

Rdd = Any  # A JVM RDD[InternalRow].

_SETTINGS = {
    "spark.sql.adaptive.enabled": "true",  # Makes ``toRdd`` run the stage before the shuffle.
    "spark.sql.adaptive.coalescePartitions.enabled": "false",
    "spark.sql.adaptive.localShuffleReader.enabled": "false",
    "spark.sql.adaptive.optimizer.excludedRules": (
        "org.apache.spark.sql.execution.adaptive.AQEPropagateEmptyRelation"
    ),
    "spark.sql.execution.arrow.useLargeVarTypes": "false",
    "spark.sql.parquet.columnarReaderBatchSize": "16",  # A checkpoint's rows are whole blocks.
}


class Shuffle:
    """The output of a finished stage. Its files are removed once nothing refers to it."""

    def __init__(self, rdd: Rdd, forget: list[int]) -> None:
        self.rdd = rdd
        # A finaliser may run in the middle of a call to the JVM, so it only leaves a note.
        self._finalizer = weakref.finalize(
            self, forget.append, rdd.firstParent(None).dependency().shuffleId()
        )

    def pin(self) -> None:
        """Leave the files to Spark's own cleaner, since a DataFrame of the caller's reads them."""
        self._finalizer.detach()


@dataclass(frozen=True)
class ShufflePart:
    """Consecutive partitions of a shuffle, which hold one table."""

    shuffle: Shuffle  # Holding it keeps the files.
    rdd: Rdd


class Shuffles:
    """A private session on the caller's SparkContext, so that the caller's settings stay as they are."""

    def __init__(self, caller: SparkSession) -> None:
        self.caller = caller
        self.session = caller.newSession()
        for key, value in _SETTINGS.items():
            self.session.conf.set(key, value)
        self.session.conf.set(
            "spark.sql.session.timeZone", str(caller.conf.get("spark.sql.session.timeZone"))
        )
        self._jvm: Any = caller.sparkContext._jvm
        self._context = caller.sparkContext._jsc.sc()
        self._unused: list[int] = []

    def adopt(self, frame: DataFrame) -> tuple[DataFrame, int]:
        """The caller's DataFrame, planned under their settings, in our session; and its partition count."""
        rdd = frame._jdf.queryExecution().toRdd()
        return _frame(self.session, rdd, frame._jdf.schema()), rdd.getNumPartitions()

    def release(self, frame: DataFrame) -> DataFrame:
        """Our DataFrame in the caller's session. Nothing is computed."""
        return _frame(self.caller, frame._jdf.queryExecution().toRdd(), frame._jdf.schema())

    def write(self, messages: DataFrame, partitions: int) -> Shuffle:
        """Run the stage that makes ``messages``."""
        self._remove_unused()
        exchange = messages.repartitionById(max(partitions, 2), "partition")
        self._schema = exchange._jdf.schema()
        return Shuffle(exchange._jdf.queryExecution().toRdd(), self._unused)

    def part(self, shuffle: Shuffle, first: int, count: int) -> ShufflePart:
        wanted = self._jvm.scala.collection.immutable.Range.Inclusive(first, first + count - 1, 1).toSet()
        return ShufflePart(
            shuffle, self._jvm.org.apache.spark.rdd.PartitionPruningRDD.create(shuffle.rdd, wanted)
        )

    def side_by_side(self, parts: Sequence[ShufflePart]) -> DataFrame:
        """Partition i of the result is partition i of each part."""
        rdd = parts[0].rdd
        if len(parts) > 1:
            rdd = self._jvm.org.apache.spark.rdd.SQLPartitioningAwareUnionRDD(
                self._context, self._as_scala(parts), rdd.getNumPartitions(), rdd.elementClassTag()
            )
        return _frame(self.session, rdd, self._schema)

    def end_to_end(self, parts: Sequence[ShufflePart]) -> DataFrame:
        rdd = self._context.union(self._as_scala(parts), parts[0].rdd.elementClassTag())
        return _frame(self.session, rdd, self._schema)

    def _as_scala(self, parts: Sequence[ShufflePart]) -> Any:
        return self._jvm.PythonUtils.toSeq([part.rdd for part in parts])

    def _remove_unused(self) -> None:
        cleaner = self._context.cleaner()
        while self._unused and cleaner.isDefined():
            cleaner.get().doCleanupShuffle(self._unused.pop(), False)


def _frame(session: SparkSession, rdd: Rdd, schema: Any) -> DataFrame:
    return DataFrame(session._jsparkSession.internalCreateDataFrame(rdd, schema, False), session)
