"""Where a Spark engine's tables live between rounds."""

from __future__ import annotations

import weakref
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from spanhop_spark.engine._sources import Transform, unchanged
from spanhop_spark.engine.tasks import Task

_handed_out: weakref.WeakKeyDictionary[SparkSession, list[Any]] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Stream:
    """A DataFrame, and what a task does to its batches before it works on them."""

    frame: DataFrame
    decode: Transform = unchanged
    batch_rows: int = 2**16  # The rows that make a batch of a good size, where the keeper can set that.


class Keeper(ABC):
    """A stage's tasks send rows of blocks to numbered partitions. A handle stands for some of those."""

    @abstractmethod
    def keep_input(self, name: str, stream: Stream, task: Task) -> tuple[Any, dict[int, Any]]:
        """Run a task that sends all to the partition of its own number.

        Return a handle for all partitions, and each task's report by its number.
        """

    @abstractmethod
    def keep(
        self, name: str, stream: Stream, task: Task, sizes: Sequence[int], parents: Sequence[Any]
    ) -> tuple[list[Any], dict[int, Any]]:
        """Run a task whose output i takes the next ``sizes[i]`` partitions. Return a handle for each."""

    @abstractmethod
    def side_by_side(self, handles: Sequence[Any], tasks: int, by_machine: bool) -> Stream:
        """Blocks, in which partition i of each handle goes to the same one of ``tasks`` tasks.

        With as many tasks as partitions, that is task i. ``by_machine`` says that a partition may hold
        several machines. The blocks of each machine come together.
        """

    @abstractmethod
    def end_to_end(self, handles: Sequence[Any], in_one_task: bool) -> Stream:
        """The blocks of snapshots, with each partition's blocks together."""

    def hand_out(self, frame: DataFrame, handles: Sequence[Any]) -> DataFrame:
        """A DataFrame that reads from the handles, as one of the caller's that keeps their blocks alive.

        The blocks last as long as the session: a view on the server may read them when no Python object does.
        """
        _handed_out.setdefault(frame.sparkSession, []).extend(handles)
        return frame
