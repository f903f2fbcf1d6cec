"""Narrow blocks, in which a column takes only the bytes that its values differ in.

Half of a round's time goes to moving bytes through the JVM. Sorted ids, small ids and equal weights need far
fewer bytes than their types have.

A narrow block starts with its number of records, in 4 bytes. Each column of 4 or 8 bytes follows as its least
value, a byte for its *form*, and the values' differences from the least. The form's upper half counts the low
4-bit digits that are zero in all differences and are left out, as most are in weights that are whole numbers.
Its lower half is the bytes that are left of each. Those are split into planes of 4, 2 and 1 bytes, which the
processor handles many at a time. Any other column follows as it is.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled_in_place

_COUNT_BYTES = 4
_HEAD_BYTES = 9  # Of a column: its least value and its form.


def narrow_blocks(columns: Sequence[Array], bounds: Array) -> tuple[Array, Array]:
    """The bytes and the offsets of blocks, of which the i-th has the records ``bounds[i]:bounds[i + 1]``."""
    counts, starts = np.diff(bounds), bounds[:-1]
    ranges = [
        _ranges(_as_bits(column), starts, counts) if _may_narrow(column) else None for column in columns
    ]
    sizes = [
        counts * column.itemsize if own is None else _HEAD_BYTES + counts * (own[1] & 15)
        for column, own in zip(columns, ranges, strict=True)
    ]
    offsets = np.append(0, np.cumsum(_COUNT_BYTES + sum(sizes)))
    data = np.empty(offsets[-1], np.uint8)
    data[offsets[:-1, None] + np.arange(_COUNT_BYTES)] = counts.astype("<i4")[:, None].view(np.uint8)
    at = offsets[:-1] + _COUNT_BYTES
    for column, own, size in zip(columns, ranges, sizes, strict=True):
        if own is None:
            copy_pieces(column.view(np.uint8), starts * column.itemsize, data, at, size)
        else:
            _write(_as_bits(column), starts, counts, *own, data, at)
        at = at + size
    return data, offsets


def counts_in(data: Array, offsets: Array) -> Array:
    """The number of records in each narrow block."""
    return data[offsets[:-1, None] + np.arange(_COUNT_BYTES)].view("<i4")[:, 0].astype(np.int64)


def read_narrow(data: Array, offsets: Array, columns: Sequence[Array], starts: Array) -> None:
    """Put the records of the i-th narrow block into the columns, from ``starts[i]`` on."""
    counts, at = counts_in(data, offsets), offsets[:-1] + _COUNT_BYTES
    for column in columns:
        if _may_narrow(column):
            _read(data, at, offsets[1:], counts, _as_bits(column), starts)
        else:
            sizes = np.minimum(counts * column.itemsize, offsets[1:] - at)
            copy_pieces(data, at, column.view(np.uint8), starts * column.itemsize, sizes)
            at = at + sizes


def _may_narrow(column: Array) -> bool:
    return column.itemsize in (4, 8)


def _as_bits(column: Array) -> Array:
    return column.view(f"i{column.itemsize}")


@compiled_in_place
def copy_pieces(source: Array, source_at: Array, target: Array, target_at: Array, sizes: Array) -> None:
    for i in range(len(sizes)):
        piece, place = source[source_at[i] : source_at[i] + sizes[i]], target[target_at[i] :]
        for j in range(len(piece)):
            place[j] = piece[j]


def _ranges(column: Array, starts: Array, counts: Array) -> tuple[Array, Array]:
    """For each block, its least value and its form."""
    least, forms = np.zeros((2, len(starts)), np.int64)
    _find_ranges(column, starts, counts, least, forms)
    return least, forms


@compiled_in_place
def _find_ranges(column: Array, starts: Array, counts: Array, least: Array, forms: Array) -> None:
    for block in range(len(starts)):
        values = column[starts[block] : starts[block] + counts[block]]
        low = high = first = values[0]
        differing = first ^ first
        for i in range(len(values)):
            low, high, differing = min(low, values[i]), max(high, values[i]), differing | (values[i] ^ first)
        span, digits, width = np.uint64(np.int64(high) - np.int64(low)), 0, 0
        while differing and not differing >> 4 * digits & 15:
            digits, span = digits + 1, span >> np.uint64(4)
        while span:
            width, span = width + 1, span >> np.uint64(8)
        least[block] = low
        forms[block] = 16 * digits + (
            8 if width == 7 else width
        )  # Three planes take longer than one more byte.


@compiled_in_place
def _write(
    column: Array, starts: Array, counts: Array, least: Array, forms: Array, data: Array, at: Array
) -> None:
    for block in range(len(starts)):
        values, low = column[starts[block] : starts[block] + counts[block]], least[block]
        width, zeros = forms[block] & 15, 4 * (forms[block] >> 4)
        data[at[block] : at[block] + 8].view(np.int64)[0] = low
        data[at[block] + 8] = forms[block]
        rest, count = data[at[block] + _HEAD_BYTES :], len(values)
        if width & 8:
            _fill_plane(rest[: 8 * count].view(np.uint64), values, low, zeros)
        if width & 4:
            _fill_plane(rest[: 4 * count].view(np.uint32), values, low, zeros)
        if width & 2:
            plane = rest[(width & 4) * count : (width & 6) * count]
            _fill_plane(plane.view(np.uint16), values, low, zeros + 8 * (width & 4))
        if width & 1:
            _fill_plane(rest[(width & 6) * count : width * count], values, low, zeros + 8 * (width & 6))


@compiled_in_place
def _fill_plane(plane: Array, values: Array, low: int, bits_below: int) -> None:
    for i in range(len(plane)):
        plane[i] = (values[i] - low) >> bits_below


@compiled_in_place
def _read(data: Array, at: Array, ends: Array, counts: Array, column: Array, starts: Array) -> None:
    """Read a column of each block, and move ``at`` on to the next column."""
    for block in range(len(starts)):
        own, count = data[at[block] : ends[block]], counts[block]
        values = column[starts[block] : starts[block] + count]
        if len(own) < _HEAD_BYTES or len(own) < _HEAD_BYTES + (own[8] & 15) * count:
            raise ValueError("a block of records is cut short")
        width, zeros, rest = as_int64(own[8]) & 15, 4 * (as_int64(own[8]) >> 4), own[_HEAD_BYTES:]
        low = own[:8].view(np.int64)[0]
        for i in range(len(values)):
            values[i] = low
        if width & 8:
            _add_plane(values, rest[: 8 * count].view(np.int64), zeros)
        if width & 4:
            _add_plane(values, rest[: 4 * count].view(np.uint32), zeros)
        if width & 2:
            plane = rest[(width & 4) * count : (width & 6) * count]
            _add_plane(values, plane.view(np.uint16), zeros + 8 * (width & 4))
        if width & 1:
            _add_plane(values, rest[(width & 6) * count : width * count], zeros + 8 * (width & 6))
        at[block] += _HEAD_BYTES + width * count


@compiled_in_place
def _add_plane(values: Array, plane: Array, bits_below: int) -> None:
    for i in range(len(plane)):
        values[i] += np.int64(plane[i]) << bits_below
