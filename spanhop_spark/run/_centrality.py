"""From an index to the centrality of its vertices, and its summary."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array
from spanhop_spark.common import duration_in_words, rounded_up
from spanhop_spark.engine import Batches, Engine, InProcessEngine, Numbers, explained
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.errors import InputError, option
from spanhop_spark.graph import Ids, ids_in
from spanhop_spark.query.bulk import COLUMNS, Centrality, CentralityPlan, free_name
from spanhop_spark.read import IdReader, Places
from spanhop_spark.run._index_work import OpenIndex, keep_for_the_session, on_spark, records_of
from spanhop_spark.run._vertex_sets import read_values
from spanhop_spark.settings import CentralitySettings
from spanhop_spark.store import (
    CentralityFacts,
    Distribution,
    Draft,
    Estimate,
    SamplingError,
    compose_manifest,
)
from spanhop_spark.workspace import BaseResult, ResultRows, Rows

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_ROWS_FOR_A_TASK = 2**22
log = logging.getLogger("spanhop")

_HOUR = 3600
_BINS = 20  # Of a column's histogram.
_TOP = 10  # How many of a column's highest vertices the manifest lists.
_ADVISED_SAMPLES = 1000


@dataclass(frozen=True)
class _ByVertex:
    id_arrays: dict[str, Array]
    columns: Sequence[Array]
    schema: pa.Schema

    def rows(self, batches: Batches) -> Batches:
        """The rows of the vertices whose numbers are in the batches."""
        ids = ids_in(self.id_arrays)
        for batch in batches:
            numbers = batch["id"].to_numpy()
            columns = [ids.take(numbers).cast(self.schema[0].type), *(each[numbers] for each in self.columns)]
            yield pa.record_batch(columns, schema=self.schema)


@dataclass(frozen=True)
class _RowsOnTheDriver:
    engine: Engine
    table: _ByVertex
    numbers: Numbers

    def frame(self) -> DataFrame:
        engine = on_spark(self.engine)
        shared = WorkFolder(engine).share(self.table)
        rows = ResultRows(
            engine,
            [self.numbers],
            self.table.schema,
            self.numbers.stop,
            lambda batches: shared.value.rows(batches),
        )
        keep_for_the_session(engine, rows.transform)
        return rows.frame()

    def to_arrow(self) -> pa.Table:
        batches = InProcessEngine().batches(self.numbers, self.table.rows)
        return pa.Table.from_batches(batches, self.table.schema)

    def write(self, draft: Draft, name: str) -> int:
        folder = str(draft.local / name)
        return InProcessEngine().write([self.numbers], self.table.schema, folder, self.table.rows)


class CentralityResult(BaseResult):
    """What ``centrality`` returns. Its rows have been computed, and are in the order of the ids."""

    _KIND = "centrality"

    def __init__(
        self,
        engine: Engine,
        ids: Ids,
        names: Sequence[str],
        columns: Sequence[Array],
        manifest: dict[str, Any],
    ) -> None:
        super().__init__(engine)
        id_type = pa.string() if ids.are_names else pa.int64()
        kinds = [id_type, *(pa.from_numpy_dtype(each.dtype) for each in columns)]
        table = _ByVertex(ids.arrays(), columns, pa.schema(zip(names, kinds, strict=True)))
        numbers = Numbers(0, len(ids), tasks=len(ids) // _ROWS_FOR_A_TASK + 1)
        self._rows, self._manifest = _RowsOnTheDriver(engine, table, numbers), manifest

    @property
    def manifest(self) -> dict[str, Any]:
        return self._manifest

    @cached_property
    @explained("Spark failed")
    def centrality(self) -> DataFrame:
        """vertex, reached, closeness, harmonic and eccentricity, and the sum of each column of values."""
        return self._rows.frame()

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        yield "centrality", self._rows

    def __repr__(self) -> str:
        error = self.manifest["sampling_error"]
        kind = f", estimated with a mean error of {error['closeness']:.1%} in closeness" if error else ""
        kind += ", from an approximate index" if self.manifest["warnings"] else ""
        return f"<CentralityResult: {self.manifest['vertices']:,} vertices{kind}>"


class CentralityQuery:
    """A planned query: its values are read and its settings checked, but nothing is summed yet."""

    def __init__(self, engine: Engine, index: OpenIndex, values: Any, settings: CentralitySettings) -> None:
        self._index, self._settings, self._names = index, settings, ["vertex", *COLUMNS]
        if settings.within is not None and not settings.approximate:
            index.numbered.require_exact("within")
        if settings.value_columns and values is None:
            raise InputError(f"{option('value_columns')} goes with {option('values')}")
        zeros, self._tables = WorkFolder(engine).zeros, []
        names, by_vertex = list[str](), np.empty((index.numbered.manifest["vertices"], 0))
        if values is not None:
            reader = IdReader(engine, index.numbered, Places.of(values), "values", settings.strict)
            names, by_vertex = read_values(reader, settings.value_columns, zeros)
            self._tables = [reader.facts]
        for name in names:
            self._names.append(free_name(name, self._names))
        with index.numbered.checking():
            self._plan = CentralityPlan(
                index.numbered.method, settings.within, by_vertex, settings.samples, settings.seed, zeros
            )

    @property
    def seconds(self) -> float:
        return self._plan.seconds

    def result_on(self, engine: Engine) -> CentralityResult:
        index, settings = self._index, self._settings
        if (seconds := self.seconds / engine.cores) > _HOUR:
            advice = (
                "fewer samples take less"
                if settings.samples
                else f"{option('samples', _ADVISED_SAMPLES)} estimates the figures far sooner"
            )
            log.warning("warning: this will take about %s; %s", duration_in_words(seconds), advice)
        with np.errstate(over="ignore", invalid="ignore"):
            found = self._plan.compute(partial(records_of, engine, index, name="centrality"))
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
        return CentralityResult(engine, index.numbered.ids, self._names, found.columns, manifest)

    def _facts(self, found: Centrality) -> CentralityFacts:
        index, settings = self._index, self._settings
        parameters = index.parameters(
            within=settings.within,
            values=self._names[1 + len(COLUMNS) :] or None,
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
                name: _distribution(index.numbered.ids, each) for name, each in columns if len(each)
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


def _distribution(ids: Ids, values: Array) -> Distribution:
    least, most = float(values.min()), float(values.max())
    bounds = np.unique(np.linspace(least, most, _BINS + 1))
    if most - least < _BINS and not (values % 1).any():  # Each whole number has a bin of its own.
        bounds = np.arange(least, most + 2)
    bounds = bounds if len(bounds) > 1 else np.array([least, most])
    threshold = np.partition(values, -min(_TOP, len(values)))[-min(_TOP, len(values))]
    highest = np.append(np.flatnonzero(values > threshold), np.flatnonzero(values == threshold)[:_TOP])[:_TOP]
    highest = highest[np.argsort(-values[highest], kind="stable")]
    top = list(zip(ids.take(highest).to_pylist(), values[highest].tolist(), strict=True))
    return Distribution(bounds.tolist(), np.histogram(values, bounds)[0].tolist(), top)


def _effects_of_stretch(factor: float, settings: CentralitySettings) -> list[str]:
    if factor == 1:
        return []
    stretch = rounded_up(factor)
    if settings.within is None:
        return [
            "the index is approximate, so closeness and harmonic are lower bounds and eccentricity is an "
            f"upper bound, each off by a factor of at most {stretch}"
        ]
    return [
        f"the index is approximate, with a stretch of {stretch}, so the radius may miss a vertex whose true "
        f"distance is above {settings.within / factor:.6g}; reached and harmonic are lower bounds"
    ]
