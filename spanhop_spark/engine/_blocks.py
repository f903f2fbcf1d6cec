"""Messages as DataFrame rows: a binary block of records, and whom it is for.

Inside a block each column is contiguous, so that packing and unpacking are plain copies.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator

import numpy as np
import pyarrow as pa

from spanhop_spark.common import Array, Records, binary_buffers, compiled, from_buffers
from spanhop_spark.engine._interface import Value

SCHEMA = "partition int, machine int, table long, position long, block binary"
NAMES = [field.split()[0] for field in SCHEMA.split(", ")]

# Larger blocks and batches make both the JVM and Python map fresh memory for each, which is slow.
BLOCK_BYTES = 2**18
BATCH_BYTES = 2**20


def rows(
    partitions: Array, machines: Array, table: int, positions: Array, blocks: pa.Array
) -> pa.RecordBatch:
    tables = np.full(len(machines), table, np.int64)
    return pa.record_batch(
        [partitions.astype(np.int32), machines.astype(np.int32), tables, positions, blocks], NAMES
    )


def pack(
    records: Records, counts: Array, partitions: Array, machines: Array, table: int, sender: int
) -> Iterator[pa.RecordBatch]:
    """Rows that carry the next ``counts[i]`` records to ``machines[i]``."""
    ends = np.cumsum(counts)
    bounds = np.union1d(np.arange(0, len(records), max(1, BLOCK_BYTES // records.width)), ends)
    message = np.searchsorted(ends, bounds[:-1], "right")
    positions = (sender << 32) + np.arange(len(message))
    columns = [np.ascontiguousarray(column) for column in records.columns(records.names)]
    cuts = np.flatnonzero(np.diff(bounds[:-1] * records.width // BATCH_BYTES, prepend=-1)).tolist()
    for first, last in zip(cuts, [*cuts[1:], len(message)], strict=True):
        offsets = (bounds[first : last + 1] - bounds[first]) * records.width
        data = np.empty(offsets[-1], np.uint8)
        for column, column_at, block_at, sizes in _pieces(
            columns, bounds[first:last], offsets, records.width
        ):
            _copy(column, column_at, data, block_at, sizes)
        blocks = from_buffers(data, offsets.astype(np.int32), pa.binary())
        to = message[first:last]
        yield rows(partitions[to], machines[to], table, positions[first:last], blocks)


def unpack(
    batches: Iterable[pa.RecordBatch], schemas: dict[int, Records]
) -> Iterator[tuple[int, dict[int, Records]]]:
    """Each machine's tables in turn. The rows of one machine must be consecutive."""
    current = None
    inbox: dict[int, list[_Piece]] = {table: [] for table in schemas}
    for batch in batches:
        machines, tables, positions = (batch[name].to_numpy() for name in ("machine", "table", "position"))
        data, offsets = binary_buffers(batch["block"])
        starts = np.flatnonzero(np.diff(machines, prepend=-1) | np.diff(tables, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], len(batch)], strict=False):
            if current is not None and machines[start] != current:
                yield current, _assemble(inbox, schemas)
            current = int(machines[start])
            inbox[int(tables[start])].append((data, offsets[start : end + 1], positions[start:end]))
    if current is not None:
        yield current, _assemble(inbox, schemas)


_Piece = tuple[Array, Array, Array]  # Bytes, the blocks' offsets in them, and the blocks' positions.


def _assemble(inbox: dict[int, list[_Piece]], schemas: dict[int, Records]) -> dict[int, Records]:
    """Empty the inbox into records. The order is the senders', whatever order Spark fetched them in."""
    tables = {}
    for table, pieces in inbox.items():
        if not pieces:
            continue
        schema = schemas[table]
        counts = np.concatenate([np.diff(offsets) for _, offsets, _ in pieces]) // schema.width
        ordered = np.argsort(np.concatenate([positions for _, _, positions in pieces]))
        starts = np.empty_like(counts)
        starts[ordered] = np.cumsum(counts[ordered]) - counts[ordered]
        columns = [np.empty(counts.sum(), column.dtype) for column in schema.columns(schema.names)]
        while pieces:
            data, offsets, positions = pieces.pop()
            starts, own = starts[: -len(positions)], starts[-len(positions) :]
            for column, column_at, block_at, sizes in _pieces(columns, own, offsets, schema.width):
                _copy(data, block_at, column, column_at, sizes)
        tables[table] = Records(**dict(zip(schema.names, columns, strict=True)))
    return tables


def _pieces(
    columns: list[Array], starts: Array, offsets: Array, width: int
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """For each column: its bytes, and each block's place in the column, place in the data, and size."""
    counts, block_at = np.diff(offsets) // width, offsets[:-1]
    for column in columns:
        sizes = counts * column.itemsize
        yield column.view(np.uint8), starts * column.itemsize, block_at, sizes
        block_at = block_at + sizes


@compiled
def _copy(source: Array, source_at: Array, target: Array, target_at: Array, sizes: Array) -> None:
    for i in range(len(sizes)):
        piece, place = source[source_at[i] : source_at[i] + sizes[i]], target[target_at[i] :]
        for j in range(len(piece)):
            place[j] = piece[j]


def keyed_for_spark(batch: pa.RecordBatch) -> pa.RecordBatch:
    """With each ``partition`` replaced by the integer that Spark's hash turns into it.

    ``repartition(n, "partition")`` then puts each row in the partition that it named, on any Spark. The
    hash is Murmur3 with the seed 42, whose steps are undone here from the last to the first.
    """

    def divided(bits: Array, factor: int) -> Array:
        return bits * np.uint32(pow(factor, -1, 2**32))

    def rotated_right(bits: Array, count: int) -> Array:
        return bits >> np.uint32(count) | bits << np.uint32(32 - count)

    bits = batch["partition"].to_numpy().astype(np.uint32)
    bits = divided(bits ^ bits >> np.uint32(16), 0xC2B2AE35)
    bits = divided(bits ^ bits >> np.uint32(13) ^ bits >> np.uint32(26), 0x85EBCA6B)
    bits = bits ^ bits >> np.uint32(16) ^ np.uint32(4)
    bits = rotated_right(divided(bits - np.uint32(0xE6546B64), 5), 13) ^ np.uint32(42)
    bits = divided(rotated_right(divided(bits, 0x1B873593), 15), 0xCC9E2D51)
    return pa.record_batch([pa.array(bits.view(np.int32)), *batch.columns[1:]], NAMES)


def relayed(task: Generator[pa.RecordBatch, None, Value], results: list[Value]) -> Iterator[pa.RecordBatch]:
    """A task's rows. What it returns is added to ``results``."""
    results.append((yield from task))


def records_of(blocks: list[bytes], schema: Records) -> Records:
    """The records of blocks that are in order. The list is emptied as they are copied."""
    end = sum(map(len, blocks)) // schema.width
    columns = {name: np.empty(end, column.dtype) for name, column in vars(schema).items()}
    while blocks:
        block, at = blocks.pop(), 0
        count = len(block) // schema.width
        for column in columns.values():
            column[end - count : end] = np.frombuffer(block, column.dtype, count, at)
            at += count * column.itemsize
        end -= count
    return Records(**columns)
