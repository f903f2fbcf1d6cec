"""What Spanhop needs of the system that it runs on."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from spanhop_spark.arrays import Records
from spanhop_spark.engine._sources import Batches, Column, Snapshot, Source, Transform, Typed, unchanged
from spanhop_spark.errors import SpanhopError
from spanhop_spark.rounds import Layout, Node, Program, Report
from spanhop_spark.store import Files

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType


import atexit
import shutil
import uuid
import weakref
from contextlib import suppress
from functools import cached_property, partial

from spanhop_spark.errors import option
from spanhop_spark.store import PathLike, as_path

ToRecords = Callable[[pa.RecordBatch], Records]
Prepare = Callable[[Batches, dict[str, Any]], Batches]  # It may leave notes for the driver in the dict.


@dataclass(frozen=True)
class Feed:
    """The handle of a table that is streamed from snapshots, ``share`` rows to a machine."""

    snapshots: Sequence[Snapshot]
    convert: ToRecords
    share: int


def feed_among(inputs: Sequence[Node]) -> Feed | None:
    """The feed that a round streams, or None if all of its inputs are stored."""
    feed = next((table.handle for table in inputs if isinstance(table.handle, Feed)), None)
    if feed is not None and len(inputs) > 1:
        raise SpanhopError("a round cannot read a streamed table beside another; this is a fault in Spanhop")
    return feed


class Engine(ABC):
    """An engine leaves the caller's session, settings and caches as it found them."""

    files: Files

    @property
    @abstractmethod
    def where(self) -> str:
        """For the summary: what runs the rounds, and where their data passes."""

    @property
    @abstractmethod
    def spark(self) -> SparkSession:
        """The caller's session. The DataFrames that go in and come out belong to it."""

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
    def columns_of(self, source: Typed) -> list[Column]: ...

    @abstractmethod
    def snapshot(self, source: Source, prepare: Prepare, batch_rows: int, name: str = "read") -> Snapshot:
        """Read the source once, through ``prepare``, in batches of at most ``batch_rows`` rows.

        ``name`` names the Spark stage.
        """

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
    def chunks(self, table: Node) -> Iterator[Records]:
        """As ``fetch``, a few at a time and in no order."""

    @abstractmethod
    def batches(self, source: Source, transform: Transform = unchanged) -> Batches:
        """The transformed rows, on the driver, a few at a time."""

    @abstractmethod
    def frame(self, source: Source, schema: StructType | str, transform: Transform = unchanged) -> DataFrame:
        """The transformed rows as a DataFrame of the caller's, which outlives the source."""

    @abstractmethod
    def write(
        self, sources: Sequence[Source], schema: pa.Schema, uri: str, transform: Transform = unchanged
    ) -> int:
        """Write the transformed rows as a folder of Parquet, and return how many arrived there."""

    # Sharing files

    @property
    @abstractmethod
    def is_on_one_computer(self) -> bool:
        """Whether every task runs on the driver's computer, as its user."""

    @abstractmethod
    def executors_see(self, uri: str) -> bool:
        """Whether the executors see a file that the driver wrote."""

    def run_folder(self) -> str | None:
        """The path of this run's own folder, if that is on a disk that the driver and the executors share."""
        return None

    def shuffle_folder(self) -> str | None:
        """The path below which the rounds keep their data, if that is on the driver's computer."""
        return None

    @abstractmethod
    def share_file(self, name: str, write: Callable[[Path], None]) -> Callable[[], str]:
        """Send each executor one copy of a file, which all its workers can map.

        The copy lasts as long as the session, and a worker calls the result to get its path. Files of the
        same ``name`` must be equal, and ``write`` is called only if none has been sent yet.
        """

    def close(self) -> None:  # noqa: B027
        """Remove what the engine keeps in files. Its tables and DataFrames are of no use afterwards."""


class ResumableEngine(Engine):
    """An engine whose runs are long enough to need checkpoints."""

    scratch: Scratch  # For the engine's own files. It may be replaced until the engine is first used.

    @abstractmethod
    def write_table(self, table: Node, uri: str) -> None:
        """Write a stored table for a checkpoint."""

    @abstractmethod
    def read_table(self, uri: str, schema: Records) -> Snapshot:
        """What ``write_table`` wrote, with a column for each of the schema's. The rows come in no order."""


class Scratch:
    """``find`` gives the folder's URI, or None if the run has none. It is asked when first needed."""

    def __init__(self, files: Files, find: Callable[[], str | None]) -> None:
        self._files, self._find = files, find
        self._removal: Callable[[], Any] = lambda: None
        self.before_removal: Callable[[], None] = lambda: None  # Called only for a remote folder.

    @classmethod
    def below(cls, files: Files, parent: PathLike | None) -> Scratch:
        """A new folder in ``parent``, so that several runs may share the parent."""
        if parent is None:
            return cls(files, lambda: None)
        uri = as_path(parent, option("checkpoint_dir"))
        return cls(files, lambda: f"{files.qualified(uri)}/spanhop-{uuid.uuid4().hex[:16]}")

    @cached_property
    def uri(self) -> str | None:
        if (uri := self._find()) is None:
            return None
        if local := self._files.local_path(uri):
            self._removal = weakref.finalize(self, shutil.rmtree, local, ignore_errors=True)
        else:  # A finaliser may run in the middle of another call to the JVM or to the server.
            self._removal = partial(self._remove_remote, uri)
            atexit.register(self._removal)
        return uri

    def keep_until_exit(self) -> None:
        atexit.register(self.remove)

    def remove(self) -> None:
        self._removal()
        atexit.unregister(self._removal)

    def _remove_remote(self, uri: str) -> None:
        with suppress(Exception):  # Spark may be gone, or the driver may have no access.
            self.before_removal()
            self._files.delete(uri)
