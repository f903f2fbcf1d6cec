"""A value for the executors, whose large arrays are in files that all workers of an executor map."""

from __future__ import annotations

import functools
import io
import mmap
import pickle
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from spanhop_spark.arrays import Array

Value = TypeVar("Value")
# Where a worker finds an array: a function that gives the file's path, and the array's first byte in it.
Address = tuple[Callable[[], str], int]


class Shared(Generic[Value]):
    """A ``value`` that kernels may refer to and read. Its files last for as long as this object does."""

    def __init__(self, value: Value, pickled: bytes = b"", files: object = None) -> None:
        self.value, self._pickled = value, pickled
        self.files = files  # The files stay for as long as something refers to this.

    def __reduce__(self) -> tuple[Any, ...]:
        return _on_a_worker, (self._pickled,)


def pickled_with_addresses(value: Any, address_of: Callable[[Array], Address | None]) -> bytes:
    """An array that has no address goes into the pickle itself."""

    class Pickler(pickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, np.ndarray) and (address := address_of(item)):
                return _mapped, (*address, item.shape, item.dtype)
            return NotImplemented

    Pickler(content := io.BytesIO(), protocol=5).dump(value)
    return content.getvalue()


@functools.lru_cache(maxsize=3)
def _on_a_worker(pickled: bytes) -> Shared[Any]:
    """The next task finds the last few values mapped already, and need not fault their pages in again."""
    return Shared(pickle.loads(pickled), pickled)


def _mapped(find: Callable[[], str], offset: int, shape: tuple[int, ...], dtype: np.dtype) -> Array:
    with open(find(), "rb") as file:
        return np.ndarray(shape, dtype, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), offset)
