"""The cluster on Spark: a machine is a partition, and a round is ``mapInArrow`` then ``repartitionById``."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from spanhop_spark._sizes import format_size
from spanhop_spark._words import count
from spanhop_spark.mpc import _blocks
from spanhop_spark.mpc._cluster import Cluster, Result, Round
from spanhop_spark.mpc._executors import map_in_arrow
from spanhop_spark.mpc._handover import hand_over
from spanhop_spark.mpc._program import OverCap, Program, Report
from spanhop_spark.mpc._records import Records, concatenate
from spanhop_spark.mpc._shuffles import Rdd, Shuffle
from spanhop_spark.mpc._stages import Snapshot, Stages
from spanhop_spark.mpc._table import ONE_MACHINE, Layout, Stored, Table
from spanhop_spark.mpc._tasks import Batches, Convert, RoundTask, Stream

log = logging.getLogger("spanhop")


@dataclass(frozen=True)
class _Handle:
    shuffles: Sequence[Shuffle]  # Holding them keeps their files.
    rdd: Rdd
    stream: tuple[Convert, int] | None = None


class SparkCluster(Cluster):
    def __init__(self, stages: Stages, cap: int) -> None:
        super().__init__(cap, stages.context.defaultParallelism)
        self.stages, self._shuffles = stages, stages.shuffles

    def load(
        self, snapshots: Sequence[Snapshot], convert: Convert, schema: Records, share: int, growth: int = 1
    ) -> Table:
        """Machines that each hold ``share`` rows of the snapshots, as at most ``growth`` records a row.

        The table is streamed, so it must be stored before it can stand beside another.
        """
        rows = [rows for snapshot in snapshots for rows in snapshot.rows]
        layout = (
            Layout(len(rows) * math.ceil(max(rows) / share), len(rows)) if sum(rows) > share else ONE_MACHINE
        )
        rdd = self._shuffles.end_to_end([snapshot.rdd for snapshot in snapshots])
        handle = _Handle([snapshot.shuffle for snapshot in snapshots], rdd, (convert, share))
        streamed = Table(self, layout, schema, growth * sum(rows), Stored(handle, streamed=True))
        return streamed.map(lambda records: records)

    def call(self, name: str, load: int, function: Callable[..., Result], *arguments: Any) -> Result:
        if load <= self.cap:
            # How many labels an exploration needs is known only afterwards.
            with suppress(OverCap), self.step(name):
                return hand_over(self, function, arguments)
        return function(*arguments)

    def frame(
        self, table: Table, convert: Callable[[Records], pa.RecordBatch], schema: StructType
    ) -> DataFrame:
        """The table as a DataFrame of the caller's, machine after machine. It outlives the cluster."""
        table = table.stored()
        for shuffle in _handle(table).shuffles:
            shuffle.pin()
        schemas, step = {table.number: table.schema}, max(1, _blocks.BATCH_BYTES // table.width)

        def unpack(batches: Batches) -> Batches:
            for _, held in _blocks.unpack(batches, schemas):
                for records in held.values():
                    yield from (
                        convert(records[start : start + step]) for start in range(0, len(records), step)
                    )

        return self._shuffles.release(map_in_arrow(self._read([table], table.layout), unpack, schema))

    def fetch(self, table: Table) -> Records:
        """Bring a table to the driver, whatever the cap. This is for the coordinator, after construction."""
        table = table.stored()
        with self.stages.named("collect on the coordinator"):
            blocks = self._shuffles.read(_handle(table).rdd).toArrow().sort_by("machine")
        held = _blocks.unpack(blocks.to_batches(), {table.number: table.schema})
        return concatenate([records[table.number] for _, records in held] or [table.schema])

    def write_blocks(self, table: Table, uri: str) -> None:
        """Write a stored table as it is packed, which takes no Python."""
        with self.stages.named("checkpoint"):
            blocks = self._read([table], table.layout, merge=True).withColumn("table", F.lit(0).cast("long"))
            blocks.write.parquet(uri, compression="none")

    def read_blocks(self, uri: str, schema: Records, room: int) -> Table:
        """What ``write_blocks`` wrote, under any cap. The records come in no order."""

        def unpack(batches: Batches, _: dict[str, Any]) -> Batches:
            for batch in batches:
                yield from (
                    pa.record_batch(vars(held[0])) for _, held in _blocks.unpack([batch], {0: schema})
                )

        def convert(batch: pa.RecordBatch) -> Records:
            return Records(**{name: np.array(batch[name]) for name in schema.names})

        reader = self._shuffles.session.read.schema(_blocks.SCHEMA).option("__globPaths__", "false")
        snapshot = self.stages.snapshot(reader.parquet(uri), unpack, 16)
        return self.load([snapshot], convert, schema, self.cap // room)

    def _execute(
        self, program: Program, layout: Layout, inputs: Sequence[Table]
    ) -> tuple[list[Any], list[Report]]:
        stream = None
        if streamed := _handle(inputs[0]).stream:
            assert len(inputs) == 1, "a loaded table must be stored before it stands beside another"
            stream = Stream(inputs[0].number, *streamed, layout.tasks)
            frame = self._shuffles.read(_handle(inputs[0]).rdd)
            frame = frame.coalesce(1) if layout is ONE_MACHINE else frame
        else:
            frame = self._read(inputs, layout, merge=True)
        *firsts, partitions = itertools.accumulate(
            (output.layout.tasks for output in program.outputs), initial=0
        )
        heard = self.stages.reports
        shuffle, reports = self.stages.run(
            program.name, frame, lambda stage: RoundTask(program, stream, firsts, heard, stage), partitions
        )
        handles = [
            _Handle([shuffle], self._shuffles.part(shuffle, first, output.layout.tasks))
            for first, output in zip(firsts, program.outputs, strict=True)
        ]
        return handles, reports

    def _read(self, tables: Sequence[Table], layout: Layout, merge: bool = False) -> DataFrame:
        """The tables' blocks, with the rows of each machine consecutive in one task."""
        frame = self._shuffles.read(self._shuffles.side_by_side([_handle(table).rdd for table in tables]))
        if layout.machines > layout.tasks:
            frame = frame.sortWithinPartitions("machine", "table")
        # When the machines are nearly empty, fewer tasks work through them.
        held = sum(table.rows * table.width for table in tables)
        tasks = max(self.cores, math.ceil(4 * held / self.task_bytes))
        return frame.coalesce(tasks) if merge and tasks < layout.tasks else frame

    def _record(self, done: Round) -> None:
        super()._record(done)
        self._shuffles.clean()
        machines = count(done.machines, "machine")
        load = format_size(done.max_machine_bytes)
        log.info(
            "round %d  %s  (%s, heaviest %s, %.1f s)",
            len(self.rounds),
            done.name,
            machines,
            load,
            done.seconds,
        )


def _handle(table: Table) -> _Handle:
    assert isinstance(table.origin, Stored)
    return table.origin.handle
