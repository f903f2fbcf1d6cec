"""From the user's ids to vertex numbers and back. An integer and a name may each be spelled as the other."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from spanhop_spark.arrays import (
    AnyArray,
    Array,
    as_int64,
    compiled,
    compiled_in_place,
    integer_at,
    item_bytes,
    read_only,
)

if TYPE_CHECKING:
    import pyarrow as pa


import numbers
import re
from decimal import Decimal

UNKNOWN = -1
_CHUNK = 2**19  # Ids.
Id = int | str


class IntegerIds:
    are_names = False

    def __init__(self, ids: Array) -> None:
        self._ids, self._view = ids, ids.data  # Python reads a single item of the view faster.

    def __len__(self) -> int:
        return len(self._ids)

    def arrays(self) -> dict[str, Array]:
        return {"ids": self._ids}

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

    def count_below(self, vertex: Any) -> int:
        """How many ids come before this one, which need not be among them."""
        value = as_integer(vertex)
        return 0 if value is None else bisect.bisect_left(self._view, value)

    def find_all(self, vertices: pa.Array) -> Array:
        values, valid = integers_among(vertices)
        _replace_by_positions(AnyArray.of(self._ids), values)
        return np.where(valid, values, UNKNOWN)

    def id_of(self, number: int) -> Id:
        return self._ids.item(number)

    def take(self, numbers: Array) -> pa.Array:
        """The ids of these vertices, as 64-bit integers."""
        import pyarrow as pa

        return pa.array(self._ids[numbers].astype(np.int64, copy=False))


class NamedIds:
    are_names = True

    def __init__(self, names: Array, offsets: Array) -> None:
        self._names, self._offsets = read_only(names), AnyArray.of(offsets)

    def __len__(self) -> int:
        return len(self._offsets.values) - 1

    def arrays(self) -> dict[str, Array]:
        return {"name_offsets": self._offsets.values, "names": self._names}

    def find(self, vertex: Any) -> int:
        return max(self._search(vertex), UNKNOWN)

    def count_below(self, vertex: Any) -> int:
        """How many ids come before this one, which need not be among them."""
        at = self._search(vertex)
        return at if at >= 0 else ~at

    def _search(self, vertex: Any) -> int:
        name = as_name(vertex)
        return UNKNOWN if name is None else _search(self._names, self._offsets, np.frombuffer(name, np.uint8))

    def find_all(self, vertices: pa.Array) -> Array:
        import pyarrow as pa

        from spanhop_spark.arrays.arrow import binary_buffers

        found = np.full(len(vertices), UNKNOWN)
        if not pa.types.is_floating(vertices.type):
            wanted = binary_buffers(_as_text(vertices))
            _find_each(self._names, self._offsets, *wanted, found)
        return found

    def id_of(self, number: int) -> Id:
        first, end = self._offsets.values[number : int(number) + 2]
        return self._names[first:end].tobytes().decode()

    def take(self, numbers: Array) -> pa.Array:
        """The ids of these vertices, as large strings."""
        from spanhop_spark.arrays.arrow import from_buffers

        return from_buffers(*_take(self._names, self._offsets, np.require(numbers, np.int64, ["C", "W"])))


Ids = IntegerIds | NamedIds


def ids_in(arrays: Mapping[str, Array]) -> Ids:
    return IntegerIds(arrays["ids"]) if "ids" in arrays else NamedIds(arrays["names"], arrays["name_offsets"])


def id_chunks(ids: Ids) -> Iterator[pa.Array]:
    """All ids in order, a few at a time."""
    return (ids.take(np.arange(first, min(first + _CHUNK, len(ids)))) for first in range(0, len(ids), _CHUNK))


def integers_among(vertices: pa.Array) -> tuple[Array, Array]:
    """The integers that ids of any type stand for, and which ids stand for one."""
    import pyarrow as pa

    from spanhop_spark.text import parse_whole_numbers, whole_floats

    if pa.types.is_signed_integer(vertices.type):
        return vertices.fill_null(0).to_numpy().astype(np.int64), np.array(vertices.is_valid())
    if pa.types.is_floating(vertices.type):
        return whole_floats(vertices)
    return parse_whole_numbers(_as_text(vertices))


def _as_text(vertices: pa.Array) -> pa.Array:
    """A null becomes the empty text, which is no id. So does a decimal that is not whole."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from spanhop_spark.arrays.arrow import is_uuid, uuids_as_text

    if is_uuid(vertices.type):
        vertices = uuids_as_text(vertices)
    if pa.types.is_decimal(vertices.type):
        whole = vertices.cast(pa.decimal256(76, 0), safe=False)
        vertices = pc.if_else(pc.equal(whole.cast(vertices.type), vertices), whole, None)
    return vertices.cast(pa.large_string()).fill_null("")


@compiled_in_place
def position_in(ascending: AnyArray, value: int) -> int:
    size = len(ascending.bytes) // item_bytes(ascending)
    if not size:
        return UNKNOWN
    at = value - integer_at(ascending, 0)  # Right if there are no gaps.
    if not (0 <= at < size and integer_at(ascending, at) == value):
        at = 0
        while size > 1:
            half = size >> 1
            at, size = at + half * (integer_at(ascending, at + half) <= value), size - half
    return at if integer_at(ascending, at) == value else UNKNOWN


@compiled_in_place
def _replace_by_positions(ids: AnyArray, values: Array) -> None:
    for i in range(len(values)):
        values[i] = position_in(ids, values[i])


@compiled
def _name_at(names: Array, offsets: AnyArray, number: int) -> Array:
    """A slice stays in bounds even if the offsets are damaged."""
    return names[integer_at(offsets, number) : integer_at(offsets, number + 1)]


@compiled_in_place
def _search(names: Array, offsets: AnyArray, text: Array) -> int:
    """The name's number; or if it is absent, ``~n``, where n names come before it."""
    low, high = 0, len(offsets.bytes) // item_bytes(offsets) - 1
    while low < high:
        middle = (low + high) >> 1
        name = names[integer_at(offsets, middle) : integer_at(offsets, middle + 1)]
        difference = len(name) - len(text)
        for i in range(min(len(name), len(text))):
            if name[i] != text[i]:
                difference = as_int64(name[i]) - as_int64(text[i])
                break
        if not difference:
            return middle
        low, high = (middle + 1, high) if difference < 0 else (low, middle)
    return ~low


@compiled_in_place
def _find_each(names: Array, offsets: AnyArray, data: Array, starts: Array, found: Array) -> None:
    for i in range(len(found)):
        found[i] = max(_search(names, offsets, data[starts[i] : starts[i + 1]]), UNKNOWN)


@compiled
def _take(names: Array, offsets: AnyArray, numbers: Array) -> tuple[Array, Array]:
    starts = np.zeros(len(numbers) + 1, np.int64)
    for i, number in enumerate(numbers):
        starts[i + 1] = starts[i] + len(_name_at(names, offsets, number))
    data = np.empty(starts[-1], np.uint8)
    for i, number in enumerate(numbers):
        for at, byte in enumerate(_name_at(names, offsets, number)):
            data[starts[i] + at] = byte
    return data, starts


def as_integer(vertex: Any) -> int | None:
    """An integer may come as the text that spells it, or as a float that is surely exact."""
    if isinstance(vertex, str) and re.fullmatch(
        r"-?(0|[1-9][0-9]*)(\.0+|(\.[0-9]+)?[eE][+-]?[0-9]{1,3})", vertex
    ):
        vertex = float(vertex)
    spelled = isinstance(vertex, str) and re.fullmatch(r"0|-?[1-9][0-9]{0,18}", vertex)
    whole = isinstance(vertex, float) and vertex.is_integer() and abs(vertex) < 2**53
    return int(vertex) if spelled or whole or _is_integer(vertex) else None


def as_name(vertex: Any) -> bytes | None:
    """An integer or a UUID stands for the text that spells it."""
    if type(vertex).__module__ == "uuid":
        vertex = str(vertex)
    if not (isinstance(vertex, str) or _is_integer(vertex)):
        return None
    try:  # Under a locale that is not UTF-8, an argument's bytes arrive as escapes.
        return (vertex if isinstance(vertex, str) else str(int(vertex))).encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return None


def _is_integer(value: Any) -> bool:
    if isinstance(value, Decimal):
        return value.is_finite() and value == value.to_integral_value()
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)
