"""Checksums that a search tests as it goes.

Testing a whole file would make a query as slow as the index is large. So each block of consecutive
vertices has one checksum, over all that the file holds about them, tested when a search first meets it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled_in_place, read_only

BLOCK = 16  # Vertices. Part of the index format.

# The first row of ``Guard.sections`` is a header: the number of vertices, the checksums' seed, and the word
# at which they start.
_HEADER = 0
_VERTICES, _SEED, _FIRST_CHECKSUM = range(3)
# Each other row describes an array: its first byte, and the bytes in an item. Then, for the offsets that give
# each vertex its items: their first byte, the bytes in an offset, and the bytes from one vertex to the next.
# The last three are zero if each vertex has one item.
_FIRST_BYTE, _ITEM_BYTES, _FIRST_OFFSET, _OFFSET_BYTES, _OFFSET_STRIDE = range(5)


class ChecksumError(Exception):
    pass


class Guard(NamedTuple):
    words: Array  # The whole file, as uint64.
    sections: Array  # A header, and a row for each array in the file. The columns are named above.
    passed: Array  # A flag for each block. Empty if there is nothing to test.


UNGUARDED = Guard(read_only(np.empty(0, np.uint64)), read_only(np.empty((0, 5), np.int64)), np.empty(0, bool))


@compiled_in_place
def checksum(guard: Guard, block: int) -> np.uint64:
    words, sections = guard.words, guard.sections
    low, high = block * BLOCK, min((block + 1) * BLOCK, sections[_HEADER, _VERTICES])
    state = np.uint64(sections[_HEADER, _SEED] + block)
    for row in range(1, len(sections)):
        base, size = sections[row, _FIRST_BYTE], sections[row, _ITEM_BYTES]
        offsets, width = sections[row, _FIRST_OFFSET], sections[row, _OFFSET_BYTES]
        first, last = low, high
        if width:
            first = _offset_at(words, offsets + low * sections[row, _OFFSET_STRIDE], width)
            last = _offset_at(words, offsets + high * sections[row, _OFFSET_STRIDE], width)
            if not 0 <= first <= last <= (8 * len(words) - base) // size:
                raise ChecksumError
            state = _absorb(state, np.uint64(last))
        for i in range((base + first * size) // 8, (base + last * size + 7) // 8):
            state = _absorb(state, words[i])
    return state


@compiled_in_place
def _offset_at(words: Array, byte: int, width: int) -> int:
    unwanted = np.uint64(64 - 8 * width)
    return as_int64(words[byte // 8] >> np.uint64(byte % 8 * 8) << unwanted >> unwanted)


@compiled_in_place
def _absorb(state: np.uint64, word: np.uint64) -> np.uint64:
    state = (state ^ word) * np.uint64(0x9E3779B97F4A7C15)
    return state ^ state >> np.uint64(29)


@compiled_in_place
def check(guard: Guard, vertex: int) -> None:
    block = vertex // BLOCK
    if len(guard.passed) and not guard.passed[block]:
        if checksum(guard, block) != guard.words[guard.sections[_HEADER, _FIRST_CHECKSUM] + block]:
            raise ChecksumError
        guard.passed[block] = True


@compiled_in_place
def check_each(guard: Guard, vertices: Array) -> None:
    for vertex in vertices:
        check(guard, vertex)


@compiled_in_place
def write_checksums(guard: Guard, checksums: Array) -> None:
    for block in range(len(checksums)):
        checksums[block] = checksum(guard, block)
