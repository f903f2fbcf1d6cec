"""A file that is mapped for queries, and how much of it the system reads at a time."""

from __future__ import annotations

import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

_PAGES_FOR_A_PAIR = 64  # About what a search for one pair touches.


class MappedFile:
    """A query needs a page here and a page there. Left alone, the system would read many around each."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        with open(path, "rb") as file:
            self._mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self.content = np.frombuffer(self._mapping, np.uint8)
        self._advise("MADV_RANDOM")

    @contextmanager
    def reading_ahead(self) -> Iterator[None]:
        """Let the system read ahead, for work that will read most of the file."""
        self._advise("MADV_NORMAL")
        try:
            yield
        finally:
            self._advise("MADV_RANDOM")

    def is_mostly_read_by(self, pairs: int) -> bool:
        """Whether searches for so many pairs touch most of the file, and it could all stay in memory."""
        pages = len(self.content) // mmap.PAGESIZE
        with suppress(AttributeError, ValueError, OSError):
            return pages < min(_PAGES_FOR_A_PAIR * pairs, os.sysconf("SC_PHYS_PAGES") // 2)
        return False

    def _advise(self, advice: str) -> None:
        with suppress(AttributeError, OSError):  # Not every system takes it.
            self._mapping.madvise(getattr(mmap, advice))
