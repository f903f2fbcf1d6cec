"""The engine for a classic Spark session. A round is ``mapInArrow``, then ``repartitionById``."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from spanhop_spark.common import Records, concatenate
from spanhop_spark.engine import _blocks
from spanhop_spark.engine._executors import add_file, all_see, map_in_arrow
from spanhop_spark.engine._hadoop import HadoopFiles
from spanhop_spark.engine._interface import (
    Batches,
    Engine,
    Feed,
    Prepare,
    Shared,
    Snapshot,
    ToBatch,
    Transform,
    Value,
)
from spanhop_spark.engine._lineage import LONGEST_LINEAGE
from spanhop_spark.engine._shuffles import Shuffles
from spanhop_spark.engine._sizing import cap_from_executors
from spanhop_spark.engine._stages import Stages
from spanhop_spark.engine._tasks import RoundTask, SnapshotStream, SnapshotTask, read_snapshot
from spanhop_spark.errors import SpanhopError
from spanhop_spark.mpc import ONE_MACHINE, Layout, Node, Program, Report
from spanhop_spark.store import Files

_CHECKPOINT_TASK_BYTES = 2**25


def engine_for(spark: SparkSession) -> Engine:
    if type(spark).__module__.startswith("pyspark.sql.connect"):
        raise SpanhopError("Spanhop needs a classic Spark session; Spark Connect is not supported")
    return ClassicEngine(spark)


class ClassicEngine(Engine):
    """Tables and snapshots live in shuffle files, and their handles are ``ShufflePart``s."""

    def __init__(self, spark: SparkSession) -> None:
        super().__init__(spark)
        self._context = spark.sparkContext
        self._shuffles = Shuffles(spark)
        self._stages = Stages(self._shuffles)

    @property
    def cores(self) -> int:
        return self._context.defaultParallelism

    def default_cap(self) -> int:
        return cap_from_executors(self._context)

    def snapshot(self, frame: DataFrame, prepare: Prepare, batch_rows: int) -> Snapshot:
        with self._stages.named("read"):
            own, partitions = self._shuffles.adopt(frame)
        if not partitions:
            own, partitions = self._shuffles.session.createDataFrame([], frame.schema).coalesce(1), 1
        shuffle, reports = self._stages.run(
            "read", own, SnapshotTask(prepare), partitions, batch_rows=batch_rows
        )
        for _, notes in reports:
            if "error" in notes:
                raise notes["error"]
        handle = self._shuffles.part(shuffle, 0, partitions)
        return Snapshot(handle, [rows for rows, _ in reports], [notes for _, notes in reports])

    def run_round(
        self, program: Program, layout: Layout, inputs: Sequence[Node], task_bytes: int
    ) -> tuple[list[Any], list[Report]]:
        stream = None
        if isinstance(feed := inputs[0].handle, Feed):
            assert len(inputs) == 1, "a loaded table must be stored before it stands beside another"
            stream = SnapshotStream(inputs[0].number, feed.convert, feed.share, layout.tasks)
            parts = [snapshot.handle for snapshot in feed.snapshots]
            frame = self._shuffles.end_to_end(parts)
            frame = frame.coalesce(1) if layout is ONE_MACHINE else frame
        else:
            parts = [table.handle for table in inputs]
            frame = self._merge_tasks(self._blocks_of(inputs), inputs, task_bytes)
        task_counts = [output.layout.tasks for output in program.outputs]
        *firsts, partitions = itertools.accumulate(task_counts, initial=0)
        task, parents = RoundTask(program, stream, firsts), [part.shuffle for part in parts]
        shuffle, reports = self._stages.run(program.name, frame, task, partitions, parents)
        if shuffle.depth >= LONGEST_LINEAGE and partitions:
            with self._stages.named("cut the lineage"):
                shuffle = self._shuffles.cut_lineage(shuffle, self.scratch_folder())
        handles = [self._shuffles.part(shuffle, *span) for span in zip(firsts, task_counts, strict=True)]
        return handles, reports

    def fetch(self, table: Node) -> Records:
        with self._stages.named("collect on the coordinator"):
            blocks = self._shuffles.side_by_side([table.handle]).toArrow().sort_by("machine")
        machines = _blocks.unpack(blocks.to_batches(), {table.number: table.schema})
        return concatenate([tables[table.number] for _, tables in machines] or [table.schema])

    def table_frame(self, table: Node, convert: ToBatch, schema: StructType) -> DataFrame:
        schemas, step = {table.number: table.schema}, max(1, _blocks.BATCH_BYTES // table.width)

        def unpack(batches: Batches) -> Batches:
            for _, tables in _blocks.unpack(batches, schemas):
                for records in tables.values():
                    for start in range(0, len(records), step):
                        yield convert(records[start : start + step])

        table.handle.shuffle.pin()
        return self._shuffles.release(map_in_arrow(self._blocks_of([table]), unpack, schema))

    def snapshot_frame(self, snapshot: Snapshot, transform: Transform, schema: StructType | str) -> DataFrame:
        snapshot.handle.shuffle.pin()
        blocks = self._shuffles.end_to_end([snapshot.handle])
        return self._shuffles.release(
            map_in_arrow(blocks, lambda rows: transform(read_snapshot(rows)), schema)
        )

    def map_batches(self, frame: DataFrame, transform: Transform, schema: StructType | str) -> DataFrame:
        return map_in_arrow(frame, transform, schema)

    def share(self, value: Value) -> Shared[Value]:
        return self._context.broadcast(value)

    def share_file(self, path: Path, name: str) -> Callable[[], str]:
        return add_file(self._context, path, name)

    @property
    def files(self) -> Files:
        return HadoopFiles(self.spark)

    def executors_see(self, uri: str) -> bool:
        return all_see(self._context, self.files.local_path(uri))

    def write_table(self, table: Node, uri: str) -> None:
        """The blocks go to Parquet as they are, which takes no Python."""
        blocks = self._merge_tasks(self._blocks_of([table]), [table], _CHECKPOINT_TASK_BYTES)
        with self._stages.named("checkpoint"):
            blocks.withColumn("table", F.lit(0).cast("long")).write.parquet(uri, compression="none")

    def read_table(self, uri: str, schema: Records) -> Snapshot:
        def unpack(batches: Batches, _: dict[str, Any]) -> Batches:
            for batch in batches:
                for _machine, tables in _blocks.unpack([batch], {0: schema}):
                    yield pa.record_batch(vars(tables[0]))

        reader = self._shuffles.session.read.schema(_blocks.SCHEMA).option("__globPaths__", "false")
        return self.snapshot(reader.parquet(uri), unpack, batch_rows=16)

    def _blocks_of(self, tables: Sequence[Node]) -> DataFrame:
        """The blocks of tables on the same machines, with those of each machine consecutive in one task."""
        frame, layout = self._shuffles.side_by_side([table.handle for table in tables]), tables[0].layout
        return self._shuffles.sorted_by_machine(frame) if layout.machine_count > layout.tasks else frame

    def _merge_tasks(self, blocks: DataFrame, tables: Sequence[Node], task_bytes: int) -> DataFrame:
        """When the machines are nearly empty, fewer tasks work through them."""
        size = sum(table.rows * table.width for table in tables)
        tasks = max(self.cores, math.ceil(size / task_bytes))
        return blocks.coalesce(tasks) if tasks < tables[0].layout.tasks else blocks
