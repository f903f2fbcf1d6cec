"""A hint to glibc's allocator. Elsewhere it does nothing.

The hint changes a process for good, so it is never given in a library caller's process.
"""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # The parameters of ``mallopt``, from malloc.h.
_is_allowed = False


def allow_tuning_the_allocator() -> None:
    """Say that this process is the command's, or a Python worker of Spark's."""
    global _is_allowed
    _is_allowed = True


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Keep freed memory for the next array. Mapping each large array afresh costs a fifth of a long run."""
    libc: Any = ctypes.CDLL(None) if _is_allowed and sys.platform == "linux" else None
    if not hasattr(libc, "malloc_trim"):
        yield
        return
    libc.mallopt(_MMAP_MAX, 0)
    libc.mallopt(_TRIM_THRESHOLD, -1)
    try:
        yield
    finally:
        # The values to which glibc adjusts itself in a process that uses large arrays.
        libc.mallopt(_MMAP_MAX, 2**16)
        libc.mallopt(_MMAP_THRESHOLD, 2**25)
        libc.mallopt(_TRIM_THRESHOLD, 2**26)
        libc.malloc_trim(0)
