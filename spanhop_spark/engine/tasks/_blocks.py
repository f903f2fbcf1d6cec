"""Messages as DataFrame rows: a binary block of records, and whom it is for.

``_narrow`` has the form of a block.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, Records, run_starts
from spanhop_spark.arrays.arrow import binary_buffers, from_buffers
from spanhop_spark.engine.tasks._narrow import counts_in, narrow_blocks, read_narrow

Value = TypeVar("Value")

BLOCK_SCHEMA = "partition int, machine int, table long, position long, block binary"
# In a shuffle, a block passes for text. The JVM copies a binary value each time it reads it, but not a text.
SHUFFLED_SCHEMA = BLOCK_SCHEMA.replace("binary", "string")
BLOCK_COLUMNS = [field.split()[0] for field in BLOCK_SCHEMA.split(", ")]

# Larger blocks and batches make both the JVM and Python map fresh memory for each, which is slow.
BLOCK_BYTES = 2**18
BATCH_BYTES = 2**20


def block_rows(
    partitions: Array, machines: Array, table: int, positions: Array, blocks: pa.Array
) -> pa.RecordBatch:
    tables = np.full(len(machines), table, np.int64)
    return pa.record_batch(
        [partitions.astype(np.int32), machines.astype(np.int32), tables, positions, blocks], BLOCK_COLUMNS
    )


def to_blocks(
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
        data, offsets = narrow_blocks(columns, bounds[first : last + 1])
        blocks = from_buffers(data, offsets.astype(np.int32), pa.binary())
        to = message[first:last]
        yield block_rows(partitions[to], machines[to], table, positions[first:last], blocks)


def from_blocks(
    batches: Iterable[pa.RecordBatch], schemas: dict[int, Records]
) -> Iterator[tuple[int, dict[int, Records]]]:
    """Each machine's tables in turn. The rows of one machine must be consecutive."""
    current = None
    inbox: dict[int, list[_Piece]] = {table: [] for table in schemas}
    for batch in batches:
        machines, tables, positions = (batch[name].to_numpy() for name in ("machine", "table", "position"))
        data, offsets = binary_buffers(batch["block"])
        starts = run_starts([machines, tables]).tolist()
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
    return {table: _records_in(pieces, schemas[table]) for table, pieces in inbox.items() if pieces}


def _records_in(pieces: list[_Piece], schema: Records) -> Records:
    """The pieces' records, in the order of the blocks' positions. The list is emptied as they are copied."""
    counts = np.concatenate([counts_in(data, offsets) for data, offsets, _ in pieces])
    ordered = np.argsort(np.concatenate([positions for _, _, positions in pieces]))
    starts = np.empty_like(counts)
    starts[ordered] = np.cumsum(counts[ordered]) - counts[ordered]
    columns = [np.empty(counts.sum(), column.dtype) for column in schema.columns(schema.names)]
    while pieces:
        data, offsets, positions = pieces.pop()
        starts, own = starts[: -len(positions)], starts[-len(positions) :]
        read_narrow(data, offsets, columns, own)
    return Records(**dict(zip(schema.names, columns, strict=True)))


def keyed_for_spark(batch: pa.RecordBatch) -> pa.RecordBatch:
    """The batch with each ``partition`` replaced by the integer that Spark's hash turns into it.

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
    return pa.record_batch([pa.array(bits.view(np.int32)), *batch.columns[1:]], BLOCK_COLUMNS)


def for_a_shuffle(batch: pa.RecordBatch) -> pa.RecordBatch:
    """The batch, keyed for Spark and in the ``SHUFFLED_SCHEMA``. No byte of a block is copied or checked."""
    as_text = batch["block"].view(pa.string())
    return keyed_for_spark(batch).set_column(BLOCK_COLUMNS.index("block"), "block", as_text)


def relayed(task: Generator[pa.RecordBatch, None, Value], results: list[Value]) -> Iterator[pa.RecordBatch]:
    """A task's rows. What it returns is added to ``results``."""
    results.append((yield from task))


def records_of(fetched: list[Any], schema: Records) -> Records:
    """The records of rows (machine, position, block), machine after machine. The list is emptied."""
    fetched.sort(key=lambda row: row[:2], reverse=True)
    pieces: list[_Piece] = []
    while fetched:
        *_, block = fetched.pop()
        data = np.frombuffer(bytes(block), np.uint8)
        pieces.append((data, np.array([0, len(data)]), np.array([len(pieces)])))
    return _records_in(pieces, schema) if pieces else schema


def compile_blocks() -> None:
    """Send some records to and fro, so that the loops for every width of column are compiled."""
    records, one = Records(v=np.zeros(1, np.int32), weight=np.ones(1), flag=np.ones(1, bool)), np.ones(1, int)
    list(from_blocks(to_blocks(records, one, one, one, table=0, sender=0), {0: records.emptied()}))
