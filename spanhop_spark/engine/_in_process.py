"""The engine for a graph that fits one machine: the same readers and kernels, with no Spark and no Java."""

from __future__ import annotations

import itertools
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Records
from spanhop_spark.common import TUNING, cores, progress
from spanhop_spark.engine._choice import engine_for
from spanhop_spark.engine._interface import Engine, Prepare, feed_among
from spanhop_spark.engine._sizing import physical_memory
from spanhop_spark.engine._sources import (
    Batches,
    Column,
    Columnar,
    Frame,
    InMemory,
    Lines,
    Numbers,
    Snapshot,
    Source,
    Stored,
    Transform,
    Typed,
    columns_in,
    unchanged,
)
from spanhop_spark.engine.files import in_plain_batches, read_here, schema_of, write_here
from spanhop_spark.engine.session import callers_session
from spanhop_spark.engine.tasks import FeedReader
from spanhop_spark.errors import SpanhopError, option
from spanhop_spark.rounds import Layout, Node, Program, Report, all_records, run_here
from spanhop_spark.store import PlainFiles

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType

_BATCH_ROWS = 2**16


class TooLargeForProcess(SpanhopError):
    """The work must start again on Spark."""

    def __str__(self) -> str:
        return f"this is too large to be done in process; to use Spark, set {option('machine_memory')}"


class _Parts(dict[int, list[Records]]):
    """A stored table. Unlike a plain dict, it can be referred to weakly."""


class InProcessEngine(Engine):
    where = "in process, with no Spark"
    is_on_one_computer = True

    def __init__(self) -> None:
        self.files = PlainFiles()
        self._numbers = itertools.count()
        self._stored: weakref.WeakValueDictionary[int, _Parts] = weakref.WeakValueDictionary()

    @property
    def spark(self) -> SparkSession:
        return self._on_spark.spark

    @cached_property
    def _on_spark(self) -> Engine:
        """An engine on Spark, which is made only if the caller passes or asks for a DataFrame."""
        return engine_for(callers_session())

    @property
    def cores(self) -> int:
        return cores()

    def default_cap(self) -> int:
        return physical_memory() // TUNING.process_share_of_memory

    def columns_of(self, source: Typed) -> list[Column]:
        if isinstance(source, Frame):
            return self._on_spark.columns_of(source)
        return columns_in(
            source.table.schema if isinstance(source, InMemory) else schema_of(source, self.files)
        )

    def snapshot(self, source: Source, prepare: Prepare, batch_rows: int, name: str = "read") -> Snapshot:
        cap = self.default_cap()
        notes: dict[str, Any] = {}
        kept, rows, size = [], 0, 0
        if isinstance(source, Lines | Columnar) and sum(file.size for file in source.files) > cap:
            raise TooLargeForProcess
        for batch in prepare(in_plain_batches(self.batches(source), batch_rows), notes):
            kept.append(batch)
            rows, size = rows + len(batch), size + batch.nbytes
            if max(rows * TUNING.process_bytes_per_row, size) > cap:
                raise TooLargeForProcess
        return Snapshot(next(self._numbers), kept, [rows], [notes])

    def run_round(
        self, program: Program, layout: Layout, inputs: Sequence[Node], task_bytes: int
    ) -> tuple[list[Any], list[Report]]:
        if feed := feed_among(inputs):
            pieces = ((each.number, 0, batch) for each in feed.snapshots for batch in each.handle)
            machines = FeedReader.of(feed, layout).machines(pieces)
            tables = {inputs[0].number: {machine: [records] for machine, records in machines}}
        else:
            tables = {table.number: table.handle for table in inputs}
        with progress(program.name):
            outputs, reports = run_here(program, tables, self.cores)
        handles = [_Parts(parts) for parts in outputs]
        self._stored.update({next(self._numbers): parts for parts in handles})
        held = sum(
            each.nbytes for parts in self._stored.values() for each in itertools.chain(*parts.values())
        )
        if held > TUNING.process_caps_held * self.default_cap():
            raise TooLargeForProcess
        return handles, reports

    def fetch(self, table: Node) -> Records:
        return all_records(table)

    def chunks(self, table: Node) -> Iterator[Records]:
        return itertools.chain.from_iterable(table.handle.values())

    def batches(self, source: Source, transform: Transform = unchanged) -> Batches:
        return transform(self._read(source))

    def _read(self, source: Source) -> Batches:
        if isinstance(source, Lines | Columnar):
            return read_here(source, self.files)
        if isinstance(source, InMemory):
            return iter(source.table.to_batches(_BATCH_ROWS))
        if isinstance(source, Snapshot):
            return iter(source.handle)
        if isinstance(source, Frame):
            return self._on_spark.batches(source)
        if isinstance(source, Numbers):
            starts = range(source.start, source.stop, _BATCH_ROWS)
            return (
                pa.record_batch({"id": np.arange(at, min(at + _BATCH_ROWS, source.stop))}) for at in starts
            )
        assert isinstance(source, Stored)
        records = self.fetch(source.table)
        return (source.convert(records[at : at + _BATCH_ROWS]) for at in range(0, len(records), _BATCH_ROWS))

    def frame(self, source: Source, schema: StructType | str, transform: Transform = unchanged) -> DataFrame:
        batches = list(self.batches(source, transform))
        if not batches:
            return self._on_spark.frame(Numbers(0, 0), schema, lambda _: iter(()))
        return self._on_spark.frame(InMemory(pa.Table.from_batches(batches)), schema)

    def write(
        self, sources: Sequence[Source], schema: pa.Schema, uri: str, transform: Transform = unchanged
    ) -> int:
        return write_here(self, sources, schema, uri, transform)

    def executors_see(self, uri: str) -> bool:
        return True

    def share_file(self, name: str, write: Callable[[Path], None]) -> Callable[[], str]:
        path = Path(self._shared_files, name)
        if not path.exists():
            write(path)
        return partial(str, path)

    @cached_property
    def _shared_files(self) -> str:
        folder = tempfile.mkdtemp(prefix="spanhop-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder
