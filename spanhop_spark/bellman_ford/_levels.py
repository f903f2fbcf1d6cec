"""Nested random sets V = A_0 ⊇ A_1 ⊇ ..., which any machine can tell from a vertex's id."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from spanhop_spark.arrays import Array, Records, salt, uniform
from spanhop_spark.rounds import Graph

Rank = Callable[[Array], Array]  # The last set that each vertex is in.


def _ranks(degrees: Sequence[float], step: np.uint64) -> Rank:
    """A vertex of A_i is in A_(i+1) with probability ``1 / degrees[i]``."""
    thresholds = -1 / np.cumprod(degrees)
    return lambda ids: np.searchsorted(thresholds, -uniform(ids, step)).astype(np.int8)


def sample_ranks(graph: Graph, degrees: Sequence[float], *step: object) -> Rank:
    """Draw the sets, again and again until the last is no smaller than its median.

    With a smaller last set, the roots of the set before would reach too far.
    """
    least = math.floor(graph.vertex_count / math.prod(degrees))
    for draw in itertools.count():
        rank = _ranks(degrees, salt(*step, draw))
        last = graph.vertices().tally(functools.partial(_count, rank, len(degrees)))
        with graph.half_edges.machines.step("sample the sets"):
            graph.half_edges.machines.run(last)
        if last["count"] >= least:
            break
    return rank


def _count(rank: Rank, wanted: int, vertices: Records) -> dict[str, int]:
    return {"count": int(np.count_nonzero(rank(vertices.v) == wanted))}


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
