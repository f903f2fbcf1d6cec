"""The long shortcuts that a thread has unpacked before. Long routes have most of theirs in common."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled_in_place, compiled_inline

UNKNOWN_SHORTCUT = 0  # As an entry.
_ROOM = 2**21  # Numbers, in all entries together.
_SLOT_BITS = 17
_WORTH_KEEPING = 8  # Ranks inside a shortcut.
_TAIL, _HEAD, _LENGTH, _FIRST_RANK = range(4)  # The parts of an entry.


class KnownShortcuts(NamedTuple):
    """An *entry* is a place in ``entries``, from which on stand a shortcut's ends and the ranks inside it."""

    slots: Array  # By a hash of the ends, the last entry that had this hash.
    entries: Array  # The first number is the place at which the last entry ends.

    @classmethod
    def empty(cls) -> KnownShortcuts:
        return cls(np.zeros(2**_SLOT_BITS, np.uint32), np.zeros(_ROOM, np.uint32))


@compiled_inline
def _slot_of(tail: int, head: int) -> np.uint64:
    return np.uint64(tail << 32 | head) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - _SLOT_BITS)


@compiled_inline
def entry_of(known: KnownShortcuts, tail: int, head: int) -> int:
    entry = as_int64(known.slots[_slot_of(tail, head)])
    is_this_one = known.entries[entry + _TAIL] == tail and known.entries[entry + _HEAD] == head
    return entry if is_this_one else UNKNOWN_SHORTCUT


@compiled_inline
def places_inside(known: KnownShortcuts, entry: int) -> tuple[int, int]:
    """Where the ranks inside a shortcut start and end, in ``entries``."""
    return entry + _FIRST_RANK, entry + _FIRST_RANK + as_int64(known.entries[entry + _LENGTH])


@compiled_in_place
def remember(known: KnownShortcuts, ranks: Array) -> None:
    """Keep a shortcut, whose ``ranks`` include both its ends, if it is long and there is room."""
    entries, inside = known.entries, ranks[1:-1]
    entry = as_int64(entries[0]) + 1
    if len(inside) < _WORTH_KEEPING or entry + _FIRST_RANK + len(inside) > len(entries):
        return
    entries[entry + _TAIL] = ranks[0]
    entries[entry + _HEAD] = ranks[-1]
    entries[entry + _LENGTH] = len(inside)
    for i, rank in enumerate(inside):
        entries[entry + _FIRST_RANK + i] = rank
    entries[0] = entry + _FIRST_RANK + len(inside) - 1
    known.slots[_slot_of(as_int64(ranks[0]), as_int64(ranks[-1]))] = entry


@compiled_in_place
def forget_if_full(known: KnownShortcuts) -> None:
    """Drop all entries when room runs out, since later routes may run elsewhere. None may be in use."""
    if known.entries[0] > len(known.entries) - len(known.entries) // 64:
        known.slots[:] = UNKNOWN_SHORTCUT
        known.entries[0] = 0
