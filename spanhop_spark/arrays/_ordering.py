"""Sorting the rows of NumPy columns."""

from collections.abc import Iterator, Sequence

import numpy as np

from spanhop_spark.arrays._compiled import Array, compiled

_RADIX_BITS = 11
_WORTH_A_RADIX_SORT = 1024  # Rows.


def row_type(rows: int) -> type[np.signedinteger]:
    return np.int32 if rows < 2**31 else np.int64


def as_bits(column: Array) -> Array:
    """A view as unsigned integers, so that loops that only move values are compiled once for each width."""
    return column.view(f"u{column.itemsize}")


def gather(column: Array, rows: Array) -> Array:
    """``column[rows]``, without NumPy's checks and copies. The rows must be in range."""
    if rows.dtype not in (np.int32, np.int64) or column.itemsize not in (1, 4, 8) or not column.flags.carray:
        return column.take(rows)
    return _gather(as_bits(column), rows).view(column.dtype)


def scatter(column: Array, rows: Array) -> Array:
    """The opposite of ``gather``, for a permutation."""
    result = np.empty(len(column), column.dtype)
    if column.itemsize in (1, 4, 8):
        _scatter(as_bits(column), rows, as_bits(result))
    else:
        result[rows] = column
    return result


@compiled
def _gather(column: Array, rows: Array) -> Array:
    taken = np.empty(len(rows), column.dtype)
    for i in range(len(rows)):
        taken[i] = column[np.uint64(rows[i])]
    return taken


@compiled
def _scatter(column: Array, rows: Array, result: Array) -> None:
    for i in range(len(column)):
        result[np.uint64(rows[i])] = column[i]


def as_integers(column: Array) -> Array:
    """32- or 64-bit integers that compare as ``column`` does. NaN is the greatest, as in Spark."""
    if column.dtype in (np.int32, np.int64):
        return column
    if column.dtype.kind in "bi":
        return column.astype(np.int32)
    if column.dtype.kind == "f":  # Doubles sort as their bits, but for the sign, -0.0 and the kinds of NaN.
        bits = np.where(np.isnan(column), np.nan, column.astype(np.float64) + 0.0).view(np.int64)
        return bits ^ (bits >> 63 & np.iinfo(np.int64).max)
    return np.unique(column, return_inverse=True)[1].astype(np.int64, copy=False)


def order(columns: Sequence[Array]) -> Array:
    """The stable permutation that sorts the rows, first column first.

    As much of the key as fits is combined with the row number in 64 bits, and those integers are sorted.
    A longer key takes several such passes, from its last bits to its first.
    """
    rows = len(columns[0])
    row_bits = max(rows - 1, 1).bit_length()
    permutation = None
    for pieces in _digits(columns, 64 - row_bits) if rows else ():
        combined = np.arange(rows, dtype=np.uint64)
        for column, least, skip, bits, shift in pieces:
            _combine(combined, column if permutation is None else column.take(permutation), least, skip, bits,
                     shift + row_bits)  # fmt: skip
        if rows < _WORTH_A_RADIX_SORT:
            combined.sort()
        else:
            combined = _radix_sorted(combined, row_bits, key_bits=shift + bits)
        combined &= np.uint64((1 << row_bits) - 1)
        rows_in_order = combined.view(np.int64)
        permutation = rows_in_order if permutation is None else permutation.take(rows_in_order)
    return np.arange(rows) if permutation is None else permutation


@compiled
def _radix_sorted(values: Array, lowest_bit: int, key_bits: int) -> Array:
    """The values in a stable order by the given bits alone.

    NumPy's own sort is as quick on some processors, and on others far slower.
    """
    passes = -(-key_bits // _RADIX_BITS)
    width = -(-key_bits // passes)
    spare, mask = np.empty_like(values), np.uint64((1 << width) - 1)
    for digit in range(passes):
        shift, places = np.uint64(lowest_bit + digit * width), np.zeros((1 << width) + 1, np.uint64)
        for value in values:
            places[(value >> shift & mask) + np.uint64(1)] += np.uint64(1)
        places = np.cumsum(places)
        for value in values:
            bucket = value >> shift & mask
            place = places[bucket]
            spare[place], places[bucket] = value, place + np.uint64(1)
        values, spare = spare, values
    return values


def order_of_runs(columns: Sequence[Array]) -> Array:
    """``order``, and far quicker where equal rows come in long runs."""
    starts = run_starts(columns)
    return _rows_of_runs(starts, order([column[starts] for column in columns]), len(columns[0]))


@compiled
def _rows_of_runs(starts: Array, runs: Array, rows: int) -> Array:
    permutation, count = np.empty(rows, np.int64), 0
    for run in runs:
        for row in range(starts[run], starts[run + 1] if run + 1 < len(starts) else rows):
            permutation[count] = row
            count += 1
    return permutation


def _digits(columns: Sequence[Array], room: int) -> Iterator[list[tuple[Array, int, int, int, int]]]:
    """Cut the key into digits of ``room`` bits, least significant first, leaving out unused bits."""
    pieces, used = [], 0
    for column in map(as_integers, reversed(columns)):
        least = int(column.min())
        width, skip = (int(column.max()) - least).bit_length(), 0
        while skip < width:
            bits = min(width - skip, room - used)
            pieces.append((column, least, skip, bits, used))
            skip, used = skip + bits, used + bits
            if used == room:
                yield pieces
                pieces, used = [], 0
    if pieces:
        yield pieces


@compiled
def _combine(combined: Array, column: Array, least: int, skip: int, bits: int, shift: int) -> None:
    """Put ``bits`` bits of each ``column - least``, from bit ``skip`` up, into ``combined`` at ``shift``."""
    mask = (np.uint64(1) << np.uint64(bits)) - np.uint64(1)
    for i in range(len(combined)):
        offset = np.uint64(np.int64(column[i])) - np.uint64(least)
        combined[i] |= (offset >> np.uint64(skip) & mask) << np.uint64(shift)


def ranks(column: Array) -> Array:
    """Where each row would stand after a stable sort by an integer column."""
    ranked = np.empty(len(column), row_type(len(column)))
    if not len(column):
        return ranked
    least, greatest = int(column.min()), int(column.max())
    if greatest - least <= len(column):
        group_by_bin(column - least if least else column, greatest - least + 1, ranked)
    else:
        ranked[order([column])] = np.arange(len(column), dtype=ranked.dtype)
    return ranked


def ranks_of_rows(columns: Sequence[Array]) -> Array:
    """Integers that compare as the rows do."""
    columns = [as_integers(column) for column in columns]
    permutation = order(columns)
    steps = np.zeros(len(permutation), np.int64)
    steps[run_starts([column.take(permutation) for column in columns])] = 1
    return scatter(np.cumsum(steps), permutation)


def run_starts(columns: Sequence[Array]) -> Array:
    """The rows that differ from the row before."""
    starts = np.zeros(len(columns[0]), bool)
    starts[:1] = True
    for column in map(as_integers, columns):
        starts[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(starts)


def places_in_runs(column: Array) -> Array:
    """Each row's place in its run of equal values."""
    starts = run_starts([column])
    return np.arange(len(column)) - np.repeat(starts, np.diff(starts, append=len(column)))


def left_in_runs(column: Array) -> Array:
    """For each row, how many rows its run of equal values has from it on."""
    return places_in_runs(column[::-1])[::-1] + 1


def locate(splitters: Sequence[Array], keys: Sequence[Array]) -> Array:
    """For each key, how many of the sorted splitters are at or below it."""
    if len(keys) <= 2 and all(
        key.dtype == keys[0].dtype and key.dtype in (np.int32, np.int64) for key in keys
    ):
        return _locate_pairs(splitters[0], splitters[-1], keys[0], keys[-1])
    count = len(splitters[0])
    joint_order = order([np.concatenate(pair) for pair in zip(splitters, keys, strict=True)])
    below = np.empty(len(joint_order), np.int32)
    below[joint_order] = np.cumsum(joint_order < count)
    return below[count:]


@compiled
def _locate_pairs(first: Array, second: Array, first_keys: Array, second_keys: Array) -> Array:
    # A table over the first column's leading bits leaves next to nothing for the search to do.
    below = np.zeros(len(first_keys), np.int32)
    if not len(first):
        return below
    least, shift = np.uint64(np.int64(first[0])), np.uint64(0)
    buckets = max(64 * len(first), min(len(below) // 64, 4096))
    while (np.uint64(np.int64(first[-1])) - least) >> shift >= np.uint64(buckets):
        shift += np.uint64(1)
    starts = np.zeros(buckets + 1, np.int32)
    for value in first:
        starts[np.int64((np.uint64(np.int64(value)) - least) >> shift) + 1] += 1
    starts = np.cumsum(starts)
    lowest, highest = first[0], first[-1]
    for i in range(len(below)):
        a = first_keys[i]
        bucket = (np.uint64(np.int64(min(max(a, lowest), highest))) - least) >> shift
        low, high = starts[bucket], starts[bucket + np.uint64(1)]
        while low < high:
            middle = (low + high) >> 1
            if first[middle] < a or (first[middle] == a and second[middle] <= second_keys[i]):
                low = middle + 1
            else:
                high = middle
        below[i] = low
    return below


@compiled
def group_by_bin(bins: Array, bin_count: int, ranked: Array) -> Array:
    """Fill in where each row would stand after a stable sort by its bin. Return the size of each bin."""
    counts = np.zeros(bin_count, ranked.dtype)
    for each in bins:
        counts[np.uint64(each)] += 1
    next_rank = (np.cumsum(counts) - counts).astype(ranked.dtype)
    for i in range(len(bins)):
        each = np.uint64(bins[i])
        ranked[i] = rank = next_rank[each]
        next_rank[each] = rank + 1
    return counts
