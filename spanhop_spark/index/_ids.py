"""From the user's ids to vertex numbers and back, by binary search in the mapped arrays."""

from __future__ import annotations

import bisect
from typing import TYPE_CHECKING, Any

import numpy as np

from spanhop_spark.common import Array, Id, as_int64, as_integer, as_name, compiled_in_place

if TYPE_CHECKING:
    import pyarrow as pa

UNKNOWN = -1


class IntegerIds:
    def __init__(self, ids: Array) -> None:
        self._ids, self._view = ids, ids.data  # Python reads a single item of the view faster.

    def find(self, vertex: Any) -> int:
        if type(vertex) is not int:
            vertex = as_integer(vertex)
        ids = self._view
        if vertex is None or not ids:
            return UNKNOWN
        at = vertex - ids[0]  # Right if the ids have no gaps.
        if not (0 <= at < len(ids) and ids[at] == vertex):
            at = bisect.bisect_left(ids, vertex, hi=len(ids) - 1)
        return at if ids[at] == vertex else UNKNOWN

    def find_all(self, vertices: pa.Array) -> Array:
        import pyarrow as pa

        from spanhop_spark.text import parse_whole_numbers, whole_floats

        if pa.types.is_signed_integer(vertices.type):
            values, valid = vertices.fill_null(0).to_numpy().astype(np.int64), np.array(vertices.is_valid())
        elif pa.types.is_floating(vertices.type):
            values, valid = whole_floats(vertices)
        else:
            values, valid = parse_whole_numbers(_as_text(vertices))
        _replace_by_positions(self._ids, values)
        return np.where(valid, values, UNKNOWN)

    def id_of(self, number: int) -> Id:
        return self._ids.item(number)

    def to_arrow(self) -> pa.Array:
        import pyarrow as pa

        return pa.array(self._ids)


class NamedIds:
    def __init__(self, names: Array, offsets: Array) -> None:
        self._names, self._offsets = names, offsets

    def find(self, vertex: Any) -> int:
        name = as_name(vertex)
        return UNKNOWN if name is None else _find(self._names, self._offsets, np.frombuffer(name, np.uint8))

    def find_all(self, vertices: pa.Array) -> Array:
        import pyarrow as pa

        from spanhop_spark.common import binary_buffers

        found = np.full(len(vertices), UNKNOWN)
        if not pa.types.is_floating(vertices.type):
            wanted = binary_buffers(_as_text(vertices))
            _find_each(self._names, self._offsets, *wanted, found)
        return found

    def id_of(self, number: int) -> Id:
        return self._names[self._offsets[number] : self._offsets[number + 1]].tobytes().decode()

    def to_arrow(self) -> pa.Array:
        from spanhop_spark.common import from_buffers

        return from_buffers(self._names, self._offsets)


def ids_in(arrays: dict[str, Array]) -> IntegerIds | NamedIds:
    return IntegerIds(arrays["ids"]) if "ids" in arrays else NamedIds(arrays["names"], arrays["name_offsets"])


def _as_text(vertices: pa.Array) -> pa.Array:
    """A null becomes the empty text, which is no id. So does a decimal that is not whole."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_decimal(vertices.type):
        whole = vertices.cast(pa.decimal256(76, 0), safe=False)
        vertices = pc.if_else(pc.equal(whole.cast(vertices.type), vertices), whole, None)
    return vertices.cast(pa.large_string()).fill_null("")


@compiled_in_place
def position_in(ascending: Array, value: int) -> int:
    if not len(ascending):
        return UNKNOWN
    at, size = value - ascending[0], len(ascending)  # Right if there are no gaps.
    if not (0 <= at < size and ascending[at] == value):
        at = 0
        while size > 1:
            half = size >> 1
            at, size = at + half * (ascending[at + half] <= value), size - half
    return at if ascending[at] == value else UNKNOWN


@compiled_in_place
def _replace_by_positions(ids: Array, values: Array) -> None:
    for i in range(len(values)):
        values[i] = position_in(ids, values[i])


@compiled_in_place
def _find(names: Array, offsets: Array, text: Array) -> int:
    low, high = 0, len(offsets) - 1
    while low < high:
        middle = (low + high) >> 1
        # A slice stays in bounds even if the offsets are damaged.
        name = names[offsets[middle] : offsets[middle + 1]]
        difference = len(name) - len(text)
        for i in range(min(len(name), len(text))):
            if name[i] != text[i]:
                difference = as_int64(name[i]) - as_int64(text[i])
                break
        if not difference:
            return middle
        low, high = (middle + 1, high) if difference < 0 else (low, middle)
    return UNKNOWN


@compiled_in_place
def _find_each(names: Array, offsets: Array, data: Array, starts: Array, found: Array) -> None:
    for i in range(len(found)):
        found[i] = _find(names, offsets, data[starts[i] : starts[i + 1]])
