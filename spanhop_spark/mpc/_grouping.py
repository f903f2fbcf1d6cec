"""Minima by key and look-ups by key inside one machine."""

from collections.abc import Sequence

import numpy as np

from spanhop_spark._compiled import Array, compiled
from spanhop_spark._ordering import as_integers, order, row_type, run_starts

_EVERY_ROW = np.empty(0, bool)


def minima(key: Sequence[Array], by: Sequence[Array] = (), where: Array | None = None) -> Array:
    """For each key among the rows ``where`` holds, the first row that is least in ``by``. Ascending."""
    first, second = _as_pair(key)
    where = _EVERY_ROW if where is None else where
    slots = _empty_slots(_count_runs(first, second, where), len(first))
    _fill(slots, first, second, where, *_as_triple(by, first))
    rows = slots[slots >= 0]
    rows.sort()
    return rows


def minima_of_runs(key: Sequence[Array], by: Sequence[Array]) -> Array:
    """``minima`` for rows in which equal keys stand together, as a mask."""
    first, second = _as_pair(key)
    return _scan_runs(first, second, *_as_triple(by, first))


def look_up(keys: Sequence[Array], wanted: Sequence[Array], where: Array | None = None) -> Array:
    """For each wanted key, its row among the distinct ``keys``; -1 if it is absent or not ``where``."""
    count = len(keys[0])
    if _is_pair([*keys[:1], *wanted[:1]]) and _is_pair(keys) and _is_pair(wanted):
        held, asked = (keys[0], keys[-1]), (wanted[0], wanted[-1])
    else:
        first, second = _as_pair([np.concatenate(pair) for pair in zip(keys, wanted, strict=True)])
        held, asked = (first[:count], second[:count]), (first[count:], second[count:])
    # Most look-ups miss, and a miss is cheapest in a sparse table.
    slots = _empty_slots(max(count, min(8 * count, len(asked[0]))), count)
    _fill(slots, *held, _EVERY_ROW, *_as_triple((), held[0]))
    return _probe(slots, *held, *asked, _EVERY_ROW if where is None else where)


def _is_pair(columns: Sequence[Array]) -> bool:
    return len(columns) <= 2 and columns[0].dtype == columns[-1].dtype in (np.int32, np.int64)


def _dense_ranks(columns: Sequence[Array]) -> Array:
    permutation = order(columns)
    steps = np.zeros(len(permutation), np.int64)
    steps[run_starts([as_integers(column).take(permutation) for column in columns])] = 1
    ranked = np.empty_like(steps)
    ranked[permutation] = np.cumsum(steps)
    return ranked


def _as_pair(key: Sequence[Array]) -> tuple[Array, Array]:
    """Two integer columns that are equal where ``key`` is. The loops are compiled for this shape alone."""
    if _is_pair(key):
        return key[0], key[-1]
    ranked = _dense_ranks(key)
    return ranked, ranked


def _as_triple(by: Sequence[Array], like: Array) -> tuple[Array, Array, Array]:
    """A weight and two tie-breakers that order the rows as ``by`` does; all empty if ``by`` is."""
    if not by:
        return np.empty(0), like[:0], like[:0]
    if by[0].dtype == np.float64 and len(by) <= 3 and all(tie.dtype == like.dtype for tie in by[1:]):
        ties = by[1:] or [like]
        return by[0], ties[0], ties[-1]
    return _dense_ranks(by).astype(np.float64), like, like


def _empty_slots(keys: int, rows: int) -> Array:
    return np.full(2 << (keys + keys // 4).bit_length(), -1, row_type(rows))


@compiled
def _slot(slots: Array, first: Array, second: Array, a: int, b: int) -> int:
    """The slot that holds a row with key (a, b), or the free slot where it belongs."""
    bits = np.uint64(np.int64(a)) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(np.int64(b))
    bits = (bits ^ bits >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    slot = np.int64(bits >> np.uint64(28)) & (len(slots) - 1)
    while slots[slot] >= 0 and (first[slots[slot]] != a or second[slots[slot]] != b):
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@compiled
def _precedes(weight: Array, tie: Array, last_tie: Array, i: int, j: int) -> bool:
    if weight[i] != weight[j]:
        return weight[i] < weight[j]
    return tie[i] < tie[j] or (tie[i] == tie[j] and last_tie[i] < last_tie[j])


@compiled
def _count_runs(first: Array, second: Array, where: Array) -> int:
    """A bound on the number of keys, and a close one if the rows are sorted or few are chosen."""
    runs = 1
    for i in range(1, len(first)):
        runs += (first[i] != first[i - 1]) | (second[i] != second[i - 1])
    return min(runs, np.count_nonzero(where)) if len(where) else runs


@compiled
def _fill(
    slots: Array, first: Array, second: Array, where: Array, weight: Array, tie: Array, last_tie: Array
) -> None:
    previous = slot = -1
    for i in range(len(first)):
        if len(where) and not where[i]:
            continue
        if previous < 0 or first[i] != first[previous] or second[i] != second[previous]:
            previous, slot = i, _slot(slots, first, second, first[i], second[i])
        if slots[slot] < 0 or (len(weight) and _precedes(weight, tie, last_tie, i, slots[slot])):
            slots[slot] = i


@compiled
def _probe(slots: Array, first: Array, second: Array, a: Array, b: Array, where: Array) -> Array:
    found = np.full(len(a), -1, slots.dtype)
    previous = -1
    for i in range(len(a)):
        if len(where) and not where[i]:
            continue
        if previous >= 0 and a[i] == a[previous] and b[i] == b[previous]:
            found[i] = found[previous]
        else:
            previous, found[i] = i, slots[_slot(slots, first, second, a[i], b[i])]
    return found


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
