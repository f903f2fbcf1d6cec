"""Numbering the vertices: sort them by id, and write each machine's after those of the ones before."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    AnyArray,
    Array,
    Records,
    as_int64,
    compiled_in_place,
    integer_at,
    integer_type,
    read_only,
)
from spanhop_spark.arrays.arrow import binary_buffers, from_fixed_width
from spanhop_spark.engine.files import Shared, WorkFolder
from spanhop_spark.graph import Ids, IntegerIds, NamedIds
from spanhop_spark.rounds import Table, least_cap, sort_table

_MOST_SLOTS = 4  # Keys count as dense if their range has at most this many slots for each vertex.
_ROOM = 48  # For a vertex: its key, and the records that place it and its offset in the arrays.
_ROOM_FOR_A_BYTE = 10  # For each byte of a name: itself, and the record that places it.
_ROOM_FOR_A_HALF_EDGE = 128  # Far more than one needs, so that the driver can hear from every machine.


class Numbering(NamedTuple):
    """A hash table from a vertex's key to its number. Dense keys each have a slot, and need no hash."""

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


def describe_parts(table: Table, describe: Callable[[Records], dict[str, Any]], *along: Table) -> Records:
    """A record for each machine, in order, which has its number as ``machine``. This takes a round.

    ``describe`` gives the other columns, as NumPy scalars.
    """

    def as_record(machine: int, records: Records) -> Records:
        columns = {"machine": np.int32(machine)} | describe(records)
        return Records(**{name: np.array([value]) for name, value in columns.items()})

    reply = table.map_by_machine(as_record).collect()
    table.machines.run(reply, *along)
    return reply.records


def first_places(parts: Records, counts: Array, table: Table) -> Array:
    """For each machine of the table, the sum of the counts of the machines before it."""
    by_machine = np.zeros(table.layout.machine_count, np.int64)
    by_machine[parts.machine] = counts
    return np.cumsum(by_machine) - by_machine


def placed(first: Any, values: Array) -> Records:
    """For ``WorkFolder.write``: the values, from the place ``first`` on."""
    return Records(at=np.arange(first, first + len(values)), value=values)


@dataclass(frozen=True)
class NumberedVertices:
    ids: Ids
    numbering: Shared[Numbering]


def least_cap_to_index(vertices: int, half_edges: int, longest_name: int) -> int:
    """The sorts that make an index have one level, so a cap that needs trees is too small for them."""
    return max(
        least_cap(half_edges, _ROOM_FOR_A_HALF_EDGE),
        least_cap(vertices, _ROOM + _ROOM_FOR_A_BYTE * longest_name),
    )


def number_vertices(vertices: Table, folder: WorkFolder) -> NumberedVertices:
    """``vertices`` has each key ``v`` once, with its ``name`` unless the keys are the ids."""
    is_named = "name" in vertices.schema.names
    room = _ROOM + (_ROOM_FOR_A_BYTE * vertices.schema.name.itemsize if is_named else 0)
    with vertices.machines.step("number the vertices"):
        if vertices.rows * room > vertices.machines.cap:  # The sort will read them twice.
            vertices = vertices.stored()
        ordered = sort_table(vertices, ("name",) if is_named else ("v",), room)[0]
        ids, keys = _write_names(ordered, folder) if is_named else _write_integers(ordered, folder)
    numbering = Numbering.of(keys, folder.zeros)
    assert numbering is not None
    return NumberedVertices(ids, folder.share(numbering))


def _write_integers(ordered: Table, folder: WorkFolder) -> tuple[Ids, np.ndarray]:
    def describe(each: Records) -> dict[str, np.integer]:
        return {"count": np.int64(len(each)), "least": each.v.min(initial=0), "most": each.v.max(initial=0)}

    parts = describe_parts(ordered, describe, kept := ordered.stay())
    first = first_places(parts, parts.count, kept)
    kind = integer_type(int(parts.least.min(initial=0)), int(parts.most.max(initial=0)))
    placed_ids = kept.map_by_machine(lambda machine, each: placed(first[machine], each.v.astype(kind)))
    (ids,) = folder.write([(kept.rows, placed_ids)])
    return IntegerIds(ids), ids


def _write_names(ordered: Table, folder: WorkFolder) -> tuple[Ids, np.ndarray]:
    def describe(each: Records) -> dict[str, np.integer]:
        return {"count": np.int64(len(each)), "bytes": np.char.str_len(each.name).sum(dtype=np.int64)}

    parts = describe_parts(ordered, describe, kept := ordered.stay())
    first, first_byte = (first_places(parts, counts, kept) for counts in (parts.count, parts.bytes))
    size = int(parts.bytes.sum())

    def text(machine: int, each: Records) -> Records:
        return placed(first_byte[machine], binary_buffers(from_fixed_width(each.name))[0].copy())

    def ends(machine: int, each: Records) -> Records:
        offsets = first_byte[machine] + np.cumsum(np.char.str_len(each.name))
        return placed(first[machine] + 1, offsets.astype(integer_type(0, size)))

    names, offsets, keys = folder.write(
        [
            (size, kept.map_by_machine(text, rows=size)),
            (kept.rows + 1, kept.map_by_machine(ends)),
            (kept.rows, kept.map_by_machine(lambda machine, each: placed(first[machine], each.v))),
        ]
    )
    return NamedIds(names, offsets), keys
