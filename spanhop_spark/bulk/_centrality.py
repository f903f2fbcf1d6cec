"""Closeness, harmonic centrality, eccentricity and sums of values, for every vertex of an index.

With samples, each vertex's sums over some random roots are scaled up to all vertices (Eppstein and Wang).
A small component might get no sample, so its vertices are worked out exactly. So are a few others, which
measure the error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from spanhop_spark.bulk._job import Job
from spanhop_spark.bulk._pair_jobs import may_have_fractions
from spanhop_spark.bulk._sum_jobs import (
    SumsOfPairs,
    SumsOverRoots,
    as_sums,
    plan_over_roots,
    with_a_new_hierarchy,
)
from spanhop_spark.common import Array, Records, salt, uniform
from spanhop_spark.index import Searcher
from spanhop_spark.paths import FARTHEST, FIRST_VALUE, HARMONIC, REACHED, TOTAL, Hierarchy, merge_sums
from spanhop_spark.store import SamplingError

COLUMNS = ("reached", "closeness", "harmonic", "eccentricity")
_CHECKED = 16  # The number of vertices that measure the error.
Run = Callable[[Job], Iterable[Records]]


@dataclass(frozen=True)
class Centrality:
    """Each array has an entry for each vertex."""

    columns: list[Array]  # The ``COLUMNS``, and then the sums of the values.
    mean_distance: float | None  # Over the pairs that count, if there are any.
    method: str
    error: SamplingError | None  # None if no samples were taken.
    has_samples_everywhere: bool  # Whether every vertex was worked out exactly, or reaches a sample.


@dataclass(frozen=True)
class _Sample:
    roots: Array
    checked: Array  # The vertices that are estimated, and worked out exactly too.
    exact: Array  # The vertices of the small components.

    @classmethod
    def of(cls, searcher: Searcher, samples: int, seed: int) -> _Sample | None:
        """None if all components are small."""
        components = searcher.graph.reach.components.values
        is_large = (np.bincount(components) > samples)[components]
        if not len(estimated := np.flatnonzero(is_large).astype(np.int32)):
            return None
        roots = _draw(estimated, samples, salt(seed, "samples"))
        return cls(roots, _draw(estimated, _CHECKED, salt(seed, "checked")), np.flatnonzero(~is_large))


class CentralityPlan:
    """The jobs of a centrality. The *main* one covers all vertices, or with samples the estimated ones."""

    def __init__(
        self, searcher: Searcher, within: float | None, values: Array, samples: int | None, seed: int
    ) -> None:
        """``values`` has a row for each vertex, and may have no columns."""
        self._searcher, self._values, self._vertices = searcher, values, searcher.graph.vertices
        self._radius = math.inf if within is None else within
        searcher.check_all()
        self._sample = _Sample.of(searcher, samples, seed) if samples else None
        self._exact_parts: list[Job] = []
        self._over_roots: SumsOverRoots | None = None  # If such a job could be the main one.
        self._main = self._plan_from(self._sample) if self._sample else self._plan_exactly()
        if self._sample and within is not None:
            by_source = self._by_source(np.arange(self._vertices))
            if by_source.seconds < self.seconds:
                self._main, self._sample, self._over_roots, self._exact_parts = by_source, None, None, []

    def _by_source(self, sources: Array) -> Job:
        return SumsOfPairs.plan(self._searcher, sources.astype(np.int32), self._radius, self._values)

    def _plan_exactly(self) -> Job:
        searcher, every = self._searcher, np.arange(self._vertices, dtype=np.int32)
        # Searches side by side round in a way of their own, which must not decide what is within a radius.
        may_round = searcher.method.rounds_otherwise or may_have_fractions(searcher)
        if not self._vertices or (may_round and self._radius < math.inf):
            return self._by_source(every)
        self._over_roots = plan_over_roots(searcher, every, self._radius, self._values)
        return min(self._by_source(every), self._over_roots, key=lambda job: job.seconds)

    def _plan_from(self, sample: _Sample) -> Job:
        self._exact_parts = [self._by_source(each) for each in (sample.exact, sample.checked) if len(each)]
        self._over_roots = plan_over_roots(self._searcher, sample.roots, self._radius, self._values)
        return self._over_roots

    @property
    def seconds(self) -> float:
        return sum(job.seconds for job in (self._main, *self._exact_parts))

    def consider_a_hierarchy(self, contract: Callable[[], Hierarchy | None]) -> None:
        """Switch to sweeps if a new hierarchy pays. ``contract`` makes it, if the graph has a good one."""
        # Sweeps would add up equal fractions in an order of their own, and so move the radius.
        moves_the_radius = self._radius < math.inf and self._searcher.graph.digraph.each_weight % 1
        if self._over_roots and (self._sample or not moves_the_radius):
            swept = with_a_new_hierarchy(self._over_roots, self._searcher, contract, self._main.seconds)
            self._main = swept or self._main

    def compute(self, run: Run, zeros: Callable[..., Array]) -> Centrality:
        """``run`` gives the rows of a job."""
        sums = self._merged([self._main], run, zeros)
        if (sample := self._sample) is None:
            sums[:, REACHED] -= 1  # A vertex does not count itself.
            return self._from_sums(sums, error=None, has_samples_everywhere=True)
        has_samples_everywhere = np.count_nonzero(sums[:, REACHED]) == self._vertices - len(sample.exact)
        self._scale_up(sums, sample)
        exact = self._merged(self._exact_parts, run, zeros)
        exact[:, REACHED] -= 1
        sums[sample.exact] = exact[sample.exact]
        error = self._error(sums[sample.checked], exact[sample.checked])
        return self._from_sums(sums, error, has_samples_everywhere)

    def _from_sums(
        self, sums: Array, error: SamplingError | None, has_samples_everywhere: bool
    ) -> Centrality:
        pairs, reached = float(sums[:, REACHED].sum()), np.rint(sums[:, REACHED]).astype(np.int64)
        columns = [reached, self._closeness(sums), sums[:, HARMONIC], sums[:, FARTHEST]]
        return Centrality(
            columns=[*columns, *sums.T[FIRST_VALUE:]],
            mean_distance=float(sums[:, TOTAL].sum()) / pairs if pairs else None,
            method=self._main.method,
            error=error,
            has_samples_everywhere=bool(has_samples_everywhere),
        )

    def _merged(self, jobs: list[Job], run: Run, zeros: Callable[..., Array]) -> Array:
        sums = zeros((self._vertices, FIRST_VALUE + self._values.shape[1]), np.float64)
        for job in jobs:
            for rows in run(job):
                merge_sums(sums, np.array(rows.vertex), as_sums(rows))
        return sums

    def _scale_up(self, sums: Array, sample: _Sample) -> None:
        """Scale sums over the other samples up to all other vertices. A vertex's own values are known."""
        samples, others = sample.roots, self._vertices - len(sample.exact) - 1
        sums[samples, REACHED] -= 1
        sums[samples, FIRST_VALUE:] -= self._values[samples]
        scales = np.full(self._vertices, others / len(samples))
        scales[samples] = others / max(len(samples) - 1, 1)
        for column in {*range(sums.shape[1])} - {FARTHEST}:
            sums[:, column] *= scales
        sums[:, FIRST_VALUE:] += self._values

    def _closeness(self, sums: Array) -> Array:
        """As in NetworkX: one over the mean distance, times the share of the vertices that are reached."""
        reached, total = sums[:, REACHED], sums[:, TOTAL]
        inverse_mean = np.divide(reached, total, out=np.zeros(len(sums)), where=total > 0)
        return inverse_mean * (reached / max(self._vertices - 1, 1))

    def _error(self, estimated: Array, exact: Array) -> SamplingError:
        def mean_error(estimates: Array, true: Array) -> float:
            errors = np.divide(np.abs(estimates - true), true, out=np.zeros(len(true)), where=true > 0)
            return float(errors.mean())

        closeness = mean_error(self._closeness(estimated), self._closeness(exact))
        return SamplingError(len(exact), closeness, mean_error(estimated[:, HARMONIC], exact[:, HARMONIC]))


def _draw(vertices: Array, count: int, key: np.uint64) -> Array:
    """A random choice of ``count`` of the vertices, in ascending order."""
    if count >= len(vertices):
        return vertices
    return np.sort(vertices[np.argpartition(uniform(vertices, key), count)[:count]])
