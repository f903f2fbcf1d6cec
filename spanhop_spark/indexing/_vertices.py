"""Numbering the vertices: sort them by id, and write each machine's after those of the ones before."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanhop_spark.common import Records, binary_buffers, from_fixed_width, integer_type
from spanhop_spark.engine import Shared, WorkFolder
from spanhop_spark.index import Ids, IntegerIds, NamedIds
from spanhop_spark.indexing._numbering import Numbering
from spanhop_spark.indexing._parts import describe_parts, first_places, placed
from spanhop_spark.rounds import Table, least_cap, sort_table

_ROOM = 48  # For a vertex: its key, and the records that place it and its offset in the arrays.
_ROOM_FOR_A_BYTE = 10  # For each byte of a name: itself, and the record that places it.
_ROOM_FOR_A_HALF_EDGE = 128  # Far more than one needs, so that the driver can hear from every machine.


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
