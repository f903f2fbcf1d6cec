"""From an index to the centrality of its vertices, and its summary."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.common import rounded_up
from spanhop_spark.engine import Engine, explained
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.errors import InputError, option
from spanhop_spark.query.bulk import COLUMNS, Centrality, CentralityPlan, Points, ValuesPlan, free_name
from spanhop_spark.read import IdReader, Places
from spanhop_spark.run._computed_result import ComputedResult, distribution_of
from spanhop_spark.run._index_work import OpenIndex, records_of, warn_of_hours
from spanhop_spark.run._vertex_sets import read_values
from spanhop_spark.search import Decay, Summing, Zeros
from spanhop_spark.settings import CentralitySettings
from spanhop_spark.store import CentralityFacts, Estimate, SamplingError, compose_manifest

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

log = logging.getLogger("spanhop")


class CentralityResult(ComputedResult):
    """What ``centrality`` returns. Its rows have been computed, and are in the order of the ids."""

    _KIND = "centrality"

    @cached_property
    @explained("Spark failed")
    def centrality(self) -> DataFrame:
        """vertex, reached, closeness, harmonic and eccentricity, and the sum of each column of values."""
        return self._rows.frame()

    def __repr__(self) -> str:
        error = self.manifest["sampling_error"]
        kind = f", estimated with a mean error of {error['closeness']:.1%} in closeness" if error else ""
        kind += ", from an approximate index" if self.manifest["warnings"] else ""
        return f"<CentralityResult: {self.manifest['vertices']:,} vertices{kind}>"


class CentralityQuery:
    """A planned query: its values are read and its settings checked, but nothing is summed yet."""

    def __init__(
        self,
        engine: Engine,
        index: OpenIndex,
        values: Any,
        settings: CentralitySettings,
        points: Points | None,
    ) -> None:
        self._index = index.turned() if settings.inward else index
        self._settings, self._names = settings, ["vertex", *COLUMNS]
        if (settings.within, settings.decay) != (None, None) and not settings.approximate:
            index.numbered.require_exact("decay" if settings.within is None else "within")
        if (settings.value_columns or settings.decay) and values is None:
            raise InputError(
                f"{option('decay' if settings.decay else 'value_columns')} goes with {option('values')}"
            )
        zeros, self._tables = WorkFolder(engine).zeros, []
        names, by_vertex = list[str](), np.empty((index.numbered.manifest["vertices"], 0))
        if values is not None:
            reader = IdReader(engine, index.numbered, Places.of(values), "values", settings.strict, points)
            names, by_vertex = read_values(reader, settings.value_columns, zeros)
            self._tables = [reader.facts]
        for name in names:
            self._names.append(free_name(name, self._names))
        summing = Summing(
            math.inf if settings.within is None else settings.within, by_vertex, _decay(settings)
        )
        self._of_points: tuple[OpenIndex, ValuesPlan] | None = None
        if points:  # They are no vertices to count, so their values are summed apart.
            self._of_points = _plan_for_points(index, points, summing, settings.inward, zeros)
            summing = summing._replace(values=np.empty((len(index.numbered.ids), 0)))
        with index.numbered.checking():
            self._plan = CentralityPlan(
                self._index.numbered.method, summing, settings.samples, settings.seed, zeros
            )

    @property
    def seconds(self) -> float:
        return self._plan.seconds + (self._of_points[1].seconds if self._of_points else 0)

    def result_on(self, engine: Engine) -> CentralityResult:
        index, settings = self._index, self._settings
        warn_of_hours(self.seconds / engine.cores, settings.samples)
        with np.errstate(over="ignore", invalid="ignore"):
            found = self._plan.compute(partial(records_of, engine, index, name="centrality"))
            if self._of_points:
                run = partial(records_of, engine, self._of_points[0], name="centrality")
                found = replace(
                    found, columns=found.columns + self._of_points[1].compute(run, WorkFolder(engine).zeros)
                )
        for name, column in zip(self._names[1:], found.columns, strict=True):
            if not np.isfinite(column).all():
                remedy = "scale the weights up" if name in COLUMNS else "scale the values down"
                raise InputError(f"{name} exceeds the largest floating-point number; {remedy}")
        warnings = _effects_of_stretch(index.factor, settings)
        for warning in warnings:
            log.warning("warning: %s", warning)
        manifest = compose_manifest(
            self._facts(found), replace(index.run_facts(warnings, engine), tables=self._tables)
        )
        columns = dict(zip(self._names[1:], found.columns, strict=True))
        return CentralityResult(engine, index.numbered.ids, {"vertex": self._every_vertex}, columns, manifest)

    @cached_property
    def _every_vertex(self) -> Array:
        return np.arange(self._index.numbered.manifest["vertices"], dtype=np.int32)

    def _facts(self, found: Centrality) -> CentralityFacts:
        index, settings = self._index, self._settings
        parameters = index.parameters(
            within=settings.within,
            values=self._names[1 + len(COLUMNS) :] or None,
            inward=settings.inward or None,
            decay=settings.decay,
            samples=settings.samples,
            seed=settings.seed if settings.samples else None,
        )
        mean_distance, diameter = self._bounds(found)
        columns = zip(self._names[1:], found.columns, strict=True)
        errors = {self._names[1 + position]: error for position, error in found.errors.items()}
        error = SamplingError(found.checked, errors.get("closeness", 0), errors.get("harmonic", 0), errors)
        return CentralityFacts(
            algorithm="centrality",
            parameters=parameters,
            edges=index.numbered.manifest["edges"],
            iterations=1,
            stretch=index.stretch,
            method=found.method,
            mean_distance=mean_distance,
            diameter=diameter,
            sampling_error=error if found.checked else None,
            distributions={
                name: distribution_of(index.numbered.ids, [self._every_vertex], each)
                for name, each in columns
                if len(each)
            },
        )

    def _bounds(self, found: Centrality) -> tuple[Estimate | None, Estimate | None]:
        """The mean distance and the greatest, over the pairs that count."""
        if (mean := found.mean_distance) is None:
            return None, None
        factor, within = self._index.factor, self._settings.within
        greatest = float(found.columns[COLUMNS.index("eccentricity")].max())
        # A radius on an approximate index leaves out pairs that count in the true graph.
        has_every_pair = not found.checked and (within is None or factor == 1)
        if has_every_pair:
            return Estimate(mean, mean / factor, mean), Estimate(greatest, greatest / factor, greatest)
        most = within
        if within is None and found.has_samples_everywhere and not self._index.is_directed:
            most = 2 * greatest  # Any two vertices are joined by way of a sample.
        return Estimate(mean, None, None), Estimate(greatest, greatest / factor, most)


def _plan_for_points(
    index: OpenIndex, points: Points, summing: Summing, inward: bool, zeros: Zeros
) -> tuple[OpenIndex, ValuesPlan]:
    more, _, new_numbers = index.with_points(points, zeros)
    more = more.turned() if inward else more
    values = zeros((more.numbered.method.graph.vertices, summing.values.shape[1]), np.float64)
    valued = np.flatnonzero(summing.values.any(axis=1))
    np.add.at(values, new_numbers(valued), summing.values[valued])
    return more, ValuesPlan(more.numbered.method, len(index.numbered.ids), summing._replace(values=values))


def _decay(settings: CentralitySettings) -> Decay:
    if isinstance(settings.decay, float):
        return Decay(halvings=1 / settings.decay)
    return Decay(slope=1 / settings.within) if settings.decay and settings.within else Decay()


def _effects_of_stretch(factor: float, settings: CentralitySettings) -> list[str]:
    if factor == 1:
        return []
    stretch = rounded_up(factor)
    if settings.within is None:
        return [
            "the index is approximate, so closeness and harmonic are lower bounds and eccentricity is an "
            f"upper bound, each off by a factor of at most {stretch}"
            + ("; values decay by the longer distances" if settings.decay else "")
        ]
    return [
        f"the index is approximate, with a stretch of {stretch}, so the radius may miss a vertex whose true "
        f"distance is above {settings.within / factor:.6g}; reached and harmonic are lower bounds"
    ]
