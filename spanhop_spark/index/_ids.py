"""From the user's ids to vertex numbers and back, by binary search in the mapped arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from spanhop_spark.common import Array, Id, as_int64, as_integer, as_name, compiled_in_place

if TYPE_CHECKING:
    import pyarrow as pa

UNKNOWN = -1


class IntegerIds:
    def __init__(self, ids: Array) -> None:
        self._ids = ids

    def find(self, vertex: Any) -> int:
        if type(vertex) is not int:
            vertex = as_integer(vertex)
        if vertex is None or not -(2**63) <= vertex < 2**63:
            return UNKNOWN
        at = int(self._ids.searchsorted(vertex))
        return at if at < len(self._ids) and self._ids.item(at) == vertex else UNKNOWN

    def find_all(self, vertices: pa.Array) -> Array:
        import pyarrow as pa

        from spanhop_spark.text import parse_integers

        if pa.types.is_signed_integer(vertices.type):
            values, valid = vertices.fill_null(0).to_numpy().astype(np.int64), np.array(vertices.is_valid())
        elif pa.types.is_floating(vertices.type):
            floats = vertices.to_numpy(zero_copy_only=False)
            valid = (np.abs(floats) < 2 ** (np.finfo(floats.dtype).nmant + 1)) & (floats == np.round(floats))
            values = np.where(valid, floats, 0).astype(np.int64)
        else:
            values, valid = parse_integers(vertices.cast(pa.large_string()).fill_null(""))
        if not len(self._ids):
            return np.full(len(values), UNKNOWN)
        at = np.minimum(self._ids.searchsorted(values), len(self._ids) - 1)
        return np.where(valid & (self._ids[at] == values), at, UNKNOWN)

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
            wanted = binary_buffers(vertices.cast(pa.large_string()).fill_null(""))
            _find_each(self._names, self._offsets, *wanted, found)
        return found

    def id_of(self, number: int) -> Id:
        return self._names[self._offsets[number] : self._offsets[number + 1]].tobytes().decode()

    def to_arrow(self) -> pa.Array:
        from spanhop_spark.common import from_buffers

        return from_buffers(self._names, self._offsets)


def ids_in(arrays: dict[str, Array]) -> IntegerIds | NamedIds:
    return IntegerIds(arrays["ids"]) if "ids" in arrays else NamedIds(arrays["names"], arrays["name_offsets"])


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
