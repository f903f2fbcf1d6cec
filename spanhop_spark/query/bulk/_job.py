"""What all bulk queries have in common."""

from __future__ import annotations

import math
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array, Records
from spanhop_spark.common import TUNING
from spanhop_spark.search import Method
from spanhop_spark.store import reserve

SECONDS_FOR_A_PART = 0.2


@dataclass(frozen=True)
class Job(ABC):
    """A plan depends on the index and the query alone, so every engine gives the same rows."""

    name: str  # In words, for the summary.
    seconds: float  # An estimate, for one core.
    rows: int  # An estimate too, unless the job says otherwise.

    @property
    @abstractmethod
    def parts(self) -> int: ...

    @abstractmethod
    def run(self, method: Method, part: int) -> Iterator[Records]:
        """The rows of one part, a few at a time, on one thread."""


def cuts_for(items: int, step: int) -> Array:
    """Where parts of ``step`` items start, and where the last one ends."""
    return np.append(np.arange(0, items, max(step, 1)), items)


def scratch_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """As ``np.zeros``. A large array is in a mapped file, which goes when the array does."""
    if (size := math.prod(shape) * np.dtype(dtype).itemsize) <= TUNING.scratch_bytes:
        return np.zeros(shape, dtype)
    with tempfile.TemporaryDirectory(prefix="spanhop-") as folder:
        reserve(path := Path(folder, "scratch"), size, "the scratch space of a search")
        return np.asarray(np.memmap(path, dtype, "r+", shape=shape))
