"""The one place where loops are compiled."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.typing as npt
from numba.core.registry import CPUDispatcher

from spanhop_spark.arrays._code_cache import CodeCache

Array = npt.NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
# Widens an integer inside a compiled loop, so that what it is passed to is compiled for one type alone.
as_int64 = cast(Callable[[Any], int], np.int64)


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code on disk where that is possible."""
    return _jit(function)


def compiled_in_place(function: Function) -> Function:
    """For a function that allocates nothing. Passing arrays then counts no references, which is costly."""
    return _jit(function, _nrt=False)


def compiled_inline(function: Function) -> Function:
    """As ``compiled_in_place``, for a step of a hot loop, to which passing many arrays would be slow."""
    return _jit(function, _nrt=False, forceinline=True)


def compiled_in_any_order(function: Function) -> Function:
    """As ``compiled_in_place``, but a sum of doubles may be regrouped, so that several are added at once."""
    return _jit(function, _nrt=False, fastmath={"reassoc"})


def for_these_types(function: Function, *arguments: Any) -> Function:
    """A compiled function's code for arguments of exactly these types, which it then does not check.

    Working out the types of a dozen arrays takes several microseconds, which is more than some calls do.
    """
    dispatcher: Any = function
    return cast(Function, dispatcher.compile(tuple(map(numba.typeof, arguments))))


class _Inner(CPUDispatcher):
    """A function as other compiled code calls it."""

    def get_call_template(self, arguments: Sequence[Any], keywords: Any) -> Any:
        """Numba would compile it anew for each constant that it is called with."""
        plain_keywords = {name: numba.types.unliteral(kind) for name, kind in keywords.items()}
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), plain_keywords)


class _Outer(CPUDispatcher):
    """A function as Python calls it.

    That takes a wrapper which converts each array, and is often slower to compile than the function itself.
    So compiled code calls the ``inner`` one, which has no wrapper.
    """

    inner: _Inner

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self.inner)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A worker imports the function by its name.

        Numba would pickle a copy, which misses the code cache, and in a way that is not safe in threads.
        """
        return self.py_func.__qualname__


def _jit(function: Function, **options: Any) -> Function:
    options |= {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    outer = _cached(_Outer, function, options)
    outer.inner = _cached(_Inner, function, options | {"no_cpython_wrapper": True})
    return cast(Function, outer)


def _cached(kind: type, function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    dispatcher = kind(function, locals={}, targetoptions=dict(options))
    with suppress(RuntimeError, OSError):  # There is no folder to keep it in.
        dispatcher._cache = CodeCache(function, options)
    return dispatcher
