"""What the two engines on Spark share. It takes the public DataFrame API alone."""

from __future__ import annotations

import itertools
import logging
import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

from spanhop_spark.arrays import Records
from spanhop_spark.common import TUNING, format_size
from spanhop_spark.engine._interface import Prepare, ResumableEngine, Scratch, feed_among
from spanhop_spark.engine._sources import (
    Batches,
    Column,
    Columnar,
    Computed,
    Frame,
    InMemory,
    Lines,
    Numbers,
    Snapshot,
    Source,
    Stored,
    ToBatch,
    Transform,
    Typed,
    columns_in,
    unchanged,
    union_of,
)
from spanhop_spark.engine.files import as_ddl, in_plain_batches, read_here, schema_of, write_here
from spanhop_spark.engine.session import context_of, runs_locally
from spanhop_spark.engine.spark._keeper import Keeper, Stream
from spanhop_spark.engine.spark._spark_readers import (
    columns_of_frame,
    read_parquet,
    spark_can_read,
    stream_of_files,
    write_blocks,
)
from spanhop_spark.engine.spark._sql_function import OfTwoColumns
from spanhop_spark.engine.spark._stages import reporting_progress
from spanhop_spark.engine.spark._workers import Workers
from spanhop_spark.engine.tasks import (
    BATCH_BYTES,
    BLOCK_SCHEMA,
    FeedReader,
    RoundTask,
    SnapshotTask,
    as_block,
    from_block,
    from_blocks,
    records_of,
)
from spanhop_spark.errors import InputError, SpanhopError
from spanhop_spark.rounds import Layout, Node, Program, Report
from spanhop_spark.store import File, Files

log = logging.getLogger("spanhop")
_CHECKPOINT_TASK_BYTES = 2**25
_MOST_SENT_FROM_THE_DRIVER = 2**30


class SparkEngine(ResumableEngine):
    def __init__(self, spark: SparkSession, files: Files, scratch: Scratch) -> None:
        self._spark, self.files, self.scratch = spark, files, scratch
        self._workers = Workers.of(spark)
        self._snapshot_numbers = itertools.count()

    @property
    def spark(self) -> SparkSession:
        return self._spark

    @property
    @abstractmethod
    def _keeper(self) -> Keeper: ...

    @abstractmethod
    def _upload(self, blocks: list[bytes]) -> DataFrame:
        """A DataFrame with these bytes in the column ``block``."""

    @property
    def _result_limit(self) -> int:
        """The most bytes that one job may bring to the driver. This is Spark's default."""
        return 2**30

    def columns_of(self, source: Typed) -> list[Column]:
        if isinstance(source, InMemory):
            return columns_in(source.table.schema)
        if isinstance(source, Columnar) and not (spark_can_read(source) and self._sees_files(source)):
            return columns_in(schema_of(source, self.files))
        return columns_of_frame(self._stream(source).frame)

    def snapshot(self, source: Source, prepare: Prepare, batch_rows: int, name: str = "read") -> Snapshot:
        number, stream = next(self._snapshot_numbers), self._stream(source)
        stream = replace(stream, batch_rows=min(stream.batch_rows, batch_rows))
        handle, by_task = self._keeper.keep_input(name, stream, SnapshotTask(number, prepare, batch_rows))
        reports = [by_task.get(task, (0, {})) for task in range(max(by_task, default=0) + 1)]
        for _, notes in reports:
            if "error" in notes:
                raise notes["error"]
        return Snapshot(number, handle, [rows for rows, _ in reports], [notes for _, notes in reports])

    def run_round(
        self, program: Program, layout: Layout, inputs: Sequence[Node], task_bytes: int
    ) -> tuple[list[Any], list[Report]]:
        reader = None
        if feed := feed_among(inputs):
            reader, parents = FeedReader.of(feed, layout), [snapshot.handle for snapshot in feed.snapshots]
            stream = self._keeper.end_to_end(parents, in_one_task=layout.tasks == 1)
        else:
            parents, stream = [table.handle for table in inputs], self._blocks_of(inputs, task_bytes)
        sizes = [output.layout.tasks for output in program.outputs]
        task = RoundTask(program, reader, list(itertools.accumulate(sizes, initial=0)))
        handles, reports = self._keeper.keep(program.name, stream, task, sizes, parents)
        return handles, [reports[task] for task in sorted(reports)]

    def fetch(self, table: Node) -> Records:
        records = records_of(list(self._block_rows(table, TUNING.fetched_at_a_time)), table.schema)
        _check_count(len(records), table)
        return records

    def chunks(self, table: Node) -> Iterator[Records]:
        rows, count = iter(self._block_rows(table, TUNING.fetched_at_a_time // 4)), 0
        while some := list(itertools.islice(rows, TUNING.blocks_to_a_chunk)):
            yield (records := records_of(some, table.schema))
            count += len(records)
        _check_count(count, table)

    def _block_rows(self, table: Node, piece_bytes: int) -> Iterable[Any]:
        """The table's blocks, fetched in pieces far below Spark's limit on results and Arrow's on arrays."""
        stream = self._blocks_of([table], TUNING.fetched_at_a_time)
        blocks = self._mapped(stream, BLOCK_SCHEMA).selectExpr("machine", "position", "binary(block)")
        pieces = math.ceil(table.rows * table.width / min(piece_bytes, self._result_limit // 8))
        if pieces > 1:
            return blocks.repartition(pieces, "machine", "position").toLocalIterator()
        return blocks.collect()

    def batches(self, source: Source, transform: Transform = unchanged) -> Batches:
        def as_blocks(batches: Batches) -> Batches:
            return (pa.record_batch({"block": [as_block(batch)]}) for batch in transform(batches))

        blocks = self._mapped(self._stream(source), "block binary", as_blocks)
        return (from_block(row[0]) for row in blocks.toLocalIterator())

    def frame(self, source: Source, schema: StructType | str, transform: Transform = unchanged) -> DataFrame:
        frame = self._mapped(self._stream(source), schema, transform)
        if isinstance(source, Snapshot):
            return self._keeper.hand_out(frame, [source.handle])
        if isinstance(source, Stored | Computed):
            tables = [source.table] if isinstance(source, Stored) else source.inputs
            return self._keeper.hand_out(frame, [table.handle for table in tables])
        return frame

    def register(self, name: str, function: OfTwoColumns) -> None:
        """Make it a function of the caller's SQL."""
        self._workers.register(name, function)

    def write(
        self, sources: Sequence[Source], schema: pa.Schema, uri: str, transform: Transform = unchanged
    ) -> int:
        if (local := self.files.local_path(uri)) is not None:
            Path(local).parent.mkdir(parents=True, exist_ok=True)
            if not self.files.spark_can_write(uri):
                log.info("Spark cannot write to the mount of %s, so the driver writes it", local)
                return write_here(self, sources, schema, uri, transform)
            if not self.executors_see(uri.rpartition("/")[0]):
                log.info("the executors do not see %s, so the driver writes it", local)
                return write_here(self, sources, schema, uri, transform)
        session = self._session_for_files()
        frames = [self._mapped(self._stream(source), as_ddl(schema), transform) for source in sources]
        with reporting_progress("write", context_of(self.spark)):
            union_of(frames).write.parquet(uri)
        return read_parquet(session, uri, as_ddl(schema)).count()

    @property
    def is_on_one_computer(self) -> bool:
        return runs_locally(self.spark)

    def executors_see(self, uri: str) -> bool:
        """The executors see every remote file system. They are asked about a path on the driver's disk."""
        return (path := self.files.local_path(uri)) is None or self._workers.all_see(path)

    def run_folder(self) -> str | None:
        uri = self.scratch.uri
        path = uri and self.files.local_path(uri)
        if not (uri and path and self.files.renames_at_once(uri)):  # A mounted bucket is no disk.
            return None
        Path(path).mkdir(parents=True, exist_ok=True)
        return path if self.executors_see(uri) else None

    def write_table(self, table: Node, uri: str) -> None:
        """The blocks go to Parquet as they are."""
        blocks = self._mapped(self._blocks_of([table], _CHECKPOINT_TASK_BYTES), BLOCK_SCHEMA)
        write_blocks(blocks.selectExpr("`partition`", "machine", "0L AS `table`", "position", "block"), uri)

    def read_table(self, uri: str, schema: Records) -> Snapshot:
        def as_columns(batches: Batches, _: dict[str, Any]) -> Batches:
            for batch in batches:
                for _machine, tables in from_blocks([batch], {0: schema}):
                    yield pa.record_batch(vars(tables[0]))

        blocks = read_parquet(self._session_for_files(), uri, BLOCK_SCHEMA)
        return self.snapshot(Frame(blocks), as_columns, batch_rows=16)

    def _session_for_files(self) -> SparkSession:
        """The session that holds the tables, brought up to date with the caller's file systems."""
        return self.spark

    def close(self) -> None:
        self.scratch.remove()

    def _blocks_of(self, tables: Sequence[Node], task_bytes: int = 0) -> Stream:
        """The blocks of tables that are on the same machines.

        If ``task_bytes`` is given, machines share tasks of at most about that size, as many for each core.
        """
        layout, size = tables[0].layout, sum(table.rows * table.width for table in tables)
        tasks = layout.tasks
        if task_bytes:
            tasks = min(tasks, self.cores * max(math.ceil(size / task_bytes / self.cores), 1))
        handles = [table.handle for table in tables]
        return self._keeper.side_by_side(handles, tasks, by_machine=layout.machine_count > layout.tasks)

    def _mapped(
        self, stream: Stream, schema: StructType | str, transform: Transform = unchanged
    ) -> DataFrame:
        decode = stream.decode
        if decode is transform is unchanged:
            return stream.frame
        return self._workers.map(stream.frame, lambda batches: transform(decode(batches)), schema)

    def _stream(self, source: Source) -> Stream:
        if isinstance(source, Frame):
            return Stream(source.frame)
        if isinstance(source, Numbers):
            return Stream(self.spark.range(source.start, source.stop, numPartitions=source.tasks))
        if isinstance(source, InMemory):
            return self._from_the_driver(in_plain_batches(iter(source.table.to_batches()), most_rows=2**16))
        if isinstance(source, Snapshot):
            stream = self._keeper.end_to_end([source.handle], in_one_task=False)
            return replace(stream, decode=partial(_snapshot_batches, stream.decode))
        if isinstance(source, Stored):
            stream, table = self._blocks_of([source.table]), source.table
            decode = partial(_converted, stream.decode, table.number, table.schema, source.convert)
            return replace(stream, decode=decode)
        if isinstance(source, Computed):
            stream = self._blocks_of(source.inputs)
            return replace(stream, decode=partial(_computed, stream.decode, source.program, source.convert))
        if self._sees_files(source):
            return stream_of_files(self.spark, source, self.files)
        log.info("the executors do not see %s, so the driver sends it to them", source.files[0])
        batches = _within_limit(read_here(source, self.files), source.files[0])
        return self._from_the_driver(batches, in_order=True)

    def _sees_files(self, source: Lines | Columnar) -> bool:
        return self.executors_see(source.files[0].uri)

    def _from_the_driver(self, batches: Batches, in_order: bool = False) -> Stream:
        frame = self._upload([as_block(batch) for batch in batches])
        return Stream(frame.coalesce(1) if in_order else frame, _from_blocks, batch_rows=1)


def _check_count(count: int, table: Node) -> None:
    if count != table.rows:
        raise SpanhopError(f"only {count:,} of a table's {table.rows:,} records reached the driver")


def _from_blocks(batches: Batches) -> Batches:
    return (from_block(block.as_buffer()) for batch in batches for block in batch["block"])


def _snapshot_batches(decode: Transform, batches: Batches) -> Batches:
    return _from_blocks(decode(batches))


def _converted(decode: Transform, table: int, schema: Records, convert: ToBatch, batches: Batches) -> Batches:
    for _, tables in from_blocks(decode(batches), {table: schema}):
        yield from map(convert, tables[table].chunks(max(1, BATCH_BYTES // schema.width)))


def _computed(decode: Transform, program: Program, convert: ToBatch, batches: Batches) -> Batches:
    for machine, tables in from_blocks(decode(batches), program.inputs):
        list(program.run(machine, tables, report := Report()))
        ((_, records),) = report.replies[0]
        program.check(records.nbytes)
        yield from map(convert, records.chunks(max(1, BATCH_BYTES // records.width)))


def _within_limit(batches: Batches, file: File) -> Batches:
    size = 0
    for batch in batches:
        if (size := size + batch.nbytes) > _MOST_SENT_FROM_THE_DRIVER:
            raise InputError(
                f"the executors do not see {file}, and the driver sends them no more than "
                f"{format_size(_MOST_SENT_FROM_THE_DRIVER)}; copy it to a place that they share"
            )
        yield batch
