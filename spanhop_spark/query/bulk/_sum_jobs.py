"""The ways of adding up distances. Each gives rows of a ``vertex`` and some sums, which are to be merged."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records, concatenate
from spanhop_spark.common import TUNING
from spanhop_spark.graph import scratch_zeros
from spanhop_spark.query.bulk._pair_jobs import Job, PairJob
from spanhop_spark.query.bulk._pair_plans import plan_pairs
from spanhop_spark.search import Method, Summing, WayToSum, sums_of_pairs

# A part that gives sums works this many seconds for each of its rows, at least and at most.
_LEAST_WORK, _MOST_WORK = 1e-6, 1e-4
_USUAL_PARTS = 64


def as_sums(rows: Records) -> Array:
    return np.column_stack(rows.columns(rows.names[1:]))


def _as_rows(vertices: Array, sums: Array) -> Records:
    return Records(vertex=vertices, **{f"sum{i}": column.copy() for i, column in enumerate(sums.T)})


@dataclass(frozen=True)
class SumsOfPairs(Job):
    """The sums of some sources over some targets, from the rows of their pairs."""

    pairs: PairJob
    summing: Summing

    @classmethod
    def plan(cls, method: Method, sources: Array, targets: Array, summing: Summing) -> SumsOfPairs:
        pairs = plan_pairs(
            method, sources.astype(np.int32), targets.astype(np.int32), summing.radius, nearest=None
        )
        return cls(pairs.name, pairs.seconds, len(sources), pairs, summing)

    @property
    def parts(self) -> int:
        return self.pairs.parts

    def run(self, method: Method, part: int) -> Iterator[Records]:
        if sums := [_as_rows(*sums_of_pairs(rows, self.summing)) for rows in self.pairs.run(method, part)]:
            yield concatenate(sums)


@dataclass(frozen=True)
class SumsOverRoots(Job):
    """Every vertex's sums over some roots, by searches from the roots against the edges."""

    roots: Array
    step: int  # Roots to a part.
    summing: Summing
    way: WayToSum

    @property
    def parts(self) -> int:
        return math.ceil(len(self.roots) / self.step)

    def run(self, method: Method, part: int) -> Iterator[Records]:
        method.stored.check_all()
        roots = self.roots[part * self.step : (part + 1) * self.step]
        sums = self.way.run(method, roots, self.summing, scratch_zeros)
        for first in range(0, len(sums), TUNING.result_rows_at_a_time):
            some = sums[first : first + TUNING.result_rows_at_a_time]
            yield _as_rows(np.arange(first, first + len(some), dtype=np.int32), some)


def plan_over_roots(method: Method, roots: Array, summing: Summing) -> SumsOverRoots:
    """The quickest way with what the index has."""
    ways = method.ways_to_sum(roots, summing.radius, TUNING.scratch_bytes)
    way, vertices = min(ways, key=lambda way: way.seconds_each), method.graph.vertices
    seconds = way.seconds_each * len(roots)
    step = way.together * max(
        round(seconds_for_a_part(seconds, vertices) / way.seconds_each / way.together), 1
    )
    return SumsOverRoots(
        way.name, seconds, vertices * math.ceil(len(roots) / step), roots, step, summing, way
    )


def seconds_for_a_part(seconds: float, rows_each: int) -> float:
    """For a job of so many ``seconds``, of which every part gives that many rows."""
    return min(max(seconds / _USUAL_PARTS, _LEAST_WORK * rows_each), _MOST_WORK * rows_each)
