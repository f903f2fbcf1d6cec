"""What work on a whole graph may use."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spanhop_spark.common import Array, cores


@dataclass(frozen=True)
class Resources:
    memory: int  # Bytes, for the arrays that searches keep by vertex.
    zeros: Callable[..., Array]  # As ``np.zeros``, for all larger results. It may put them in mapped files.

    def threads(self, bytes_each: int) -> int:
        return max(1, min(cores(), self.memory // max(bytes_each, 1)))


IN_MEMORY = Resources(sys.maxsize, np.zeros)
