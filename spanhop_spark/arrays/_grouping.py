"""Minima by key and look-ups by key inside one machine."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays._compiled import Array, as_int64, compiled, compiled_in_place
from spanhop_spark.arrays._ordering import as_bits, as_integers, ranks_of_rows, row_type

_EVERY_ROW = np.empty(0, bool)
_CHUNK = 1024


def minima(key: Sequence[Array], by: Sequence[Array] = (), where: Array | None = None) -> Array:
    """For each key among the rows ``where`` holds, the first row that is least in ``by``. Ascending."""
    first, second = _as_pair(key)
    where = _EVERY_ROW if where is None else where
    # A bound on the number of keys, and a close one if the rows are sorted or few are chosen.
    keys = min(_count_runs(first, second), int(np.count_nonzero(where)) if len(where) else len(first))
    slots = _empty_slots(keys, len(first))
    _fill(slots, first, second, where, *_as_triple(by, first))
    rows = slots[slots >= 0]
    if 32 * len(rows) < len(first):
        return np.sort(rows)
    is_least = np.zeros(len(first), bool)  # Quicker than a sort of so many.
    is_least[rows] = True
    return np.flatnonzero(is_least).astype(rows.dtype)


def minima_of_runs(key: Sequence[Array], by: Sequence[Array]) -> Array:
    """``minima`` for rows in which equal keys stand together, as a mask."""
    first, second = _as_pair(key)
    return _scan_runs(first, second, *_as_triple(by, first))


@dataclass(frozen=True)
class Matches:
    """Runs of wanted rows that have one key, and that key's row. Rows with no match are in no run."""

    starts: Array
    ends: Array
    rows: Array
    length: int

    def spread(self, values: Array) -> Array:
        """For each wanted row, its key's value; zero where there is none."""
        spread = np.zeros(self.length, values.dtype)
        if values.itemsize in (1, 4, 8):
            _fill_runs(as_bits(spread), self.starts, self.ends, as_bits(values[self.rows]))
        else:
            spread[self.found()] = np.repeat(values[self.rows], self.ends - self.starts)
        return spread

    def found(self) -> Array:
        found = np.zeros(self.length, bool)
        _fill_runs(as_bits(found), self.starts, self.ends, np.ones(len(self.rows), np.uint8))
        return found


def match(keys: Sequence[Array], wanted: Sequence[Array], where: Array | None = None) -> Matches:
    """Find the wanted keys, where ``where`` holds, among the distinct ``keys``."""
    count = len(keys[0])
    if _is_pair([*keys[:1], *wanted[:1]]) and _is_pair(keys) and _is_pair(wanted):
        table, queries = (keys[0], keys[-1]), (wanted[0], wanted[-1])
    else:
        first, second = _as_pair([np.concatenate(pair) for pair in zip(keys, wanted, strict=True)])
        table, queries = (first[:count], second[:count]), (first[count:], second[count:])
    slots = _empty_slots(count, count)
    _fill(slots, *table, _EVERY_ROW, *_as_triple((), table[0]))
    runs = np.empty((len(queries[0]), 3), row_type(max(count, len(queries[0]))))
    found = _probe(slots, *table, *queries, _EVERY_ROW if where is None else where, runs)
    return Matches(runs[:found, 0], runs[:found, 1], runs[:found, 2], len(queries[0]))


def look_up(keys: Sequence[Array], wanted: Sequence[Array]) -> Array:
    """For each wanted key, its row among the distinct ``keys``; -1 if it is absent."""
    count = len(keys[0])
    return match(keys, wanted).spread(np.arange(1, count + 1, dtype=row_type(count + 1))) - 1


def _is_pair(columns: Sequence[Array]) -> bool:
    return len(columns) <= 2 and columns[0].dtype == columns[-1].dtype in (np.int32, np.int64)


def _as_pair(key: Sequence[Array]) -> tuple[Array, Array]:
    """Two integer columns that are equal where ``key`` is. The loops are compiled for this shape alone."""
    if _is_pair(key):
        return key[0], key[-1]
    ranked = ranks_of_rows(key)
    return ranked, ranked


def _as_triple(by: Sequence[Array], like: Array) -> tuple[Array, Array, Array]:
    """A weight and two tie-breakers that order the rows as ``by`` does; all empty if ``by`` is."""
    if not by:
        return np.empty(0), like[:0], like[:0]
    is_usual = by[0].dtype == np.float64 and len(by) <= 3 and all(tie.dtype == like.dtype for tie in by[1:])
    if is_usual and not np.isnan(by[0].min(initial=0)):
        ties = by[1:] or [like]
        return by[0], ties[0], ties[-1]
    first, second, third = (
        as_integers(column).astype(np.int64, copy=False) for column in [*by, by[-1], by[-1]][:3]
    )
    return first, second, ranks_of_rows(by[2:]) if by[3:] else third


def _empty_slots(keys: int, rows: int) -> Array:
    return np.full(2 << (keys + keys // 4).bit_length(), -1, row_type(rows))


@compiled_in_place
def _hash(a: int, b: int) -> int:
    bits = np.uint64(np.int64(a)) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(np.int64(b))
    return as_int64((bits ^ bits >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93) >> np.uint64(28))


@compiled_in_place
def _slot(slots: Array, first: Array, second: Array, a: int, b: int) -> int:
    """The slot that holds a row with key (a, b), or the free slot where it belongs."""
    slot = _hash(a, b) & (len(slots) - 1)
    while slots[slot] >= 0 and (first[slots[slot]] != a or second[slots[slot]] != b):
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@compiled_in_place
def _precedes(weight: Array, tie: Array, last_tie: Array, i: int, j: int) -> bool:
    if weight[i] != weight[j]:
        return weight[i] < weight[j]
    return tie[i] < tie[j] or (tie[i] == tie[j] and last_tie[i] < last_tie[j])


@compiled
def _count_runs(first: Array, second: Array) -> int:
    runs = 1
    for i in range(len(first) - 1):
        runs += (first[i] != first[i + 1]) | (second[i] != second[i + 1])
    return runs


@compiled
def _fill(
    slots: Array, first: Array, second: Array, where: Array, weight: Array, tie: Array, last_tie: Array
) -> None:
    chosen = np.empty(_CHUNK + 1, np.int64)
    previous = slot = -1
    for start in range(0, len(first), _CHUNK):
        count = 0
        for i in range(start, min(start + _CHUNK, len(first))):  # No branch here to be mispredicted.
            chosen[count] = i
            count += where[i] if len(where) else True
        for i in chosen[:count]:
            if previous < 0 or first[i] != first[previous] or second[i] != second[previous]:
                previous, slot = i, _slot(slots, first, second, first[i], second[i])
            if slots[slot] < 0 or (len(weight) and _precedes(weight, tie, last_tie, i, slots[slot])):
                slots[slot] = i


@compiled_in_place
def _bit(value: int) -> np.uint64:
    return np.uint64(1) << (np.uint64(np.int64(value)) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(58))


@compiled
def _probe(slots: Array, first: Array, second: Array, a: Array, b: Array, where: Array, runs: Array) -> int:
    # Most look-ups of a pair miss. A Bloom filter of one word for each first half, which is fetched
    # once for each run of it, turns nearly all of those away without touching the slots.
    filters = np.zeros(len(slots) // 2, np.uint64)
    for row in range(len(first)):
        filters[_hash(first[row], 0) & (len(filters) - 1)] |= _bit(second[row])
    found = i = 0
    while i < len(a):
        head = a[i]
        word = filters[_hash(head, 0) & (len(filters) - 1)]
        while i < len(a) and a[i] == head:
            start, tail = i, b[i]
            i += 1
            if word & _bit(tail) and (not len(where) or where[start]):
                while i < len(a) and a[i] == head and b[i] == tail and (not len(where) or where[i]):
                    i += 1
                row = slots[_slot(slots, first, second, head, tail)]
                runs[found, 0], runs[found, 1], runs[found, 2] = start, i, row
                found += row >= 0
    return found


@compiled
def _fill_runs(spread: Array, starts: Array, ends: Array, values: Array) -> None:
    for i in range(len(starts)):
        spread[starts[i] : ends[i]] = values[i]


@compiled
def _scan_runs(first: Array, second: Array, weight: Array, tie: Array, last_tie: Array) -> Array:
    least = np.ones(len(first), np.bool_)
    best = 0
    for i in range(1, len(first)):
        if first[i] != first[best] or second[i] != second[best]:
            best = i
        elif len(weight) and _precedes(weight, tie, last_tie, i, best):
            least[best], best = False, i
        else:
            least[i] = False
    return least
