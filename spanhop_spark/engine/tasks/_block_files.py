"""A task's blocks as one file, in a folder that every worker has mounted. No byte of them passes the JVM.

The file holds the blocks as they were sent, and then a list of them in the order of their partitions. A row
of offsets into that list ends it, so a reader finds its own blocks with two small reads.
"""

from __future__ import annotations

import itertools
import os
import uuid
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, run_starts
from spanhop_spark.arrays.arrow import binary_buffers, from_buffers
from spanhop_spark.engine._sources import Batches
from spanhop_spark.engine.tasks._blocks import BLOCK_COLUMNS

_ENTRY = np.dtype(
    [("machine", "<i4"), ("size", "<i4"), ("table", "<i8"), ("position", "<i8"), ("start", "<i8")]
)
_READ_AT_A_TIME = 2**22  # Bytes.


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
