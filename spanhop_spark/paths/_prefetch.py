"""A hint that memory will soon be read, which Numba does not offer."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from spanhop_spark.common import AnyArray, Array, as_int64, compiled_in_place, item_bytes

_CACHE_LINE = 64


@intrinsic
def _prefetch_address(_typing: Any, _address: Any) -> Any:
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
