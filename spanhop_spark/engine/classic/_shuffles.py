"""Where tables live between rounds: in Spark's shuffle files. This takes Spark's private JVM classes.

A round's outputs share one shuffle, each in partitions of its own, so a later round reads only those it
needs. If an executor is lost, Spark computes its files again from the lineage of the RDDs. Spark walks that
chain for every job, and after some hundreds of rounds the JVM's stack overflows. So now and then a round's
output is copied to a place that outlives an executor, and later rounds descend from that copy alone.
"""

from __future__ import annotations

import uuid
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession

from spanhop_spark.engine.classic._hadoop import HadoopFiles
from spanhop_spark.engine.session import is_local
from spanhop_spark.engine.spark import read_parquet, write_blocks
from spanhop_spark.engine.tasks import SHUFFLED_SCHEMA

Rdd = Any  # A JVM RDD[InternalRow].

_tried: weakref.WeakSet[Any] = weakref.WeakSet()  # The contexts on which the private classes work.
_SETTINGS = {
    "spark.sql.adaptive.enabled": "true",  # Makes ``toRdd`` run the stage before the shuffle.
    "spark.sql.adaptive.coalescePartitions.enabled": "false",
    "spark.sql.adaptive.localShuffleReader.enabled": "false",
    "spark.sql.adaptive.optimizer.excludedRules": (
        "org.apache.spark.sql.execution.adaptive.AQEPropagateEmptyRelation"
    ),
    "spark.sql.execution.arrow.useLargeVarTypes": "false",
    # Spark's default, whatever the caller's is. It holds in a write or a collect, even for a repeated stage.
    "spark.sql.execution.arrow.maxRecordsPerBatch": "10000",
    "spark.sql.execution.pandas.udf.buffer.size": str(2**20),  # Of the socket to a Python worker.
    "spark.sql.parquet.columnarReaderBatchSize": "16",  # A checkpoint's rows are whole blocks.
}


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


class Shuffle:
    """The output of a finished stage. Its files are removed once nothing refers to it."""

    def __init__(
        self, rdd: Rdd, partitions: int, depth: int, anchors: frozenset[Anchor], remove: Callable[[], None]
    ) -> None:
        self.rdd, self.partitions = rdd, partitions
        self.anchors = anchors  # The copies from which this shuffle descends.
        self.depth = depth  # The number of rounds back to the input or to those copies.
        self.block_bytes = 0  # The mean size of a row.
        self._finalizer = weakref.finalize(self, remove)

    def pin(self) -> None:
        """Leave the files to Spark's own cleaner, since a DataFrame of the caller's reads them."""
        self._finalizer.detach()
        for anchor in self.anchors:
            anchor.pin()


@dataclass(frozen=True)
class ShufflePart:
    """Consecutive partitions of a shuffle, which hold one table."""

    shuffle: Shuffle  # Holding it keeps the files.
    rdd: Rdd
    partitions: int


class Shuffles:
    """A private session on the caller's SparkContext, so that the caller's settings stay as they are.

    Making one tries out the private classes, and raises if any is not as expected.
    """

    def __init__(self, caller: SparkSession) -> None:
        self.caller = caller
        self.session = caller.newSession()
        self.follow_caller()
        self._jvm = cast(Any, caller.sparkContext._jvm)
        self._context = caller.sparkContext._jsc.sc()
        self._then_by_table = self._jvm.PythonUtils.toSeq(["table"])
        # A finaliser may run in the middle of a call to the JVM, so it only leaves its work here.
        self._removals: list[Callable[[], None]] = []
        self._schema = self._jvm.org.apache.spark.sql.types.StructType.fromDDL(SHUFFLED_SCHEMA)
        self._partitioner = self._class("org.apache.spark.rdd.RDD").getDeclaredField("partitioner")
        self._partitioner.setAccessible(True)
        if caller.sparkContext not in _tried:
            self._try_out()
            _tried.add(caller.sparkContext)

    def follow_caller(self) -> None:
        """Take over what the caller has set so far, which may name file systems and their credentials."""
        ours, theirs = (each._jsparkSession.sessionState().conf() for each in (self.session, self.caller))
        ours.settings().putAll(theirs.settings())
        for key, value in _SETTINGS.items():
            ours.setConfString(key, value)

    def _class(self, name: str) -> Any:
        return self._context.getClass().getClassLoader().loadClass(name)

    def _try_out(self) -> None:
        """Use each private class, as far as that is possible without running a job."""
        nothing = self._jvm.java.util.ArrayList()
        rdd = self.caller.sparkContext._jsc.parallelize(nothing, 2).rdd()
        shuffle = Shuffle(rdd, partitions=2, depth=0, anchors=frozenset(), remove=lambda: None)
        part = self.part(shuffle, first=0, count=1)
        self.sorted_by_machine(self.side_by_side([part, part]))
        self.adopt(self.end_to_end([part, part]))
        self._context.cleaner()
        self._class("org.apache.spark.sql.execution.ShuffledRowRDD").getDeclaredField("dependency")

    def adopt(self, frame: DataFrame) -> tuple[DataFrame, int]:
        """The caller's DataFrame, planned under their settings, in our session; and its partition count."""
        rdd = frame._jdf.queryExecution().toRdd()
        if not (partitions := rdd.getNumPartitions()):  # One task must run, to report that there is no row.
            return self.session.range(0).coalesce(1), 1
        return _frame(self.session, rdd, frame._jdf.schema()), partitions

    def release(self, frame: DataFrame) -> DataFrame:
        """Our DataFrame in the caller's session. Nothing is computed."""
        return _frame(self.caller, frame._jdf.queryExecution().toRdd(), frame._jdf.schema())

    def with_own_settings(self, frame: DataFrame) -> DataFrame:
        """The DataFrame, tied to the session's present settings, such as the size of an Arrow batch.

        Spark may compute a lost stage again during any later round. Its tasks would read that round's
        settings, if the stage's own did not travel with its RDD.
        """
        return _frame(self.session, frame._jdf.queryExecution().toRdd(), self._schema)

    def write(self, messages: DataFrame, partitions: int, parents: Sequence[Shuffle] = ()) -> Shuffle:
        """Run the stage that makes ``messages`` from ``parents``."""
        depth = 1 + max((parent.depth for parent in parents), default=0)
        anchors = frozenset(anchor for parent in parents for anchor in parent.anchors)
        return self._write(messages, partitions, depth, anchors)

    def cut_lineage(self, shuffle: Shuffle, folder: str | None) -> Shuffle:
        """The same partitions, descended from a copy: in ``folder``, or else on the executors."""
        blocks = _frame(self.session, shuffle.rdd, self._schema)
        copy, remove = copy_to_files(blocks, folder) if folder else copy_to_executors(blocks)
        anchor = Anchor(remove, self._removals)
        again = self._write(copy, shuffle.partitions, depth=0, anchors=frozenset([anchor]))
        again.block_bytes = shuffle.block_bytes
        return again

    def _write(self, messages: DataFrame, partitions: int, depth: int, anchors: frozenset[Anchor]) -> Shuffle:
        while self._removals:
            self._removals.pop()()
        exchange = messages.repartition(max(partitions, 2), "partition")
        rdd = exchange._jdf.queryExecution().toRdd()
        remove = partial(_remove_shuffle, self._context, rdd.firstParent(None).dependency().shuffleId())
        return Shuffle(rdd, partitions, depth, anchors, partial(self._removals.append, remove))

    def part(self, shuffle: Shuffle, first: int, count: int) -> ShufflePart:
        wanted = self._jvm.scala.collection.immutable.Range.Inclusive(first, first + count - 1, 1).toSet()
        rdd = self._jvm.org.apache.spark.rdd.PartitionPruningRDD.create(shuffle.rdd, wanted)
        # Spark unites RDDs partition by partition if they all say that they have the same partitioner.
        self._partitioner.set(rdd, self._jvm.scala.Some(self._jvm.org.apache.spark.HashPartitioner(count)))
        return ShufflePart(shuffle, rdd, count)

    def side_by_side(self, parts: Sequence[ShufflePart]) -> DataFrame:
        """Partition i of the result is partition i of each part."""
        return self._united(parts, self._jvm.org.apache.spark.rdd.PartitionerAwareUnionRDD)

    def end_to_end(self, parts: Sequence[ShufflePart]) -> DataFrame:
        return self._united(parts, self._jvm.org.apache.spark.rdd.UnionRDD)

    def sorted_by_machine(self, blocks: DataFrame) -> DataFrame:
        """PySpark's own ``sortWithinPartitions`` would take a tenth of a short round."""
        return DataFrame(blocks._jdf.sortWithinPartitions("machine", self._then_by_table), self.session)

    def _united(self, parts: Sequence[ShufflePart], union: Any) -> DataFrame:
        rdd = parts[0].rdd
        if len(parts) > 1:
            rdds = self._jvm.PythonUtils.toSeq([part.rdd for part in parts])
            rdd = union(self._context, rdds, rdd.elementClassTag())
        return _frame(self.session, rdd, self._schema)


def _frame(session: SparkSession, rdd: Rdd, schema: Any) -> DataFrame:
    return DataFrame(session._jsparkSession.internalCreateDataFrame(rdd, schema, False), session)


def _remove_shuffle(context: Any, number: int) -> None:
    if context.cleaner().isDefined():
        context.cleaner().get().doCleanupShuffle(number, False)
