"""Closeness, harmonic centrality, eccentricity and sums of values, for every vertex of an index.

With samples, each vertex's sums over some random roots are scaled up to its component (Eppstein and Wang).
The vertices of a small component are worked out exactly. So are a few others, which measure the error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records, places_in_runs, salt, uniform
from spanhop_spark.query.bulk._pair_jobs import Job
from spanhop_spark.query.bulk._sum_jobs import SumsOfPairs, as_sums, plan_over_roots
from spanhop_spark.search import (
    FARTHEST,
    FIRST_VALUE,
    HARMONIC,
    REACHED,
    TOTAL,
    Decay,
    Method,
    Summing,
    Zeros,
    merge_sums,
)

_CHECKED = 16  # The number of vertices that measure the error.
COLUMNS = ("reached", "closeness", "harmonic", "eccentricity")
_WIDE = 1 / 8  # The share of the vertices from which a component is worth searches of the whole graph.
Run = Callable[[Job], Iterable[Records]]


@dataclass(frozen=True)
class Sample:
    size: int  # For each component that is larger.
    seed: int
    components: Array  # Each vertex's.
    sizes: Array  # Each vertex's component's.
    roots: Array
    checked: Array  # The vertices that are estimated, and worked out exactly too.

    @classmethod
    def of(cls, components: Array, size: int, seed: int) -> Sample | None:
        """None if no component is larger than the sample."""
        sizes = np.bincount(components)[components]
        if not len(estimated := np.flatnonzero(sizes > size).astype(np.int32)):
            return None
        roots, _ = _first_in_each(estimated, components, uniform(estimated, salt(seed, "samples")), size)
        checked = estimated[np.argsort(uniform(estimated, salt(seed, "checked")))[:_CHECKED]]
        return cls(size, seed, components, sizes, roots, np.sort(checked))

    @property
    def exact(self) -> Array:
        """The vertices of the small components."""
        return np.flatnonzero(self.sizes <= self.size)

    def scales(self) -> Array:
        """For each vertex, how many other vertices each root but itself stands for."""
        others = np.full(len(self.sizes), self.size)
        others[self.roots] = max(self.size - 1, 1)
        return (self.sizes - 1) / others

    def of_values(self, values: Array, zeros: Callable[..., Array]) -> tuple[Array, list[bool]]:
        """Values that few vertices have, with the same expected sums; and which columns are unchanged.

        This is Duffield, Lund and Thorup's priority sampling: a vertex is drawn the more likely the greater
        its value is, and all are drawn if at most ``size`` have one.
        """
        drawn, are_whole = zeros(values.shape, np.float64), []
        for position, column in enumerate(values.T):
            valued = np.flatnonzero((column != 0) & (self.sizes > self.size)).astype(np.int32)
            keys = (1 - uniform(valued, salt(self.seed, "values"))) / np.abs(column[valued])
            chosen, next_keys = _first_in_each(valued, self.components, keys, self.size)
            least = 1 / next_keys[self.components[chosen]]
            drawn[chosen, position] = np.sign(column[chosen]) * np.maximum(np.abs(column[chosen]), least)
            are_whole.append(len(chosen) == len(valued))
        return drawn, are_whole


def _first_in_each(vertices: Array, components: Array, keys: Array, count: int) -> tuple[Array, Array]:
    """Each component's ``count`` vertices with the least keys, in order; and each component's next key."""
    order = np.lexsort((keys, components[vertices]))
    vertices, keys = vertices[order], keys[order]
    places = places_in_runs(components[vertices].astype(np.int64))
    next_keys = np.full(int(components.max()) + 1, np.inf)
    next_keys[components[vertices[places == count]]] = keys[places == count]
    return np.sort(vertices[places < count]), next_keys


@dataclass(frozen=True)
class Centrality:
    """Each array has an entry for each vertex."""

    columns: list[Array]  # The ``COLUMNS``, and then the sums of the values.
    mean_distance: float | None  # Over the pairs that count, if there are any.
    method: str
    checked: int  # How many vertices measure the errors; none if no samples were taken.
    errors: dict[int, float]  # For the position of each column that is an estimate, its mean relative error.
    has_samples_everywhere: bool  # Whether every vertex was worked out exactly, or reaches a sample.


class CentralityPlan:
    """The jobs of a centrality. The *main* ones sum the distances: exactly, or to the sample."""

    def __init__(
        self,
        method: Method,
        summing: Summing,
        samples: int | None,
        seed: int,
        zeros: Zeros,
    ) -> None:
        self._method, self._summing, self._zeros = method, summing, zeros
        self._vertices, self._radius, self._values = method.graph.vertices, summing.radius, summing.values
        # Then a vertex reaches just its component, so neither the count nor whole values need a search.
        self._reaches_all = self._radius == math.inf and not method.graph.is_directed
        self._gets_all_values = self._reaches_all and summing.decay == Decay()
        method.stored.check_all()
        self._sample = Sample.of(method.reach.components.values, samples, seed) if samples else None
        self._exact_parts: list[Job] = []
        self._for_values: list[Job] = []
        self._main = self._plan_from(self._sample) if self._sample else [self._plan_exactly()]
        if self._sample and self._radius < math.inf:
            by_source = self._by_source(np.arange(self._vertices))
            if by_source.seconds < self.seconds:
                self._main, self._sample, self._for_values, self._exact_parts = [by_source], None, [], []

    def _by_source(self, sources: Array) -> Job:
        every = np.arange(self._vertices)
        return SumsOfPairs.plan(self._method, sources, every, self._summing)

    def _plan_exactly(self) -> Job:
        method, every = self._method, np.arange(self._vertices, dtype=np.int32)
        # Searches side by side round in a way of their own, which must not decide what is within a radius.
        may_round = method.rounds_otherwise or method.may_have_fractions
        if not self._vertices or (may_round and self._radius < math.inf):
            return self._by_source(every)
        over_roots = plan_over_roots(method, every, self._summing)
        return min(self._by_source(every), over_roots, key=lambda job: job.seconds)

    def _plan_from(self, sample: Sample) -> list[Job]:
        self._exact_parts = [self._by_source(each) for each in (sample.exact, sample.checked) if len(each)]
        if self._values.shape[1] and not self._gets_all_values:
            self._drawn, self._are_whole = sample.of_values(self._values, self._zeros)
            valued = np.flatnonzero(self._drawn.any(axis=1)).astype(np.int32)
            self._for_values = self._towards(sample, valued, self._drawn)
        return self._towards(sample, sample.roots, np.empty((self._vertices, 0)))

    def _towards(self, sample: Sample, roots: Array, values: Array) -> list[Job]:
        """The jobs that give each vertex of a large component its sums over the ``roots``."""
        is_wide, summing = sample.sizes >= _WIDE * self._vertices, self._summing._replace(values=values)
        wide, narrow = roots[is_wide[roots]], roots[~is_wide[roots]]
        jobs: list[Job] = [plan_over_roots(self._method, wide, summing)] if len(wide) else []
        if len(narrow):
            sources = np.flatnonzero(~is_wide & (sample.sizes > sample.size))
            jobs.append(SumsOfPairs.plan(self._method, sources, narrow, summing))
        return jobs

    @property
    def seconds(self) -> float:
        return sum(job.seconds for job in (*self._main, *self._for_values, *self._exact_parts))

    def compute(self, run: Run) -> Centrality:
        """``run`` gives the rows of a job."""
        width, method = self._values.shape[1], self._main[0].name
        if (sample := self._sample) is None:
            sums = self._merged(self._main, run, width)
            sums[:, REACHED] -= 1  # A vertex does not count itself.
            return Centrality(self._columns(sums), _mean_distance(sums), method, 0, {}, True)
        distances = self._merged(self._main, run, 0)
        has_samples_everywhere = np.count_nonzero(distances[:, REACHED]) == self._vertices - len(sample.exact)
        distances[sample.roots, REACHED] -= 1
        sums, scales = self._estimated_values(sample, run), sample.scales()
        for column in range(FIRST_VALUE):
            sums[:, column] = distances[:, column] * (1 if column == FARTHEST else scales)
        if self._reaches_all:
            sums[:, REACHED] = sample.sizes - 1
        exact = self._merged(self._exact_parts, run, width)
        exact[:, REACHED] -= 1
        sums[sample.exact] = exact[sample.exact]
        errors = self._errors(sums[sample.checked], exact[sample.checked])
        return Centrality(
            self._columns(sums),
            _mean_distance(sums),
            method,
            len(sample.checked),
            errors,
            has_samples_everywhere,
        )

    def _estimated_values(self, sample: Sample, run: Run) -> Array:
        """Sums in which only the columns of the values count. A vertex's own values are known."""
        sums = self._merged(self._for_values, run, self._values.shape[1])
        for position, column in enumerate(self._values.T):
            if self._gets_all_values:
                sums[:, FIRST_VALUE + position] = np.bincount(sample.components, column)[sample.components]
            else:
                sums[:, FIRST_VALUE + position] += column - self._drawn[:, position]
        return sums

    def _merged(self, jobs: Sequence[Job], run: Run, values: int) -> Array:
        return _merged(jobs, run, self._zeros((self._vertices, FIRST_VALUE + values), np.float64))

    def _columns(self, sums: Array) -> list[Array]:
        """Closeness is NetworkX's: one over the mean distance, times the share of the vertices reached."""
        reached, total = sums[:, REACHED], sums[:, TOTAL]
        inverse_mean = np.divide(reached, total, out=np.zeros(len(sums)), where=total > 0)
        closeness = inverse_mean * (reached / max(self._vertices - 1, 1))
        counts = np.rint(reached).astype(np.int64)
        return [counts, closeness, sums[:, HARMONIC], sums[:, FARTHEST], *sums.T[FIRST_VALUE:]]

    def _errors(self, estimated: Array, exact: Array) -> dict[int, float]:
        are_exact = [self._reaches_all, False, False, False]
        are_exact += self._are_whole if self._for_values else [True] * self._values.shape[1]
        errors = {}
        for position, (found, true) in enumerate(zip(*map(self._columns, (estimated, exact)), strict=True)):
            if not are_exact[position]:
                shares = np.abs(found - true)[true != 0] / np.abs(true[true != 0])
                errors[position] = float(shares.mean()) if len(shares) else 0.0
        return errors


class ValuesPlan:
    """The exact sums of the values alone, for the first few vertices of a graph."""

    def __init__(self, method: Method, vertices: int, summing: Summing) -> None:
        valued = np.flatnonzero(summing.values.any(axis=1)).astype(np.int32)
        self._vertices, self._shape = vertices, (method.graph.vertices, FIRST_VALUE + summing.values.shape[1])
        self._jobs: list[Job] = []
        if len(valued):
            ways = (
                SumsOfPairs.plan(method, np.arange(vertices), valued, summing),
                plan_over_roots(method, valued, summing),
            )
            self._jobs = [min(ways, key=lambda job: job.seconds)]
        self.seconds = sum(job.seconds for job in self._jobs)

    def compute(self, run: Run, zeros: Zeros) -> list[Array]:
        return list(
            _merged(self._jobs, run, zeros(self._shape, np.float64))[: self._vertices].T[FIRST_VALUE:]
        )


def _merged(jobs: Sequence[Job], run: Run, sums: Array) -> Array:
    for job in jobs:
        for rows in run(job):
            merge_sums(sums, np.array(rows.vertex), as_sums(rows))
    return sums


def _mean_distance(sums: Array) -> float | None:
    pairs = float(sums[:, REACHED].sum())
    return float(sums[:, TOTAL].sum()) / pairs if pairs else None
