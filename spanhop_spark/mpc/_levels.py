"""Nested random sets V = A_0 ⊇ A_1 ⊇ ..., which any machine can tell from a vertex's id."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from spanhop_spark._compiled import Array
from spanhop_spark.mpc._hashing import uniform

Rank = Callable[[Array], Array]  # The last set that each vertex is in.


def ranks_for(degrees: Sequence[float], step: np.uint64) -> Rank:
    """A vertex of A_i is in A_(i+1) with probability ``1 / degrees[i]``."""
    thresholds = -1 / np.cumprod(degrees)
    return lambda ids: np.searchsorted(thresholds, -uniform(ids, step)).astype(np.int8)


def until_few(vertices: int, degree: Callable[[int], float], most: float) -> list[float]:
    """``degree(0), degree(1), ...``, each at most ``most``, until the last set expects no more than that."""
    degrees: list[float] = []
    left, most = float(vertices), max(most, 2)
    while left > most:
        is_rising = not degrees or degrees[-1] < most
        degrees.append(min(max(degree(min(len(degrees), 8)), 2), most) if is_rising else most)
        left /= degrees[-1]
    return degrees


def squaring(first: float) -> Callable[[int], float]:
    """n^(2^i / κ) / 2^(2^i - 1), given n^(1 / κ). The sets' sizes times these halve from level to level."""
    return lambda i: 2 * (first / 2) ** 2**i
