"""Rounds in a folder that the driver and every worker have mounted. A round is one job, with no shuffle.

A task writes its blocks as one file, so no byte of them passes the JVM. The file holds them as they were
sent, and then a list of them in the order of their partitions. A row of offsets into that list ends it, so a
reader finds its own blocks with two small reads.
"""

from __future__ import annotations

import itertools
import os
import pickle
import shutil
import uuid
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import SparkSession

from spanhop_spark.arrays import Array, run_starts
from spanhop_spark.arrays.arrow import binary_buffers, from_buffers
from spanhop_spark.engine._interface import Scratch
from spanhop_spark.engine._sources import Batches
from spanhop_spark.engine.spark import Keeper, Stream, Workers, reporting_progress
from spanhop_spark.engine.tasks import BLOCK_COLUMNS, Task, as_worker, relayed

_ENTRY = np.dtype(
    [("machine", "<i4"), ("size", "<i4"), ("table", "<i8"), ("position", "<i8"), ("start", "<i8")]
)
_READ_AT_A_TIME = 2**22  # Bytes.


class _Round:
    """A stage's files. They are removed once nothing refers to them."""

    def __init__(self, scratch: Scratch, parent: str) -> None:
        self._scratch = scratch  # The run's folder must last as long as this round.
        self.folder = os.path.join(parent, uuid.uuid4().hex)
        self.files: list[BlockFile] = []
        os.makedirs(self.folder)
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)


@dataclass(frozen=True)
class _Part:
    round: _Round
    first: int
    partitions: int


class MountedKeeper(Keeper):
    def __init__(self, spark: SparkSession, workers: Workers, scratch: Scratch, folder: str) -> None:
        self._spark, self._workers, self._scratch, self._folder = spark, workers, scratch, folder

    def keep_input(self, name: str, stream: Stream, task: Task) -> tuple[Any, dict[int, Any]]:
        files, reports = self._run(name, stream, task)
        return _Part(files, first=0, partitions=max(reports, default=0) + 1), reports

    def keep(
        self, name: str, stream: Stream, task: Task, sizes: Sequence[int], parents: Sequence[Any]
    ) -> tuple[list[Any], dict[int, Any]]:
        files, reports = self._run(name, stream, task)
        firsts = itertools.accumulate(sizes, initial=0)
        return [_Part(files, first, size) for first, size in zip(firsts, sizes, strict=False)], reports

    def side_by_side(self, handles: Sequence[Any], tasks: int, by_machine: bool) -> Stream:
        parts = [(part.round.files, part.first) for part in handles]
        return self._stream(
            handles[0].partitions,
            tasks,
            lambda i: [(file, first + i) for files, first in parts for file in files],
        )

    def end_to_end(self, handles: Sequence[Any], in_one_task: bool) -> Stream:
        files = [file for part in handles for file in part.round.files]  # Each holds one partition.
        count = max(len(files), 1)
        return self._stream(
            count, 1 if in_one_task else count, lambda i: [(file, file.first) for file in files[i : i + 1]]
        )

    def _stream(
        self, partitions: int, tasks: int, places: Callable[[int], list[tuple[BlockFile, int]]]
    ) -> Stream:
        def read(batches: Batches) -> Batches:
            for partition in (number for batch in batches for number in batch["id"].to_pylist()):
                yield from read_partition(places(partition))

        return Stream(self._spark.range(0, partitions, numPartitions=tasks), read)

    def _run(self, name: str, stream: Stream, task: Task) -> tuple[_Round, dict[int, Any]]:
        kept, worker = _Round(self._scratch, self._folder), as_worker(task, stream.decode)
        folder = kept.folder

        def work(batches: Batches) -> Batches:
            outcome = list[tuple[int, Any]]()
            file = write_block_file(folder, relayed(worker(batches), outcome))
            yield pa.record_batch({"outcome": [pickle.dumps((*outcome[0], file))]})

        with reporting_progress(name):
            rows = self._workers.map(stream.frame, work, "outcome binary").collect()
        outcomes = [pickle.loads(row[0]) for row in rows]
        kept.files += [file for _, _, file in outcomes if file]
        return kept, {number: report for number, report, _ in outcomes}


class BlockFile(NamedTuple):
    path: str
    entries_at: int
    offsets_at: int
    first: int  # The least partition that has a block here.
    present: bytes  # From that one on, a bit for each partition: whether it has a block here.

    def has(self, partition: int) -> bool:
        """Most tables stay on their machines, so most readers need not open most files."""
        byte, bit = divmod(partition - self.first, 8)
        return 0 <= byte < len(self.present) and bool(self.present[byte] >> bit & 1)


def write_block_file(folder: str, batches: Batches) -> BlockFile | None:
    """Write the blocks, if there are any, under a new name, so that two runs of one task do not collide."""
    path, size = os.path.join(folder, uuid.uuid4().hex), 0
    entries, partitions = [], []
    with open(path, "wb") as file:
        for batch in batches:
            data, offsets = binary_buffers(batch["block"])
            entries.append(own := np.empty(len(batch), _ENTRY))
            own["start"], own["size"] = size + offsets[:-1] - offsets[0], np.diff(offsets)
            for name in ("machine", "table", "position"):
                own[name] = batch[name].to_numpy()
            partitions.append(batch["partition"].to_numpy())
            size += file.write(data[offsets[0] : offsets[-1]].data)
        if entries:
            owners = np.concatenate(partitions)
            first = int(owners.min())
            counts = np.bincount(owners - first)
            listed = file.write(np.concatenate(entries)[np.argsort(owners, kind="stable")].tobytes())
            file.write(np.cumsum([0, *counts], dtype="<i8").tobytes())
            present = np.packbits(counts > 0, bitorder="little").tobytes()
            return BlockFile(path, size, size + listed, first, present)
    os.unlink(path)
    return None


def read_partition(places: Sequence[tuple[BlockFile, int]]) -> Batches:
    """The blocks of one partition of each file, with those of each machine together."""
    found = [(file.path, _entries(file, partition)) for file, partition in places if file.has(partition)]
    if not found:
        return
    entries = np.concatenate([own for _, own in found])
    files = np.repeat(np.arange(len(found)), [len(own) for _, own in found])
    ordered = np.lexsort((entries["table"], entries["machine"]))
    reads = np.cumsum(entries["size"][ordered], dtype=np.int64) // _READ_AT_A_TIME
    for read in np.split(ordered, np.flatnonzero(np.diff(reads)) + 1) if len(ordered) else ():
        yield _read([path for path, _ in found], files[read], entries[read])


def _entries(file: BlockFile, partition: int) -> Array:
    with open(file.path, "rb", buffering=0) as stored:
        stored.seek(file.offsets_at + 8 * (partition - file.first))
        start, end = _fill(stored, np.empty(2, "<i8")).tolist()
        stored.seek(file.entries_at + _ENTRY.itemsize * start)
        return _fill(stored, np.empty(end - start, _ENTRY))


def _read(paths: Sequence[str], files: Array, entries: Array) -> pa.RecordBatch:
    """Blocks that are neighbours in a file are read together."""
    stored_order = np.lexsort((entries["start"], files))
    files, starts, sizes = files[stored_order], entries["start"][stored_order], entries["size"][stored_order]
    offsets = np.append(0, np.cumsum(sizes, dtype=np.int64))
    data = np.empty(offsets[-1], np.uint8)
    runs = itertools.pairwise([*run_starts([files, starts - offsets[:-1]]).tolist(), len(files)])
    for file, own in itertools.groupby(runs, lambda run: int(files[run[0]])):
        with open(paths[file], "rb", buffering=0) as stored:
            for first, end in own:
                stored.seek(starts[first])
                _fill(stored, data[offsets[first] : offsets[end]])
    blocks = from_buffers(data, offsets.astype(np.int32), pa.binary())
    if (np.diff(stored_order) < 0).any():
        blocks = blocks.take(np.argsort(stored_order))
    machines = np.ascontiguousarray(entries["machine"])
    tables = np.ascontiguousarray(entries["table"])
    positions = np.ascontiguousarray(entries["position"])
    return pa.record_batch([machines, machines, tables, positions, blocks], BLOCK_COLUMNS)


def _fill(stored: Any, array: Array) -> Array:
    room = array.view(np.uint8)
    while len(room):
        if not (count := stored.readinto(room)):
            raise OSError(f"{stored.name} is cut short")
        room = room[count:]
    return array
