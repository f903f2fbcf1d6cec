"""What Spanhop needs of the system that it runs on."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import pyarrow as pa

from spanhop_spark.common import Records
from spanhop_spark.mpc import Layout, Node, Program, Report
from spanhop_spark.store import Files

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType

Value = TypeVar("Value")
SharedValue = TypeVar("SharedValue", covariant=True)
Batches = Iterator[pa.RecordBatch]
Transform = Callable[[Batches], Batches]
ToRecords = Callable[[pa.RecordBatch], Records]
ToBatch = Callable[[Records], pa.RecordBatch]
Prepare = Callable[[Batches, dict[str, Any]], Batches]  # It may leave notes for the driver in the dict.


@dataclass(frozen=True)
class Snapshot:
    """A DataFrame as it was when read, once: Arrow batches that the executors can read again."""

    handle: Any  # The engine's own reference to the batches.
    rows: list[int]  # By partition.
    notes: list[dict[str, Any]]  # By partition.


@dataclass(frozen=True)
class Feed:
    """The handle of a table that is streamed from snapshots, ``share`` rows to a machine."""

    snapshots: Sequence[Snapshot]
    convert: ToRecords
    share: int


class Shared(Protocol[SharedValue]):
    """A value of which every executor has a copy. Kernels may refer to it."""

    @property
    def value(self) -> SharedValue: ...

    def unpersist(self) -> None:
        """Drop the executors' copies. They can fetch it again."""

    def destroy(self) -> None:
        """Drop it for good."""


class Engine(ABC):
    """An engine leaves the caller's session, settings and caches as it found them."""

    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark  # The caller's. The DataFrames that go in and come out belong to it.
        # Gives a folder that the executors share, if the run has one. Whoever sets this removes the folder.
        self.scratch_folder: Callable[[], str | None] = lambda: None

    # Sizing

    @property
    @abstractmethod
    def cores(self) -> int:
        """How many tasks run at once."""

    @abstractmethod
    def default_cap(self) -> int:
        """The largest cap that lets every core run a machine at once."""

    # Loading rows

    @abstractmethod
    def snapshot(self, frame: DataFrame, prepare: Prepare, batch_rows: int) -> Snapshot:
        """Read the frame once, through ``prepare``, in batches of at most ``batch_rows`` rows."""

    # Running a round

    @abstractmethod
    def run_round(
        self, program: Program, layout: Layout, inputs: Sequence[Node], task_bytes: int
    ) -> tuple[list[Any], list[Report]]:
        """Run the program on each machine. Return a handle for each output and a report from each task.

        An input's handle is one that an earlier round returned, or else a ``Feed`` and the only input.
        A task may work through several machines that together hold less than ``task_bytes``.
        """

    # Handing out a result

    @abstractmethod
    def fetch(self, table: Node) -> Records:
        """The records of a stored table, on the driver, machine after machine."""

    @abstractmethod
    def table_frame(self, table: Node, convert: ToBatch, schema: StructType) -> DataFrame:
        """A stored table as a DataFrame, machine after machine. It outlives the table."""

    @abstractmethod
    def snapshot_frame(self, snapshot: Snapshot, transform: Transform, schema: StructType | str) -> DataFrame:
        """A snapshot as a DataFrame. It outlives the snapshot."""

    @abstractmethod
    def map_batches(self, frame: DataFrame, transform: Transform, schema: StructType | str) -> DataFrame:
        """``mapInArrow``, on workers that can import this package."""

    # Sharing a value

    @abstractmethod
    def share(self, value: Value) -> Shared[Value]: ...

    @abstractmethod
    def share_file(self, path: Path, name: str) -> Callable[[], str]:
        """Take over a local file, and send each executor one copy, which all its workers can map.

        A worker calls the result to get the copy's path. Files of the same ``name`` must be equal.
        """

    # Files

    @property
    @abstractmethod
    def files(self) -> Files: ...

    @abstractmethod
    def executors_see(self, uri: str) -> bool:
        """Whether the executors see a file that the driver wrote."""

    @abstractmethod
    def write_table(self, table: Node, uri: str) -> None:
        """Write a stored table for a checkpoint."""

    @abstractmethod
    def read_table(self, uri: str, schema: Records) -> Snapshot:
        """What ``write_table`` wrote, with a column for each of the schema's. The rows come in no order."""
