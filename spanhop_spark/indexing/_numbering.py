"""From the key that the algorithms give a vertex to its number in the index, in one look-up or a few."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spanhop_spark.common import AnyArray, Array, as_int64, compiled_in_place, integer_at, read_only

_MOST_SLOTS = 4  # Keys count as dense if their range has at most this many slots for each vertex.


class Numbering(NamedTuple):
    """A hash table. Where the keys are dense, each has a slot of its own, and no hash is needed."""

    keys: AnyArray  # By number.
    slots: Array  # A number plus one, or 0 if the slot is free.
    least: int  # The least key.
    is_dense: bool

    @classmethod
    def of(cls, keys: Array, zeros: Callable[..., Array]) -> Numbering | None:
        """None if two of the keys are equal."""
        least, most = (int(keys.min()), int(keys.max())) if len(keys) else (0, 0)
        is_dense = most - least < _MOST_SLOTS * len(keys)
        slots = zeros(most - least + 1 if is_dense else 1 << (3 * len(keys) // 2 + 1).bit_length(), np.int32)
        numbering = cls(AnyArray.of(keys), read_only(slots), least, is_dense)
        return numbering if _fill(numbering, slots, len(keys)) else None

    def numbers(self, keys: Array) -> Array:
        """The number of each key, or -1 for a key that no vertex has."""
        numbers = np.empty(len(keys), np.int32)
        _look_up(self, AnyArray.of(np.ascontiguousarray(keys)), numbers)
        return numbers


@compiled_in_place
def _slot_of(numbering: Numbering, key: int) -> int:
    """The slot that has the key, or the free one where it belongs; -1 if dense keys do not reach so far."""
    slots = numbering.slots
    if numbering.is_dense:
        return key - numbering.least if np.uint64(key - numbering.least) < np.uint64(len(slots)) else -1
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    slot = as_int64((bits ^ bits >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93) >> np.uint64(30))
    while True:
        slot &= len(slots) - 1
        if not slots[slot] or integer_at(numbering.keys, slots[slot] - 1) == key:
            return slot
        slot += 1


@compiled_in_place
def _fill(numbering: Numbering, slots: Array, count: int) -> bool:
    for number in range(count):
        slot = _slot_of(numbering, integer_at(numbering.keys, number))
        if slots[slot]:
            return False
        slots[slot] = number + 1
    return True


@compiled_in_place
def _look_up(numbering: Numbering, keys: AnyArray, numbers: Array) -> None:
    for i in range(len(numbers)):
        slot = _slot_of(numbering, integer_at(keys, i))
        numbers[i] = numbering.slots[slot] - 1 if slot >= 0 else -1
