"""Arrays of any numeric type, for loops that are compiled once: choosing the type, reading and prefetching.

An index stores each array in the narrowest type that is exact. Numba would compile every search anew for each
combination of those types, which takes many seconds. So a loop gets the bytes and a code for their type, and
reads an item through one of the functions here. The branch on the code always goes the same way, and costs
next to nothing.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spanhop_spark.arrays._compiled import Array, as_int64, compiled_in_place

# The last four bits of a code are the bytes that an item takes.
_U1, _U2, _U4, _I8, _I4, _F4, _F8 = 0x01, 0x02, 0x04, 0x08, 0x14, 0x24, 0x28
_REPEATED = 0x30  # One double stands for every item.
_TYPES = {_U1: "u1", _U2: "u2", _U4: "u4", _I8: "i8", _I4: "i4", _F4: "f4", _F8: "f8", _REPEATED: "f8"}
_CODES = {np.dtype(name): code for code, name in _TYPES.items() if code != _REPEATED}
_INTEGER_TYPES = tuple(map(np.dtype, ("u1", "u2", "u4", "i4", "i8")))
_REAL_TYPES = tuple(map(np.dtype, ("u1", "u2", "f4", "u4", "f8")))
_FIRST_LOOK = 64  # Values. They rule out most types that do not fit.
_CACHE_LINE = 64


class AnyArray(NamedTuple):
    bytes: Array
    code: int

    @classmethod
    def of(cls, array: Array) -> AnyArray:
        """A view of a contiguous array. Its rows follow each other, if it has several dimensions."""
        return cls(read_only(array.reshape(-1).view(np.uint8)), _CODES[array.dtype])

    @classmethod
    def repeating(cls, value: float) -> AnyArray:
        return cls.of(np.array([value], np.float64))._replace(code=_REPEATED)

    @property
    def is_repeated(self) -> bool:
        return self.code == _REPEATED

    @property
    def values(self) -> Array:
        """The items as a NumPy array of the stored type. A repeated value comes once."""
        return self.bytes.view(_TYPES[self.code])


def read_only(array: Array) -> Array:
    """A view with the type of a mapped file, so that each loop is compiled once for both."""
    view = array.view()
    view.flags.writeable = False
    return view


@compiled_in_place
def item_bytes(array: AnyArray) -> int:
    return array.code & 0x0F


def _vertex_at(_typing: Any, array: Any, index: Any) -> Any:
    """A vertex's number. It is unsigned, so Numba tests no sign when it serves as an index."""
    return types.uint32(array, index), _reader(_U4, _U2, _U1)


def _integer_at(_typing: Any, array: Any, index: Any) -> Any:
    return types.int64(array, index), _reader(_U4, _I8, _U2, _U1, _I4)


def _real_at(_typing: Any, array: Any, index: Any) -> Any:
    return types.float64(array, index), _reader(_F8, _REPEATED, _U1, _U2, _F4, _U4)


def _reader(*codes: int) -> Any:
    """What generates the machine code for ``array[index]``. It tries the codes in this order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        content, code = cgutils.unpack_tuple(builder, arguments[0])
        data = context.make_array(signature.args[0][0])(context, builder, content).data
        index = context.cast(builder, arguments[1], signature.args[1], types.int64)
        result = cgutils.alloca_once(builder, context.get_value_type(signature.return_type))

        def read_as(own: int) -> None:
            kind = numba.from_dtype(np.dtype(_TYPES[own]))
            first = builder.bitcast(data, context.get_data_type(kind).as_pointer())
            item = builder.load(first if own == _REPEATED else builder.gep(first, [index]))
            builder.store(context.cast(builder, item, kind, signature.return_type), result)

        def choose(first: int, *others: int) -> None:
            if not others:
                return read_as(first)
            with builder.if_else(builder.icmp_signed("==", code, code.type(first))) as (then, otherwise):
                with then:
                    read_as(first)
                with otherwise:
                    choose(*others)

        choose(*codes)
        return builder.load(result)

    return generate


# Each is called as ``vertex_at(array, index)``, in compiled code alone.
vertex_at: Any = intrinsic(_vertex_at)
integer_at: Any = intrinsic(_integer_at)
real_at: Any = intrinsic(_real_at)


def integer_type(least: int, most: int) -> np.dtype:
    return next(kind for kind in _INTEGER_TYPES if np.iinfo(kind).min <= least and most <= np.iinfo(kind).max)


def types_that_hold(values: Array) -> int:
    """A set of types, as bits. The ``&`` of several sets has the types that hold the values of all."""

    def holds(kind: np.dtype, part: Array) -> bool:
        with np.errstate(invalid="ignore", over="ignore"):
            return kind == part.dtype or np.array_equal(part.astype(kind), part)

    if len(values) and values.min() == values.max():
        values = values[:1]
    fitting = (holds(kind, values[:_FIRST_LOOK]) and holds(kind, values) for kind in _REAL_TYPES)
    return sum(fits << bit for bit, fits in enumerate(fitting))


def narrowest_among(types: int) -> np.dtype:
    """The narrowest type in a set that ``types_that_hold`` gave."""
    return next(kind for bit, kind in enumerate(_REAL_TYPES) if types >> bit & 1)


def in_narrowest_type(values: Array) -> Array:
    return values.astype(narrowest_among(types_that_hold(values)), copy=False)


@intrinsic
def _prefetch_address(_typing: Any, _address: Any) -> Any:
    """A hint that memory will soon be read, which Numba does not offer."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        # For reading, into every level of the cache, as data.
        builder.call(function, [builder.inttoptr(arguments[0], pointer), number(0), number(3), number(1)])

    return types.void(types.int64), generate


@compiled_in_place
def prefetch(array: Array, first: int, end: int) -> None:
    """Prefetch the rows from ``first`` up to ``end``. Nothing is read, so they need not exist."""
    start = as_int64(array.ctypes.data)
    for address in range(
        (start + first * array.strides[0]) & -_CACHE_LINE, start + end * array.strides[0], _CACHE_LINE
    ):
        _prefetch_address(address)  # type: ignore[call-arg]  # Numba supplies the first argument.


@compiled_in_place
def prefetch_items(array: AnyArray, first: int, end: int) -> None:
    prefetch(array.bytes, first * item_bytes(array), end * item_bytes(array))
