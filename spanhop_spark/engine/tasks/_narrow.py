"""Narrow blocks, in which a column takes only the bytes that its values differ in.

Half of a round's time goes to moving bytes through the JVM. Sorted ids, small ids and equal weights need far
fewer bytes than their types have.

A narrow block starts with its number of records, in 4 bytes. Each column of 4 or 8 bytes follows as its least
value, two bytes for its *form*, and the values' differences from the least. The form counts 4-bit digits:
first the low ones that are zero in all differences and are left out, as most are in weights that are whole
numbers, and then those that are kept. The kept digits are split into planes of 4, 2 and 1 bytes and of half a
byte, which the processor handles many at a time. Any other column follows as it is.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_bits, as_int64, compiled_in_place, compiled_inline

_COUNT_BYTES = 4
_HEAD_BYTES = 10  # A column's head holds its least value and its form.
_MOST_DIGITS_IN_PLANES = 12  # With more, the further planes take longer than the 16 digits of a whole value.


class _Forms(NamedTuple):
    """How one column is stored in each block."""

    least: Array
    zeros: Array  # The low digits that are left out.
    digits: Array  # The digits that are kept.


def narrow_blocks(columns: Sequence[Array], bounds: Array) -> tuple[Array, Array]:
    """The bytes and the offsets of blocks, of which the i-th has the records ``bounds[i]:bounds[i + 1]``."""
    counts, starts = np.diff(bounds), bounds[:-1]
    forms = [_forms(column, starts, counts) if _may_narrow(column) else None for column in columns]
    sizes = [
        counts * column.itemsize if own is None else _HEAD_BYTES + (counts * own.digits + 1) // 2
        for column, own in zip(columns, forms, strict=True)
    ]
    offsets = np.append(0, np.cumsum(_COUNT_BYTES + sum(sizes)))
    data = np.empty(offsets[-1], np.uint8)
    data[offsets[:-1, None] + np.arange(_COUNT_BYTES)] = counts.astype("<i4")[:, None].view(np.uint8)
    at = offsets[:-1] + _COUNT_BYTES
    for column, own, size in zip(columns, forms, sizes, strict=True):
        if own is None:
            _copy_pieces(column.view(np.uint8), starts * column.itemsize, data, at, size)
        else:
            _write(as_bits(column), starts, counts, own, data, at)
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
            _read(data, at, offsets[1:], counts, as_bits(column), starts)
        else:
            sizes = np.minimum(counts * column.itemsize, offsets[1:] - at)
            _copy_pieces(data, at, column.view(np.uint8), starts * column.itemsize, sizes)
            at = at + sizes


def _may_narrow(column: Array) -> bool:
    return column.itemsize in (4, 8)


@compiled_in_place
def _copy_pieces(source: Array, source_at: Array, target: Array, target_at: Array, sizes: Array) -> None:
    for i in range(len(sizes)):
        piece, place = source[source_at[i] : source_at[i] + sizes[i]], target[target_at[i] :]
        for j in range(len(piece)):
            place[j] = piece[j]


def _forms(column: Array, starts: Array, counts: Array) -> _Forms:
    forms = _Forms(*np.zeros((3, len(starts)), np.int64))
    _find_forms(column.view(f"i{column.itemsize}"), starts, counts, forms)
    return forms


@compiled_in_place
def _find_forms(column: Array, starts: Array, counts: Array, forms: _Forms) -> None:
    for block in range(len(starts)):
        values = column[starts[block] : starts[block] + counts[block]]
        low = high = first = values[0]
        differing = first ^ first
        for i in range(len(values)):
            low, high, differing = min(low, values[i]), max(high, values[i]), differing | (values[i] ^ first)
        span, zeros, digits = np.uint64(np.int64(high) - np.int64(low)), 0, 0
        while differing and not differing >> 4 * zeros & 15:
            zeros, span = zeros + 1, span >> np.uint64(4)
        while span:
            digits, span = digits + 1, span >> np.uint64(4)
        forms.least[block] = low
        forms.zeros[block] = zeros
        forms.digits[block] = 16 if digits > _MOST_DIGITS_IN_PLANES else digits


@compiled_in_place
def _write(column: Array, starts: Array, counts: Array, forms: _Forms, data: Array, at: Array) -> None:
    for block in range(len(starts)):
        values, low = column[starts[block] : starts[block] + counts[block]], forms.least[block]
        data[at[block] : at[block] + 8].view(np.int64)[0] = low
        data[at[block] + 8] = forms.zeros[block]
        data[at[block] + 9] = forms.digits[block]
        width, zeros = forms.digits[block] // 2, 4 * forms.zeros[block]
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
        if forms.digits[block] & 1:
            _fill_half_plane(rest[width * count :], values, low, zeros + 8 * width)


@compiled_inline
def _as_shift(values: Array, bits: int) -> Any:
    """``bits`` in the column's own type and provably below its width, so that many values shift at a time."""
    return values.dtype.type(bits & np.iinfo(values.dtype).bits - 1)


@compiled_inline
def _digits_of(values: Array, i: int, low: int, bits_below: int) -> Any:
    return values.dtype.type(values[i] - values.dtype.type(low)) >> _as_shift(values, bits_below)


@compiled_inline
def _add_digits(values: Array, i: int, digits: int, bits_below: int) -> None:
    values[i] += values.dtype.type(digits) << _as_shift(values, bits_below)


@compiled_in_place
def _fill_plane(plane: Array, values: Array, low: int, bits_below: int) -> None:
    for i in range(len(plane)):
        plane[i] = _digits_of(values, i, low, bits_below)


@compiled_in_place
def _fill_half_plane(plane: Array, values: Array, low: int, bits_below: int) -> None:
    """The first half of the values take the bytes' low digits, and the second half their high ones."""
    first, second = values[: (len(values) + 1) // 2], values[(len(values) + 1) // 2 :]
    for i in range(len(second)):
        plane[i] = _digits_of(first, i, low, bits_below) & 15 | _digits_of(second, i, low, bits_below) << 4
    if len(first) > len(second):
        plane[len(second)] = _digits_of(first, len(second), low, bits_below) & 15


@compiled_in_place
def _read(data: Array, at: Array, ends: Array, counts: Array, column: Array, starts: Array) -> None:
    """Read a column of each block, and move ``at`` on to the next column."""
    for block in range(len(starts)):
        own, count = data[at[block] : ends[block]], counts[block]
        values = column[starts[block] : starts[block] + count]
        if len(own) < _HEAD_BYTES or len(own) < _HEAD_BYTES + (as_int64(own[9]) * count + 1) // 2:
            raise ValueError("a block of records is cut short")
        low, zeros, digits = own[:8].view(np.int64)[0], 4 * as_int64(own[8]), as_int64(own[9])
        width, rest = digits // 2, own[_HEAD_BYTES:]
        for i in range(len(values)):
            values[i] = low
        if width & 8:
            _add_plane(values, rest[: 8 * count].view(np.uint64), zeros)
        if width & 4:
            _add_plane(values, rest[: 4 * count].view(np.uint32), zeros)
        if width & 2:
            plane = rest[(width & 4) * count : (width & 6) * count]
            _add_plane(values, plane.view(np.uint16), zeros + 8 * (width & 4))
        if width & 1:
            _add_plane(values, rest[(width & 6) * count : width * count], zeros + 8 * (width & 6))
        if digits & 1:
            _add_half_plane(values, rest[width * count :], zeros + 8 * width)
        at[block] += _HEAD_BYTES + (digits * count + 1) // 2


@compiled_in_place
def _add_plane(values: Array, plane: Array, bits_below: int) -> None:
    for i in range(len(plane)):
        _add_digits(values, i, plane[i], bits_below)


@compiled_in_place
def _add_half_plane(values: Array, plane: Array, bits_below: int) -> None:
    first, second = values[: (len(values) + 1) // 2], values[(len(values) + 1) // 2 :]
    for i in range(len(first)):
        _add_digits(first, i, plane[i] & 15, bits_below)
    for i in range(len(second)):
        _add_digits(second, i, plane[i] >> 4, bits_below)
