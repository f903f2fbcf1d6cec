"""The pairs between two sets of an index's vertices: all of them, those within a radius, or the nearest."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Records, concatenate
from spanhop_spark.common import rounded_up
from spanhop_spark.engine import Batches, Engine, Numbers, Transform
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.query import NumberedIndex, refuse_if_enormous
from spanhop_spark.query.bulk import PairJob, PlacePairs, Points, RouteColumns, plan_pairs
from spanhop_spark.run._distances_result import DistancesResult
from spanhop_spark.run._index_work import OpenIndex, as_tasks, keep_for_the_session, on_spark, to_the_driver
from spanhop_spark.run._vertex_sets import vertex_set
from spanhop_spark.settings import PairSettings
from spanhop_spark.store import DistancesFacts, Draft
from spanhop_spark.workspace import ResultRows

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_COLUMNS = ("source", "vertex", "distance")


class PairsQuery:
    """A planned query: its two sets are read and its settings checked, but no pair is looked up yet."""

    def __init__(
        self,
        engine: Engine,
        index: OpenIndex,
        sources: Any,
        targets: Any,
        settings: PairSettings,
        points: Points | None,
    ) -> None:
        self.settings, numbered = settings, index.numbered
        if not settings.approximate and (settings.within is not None or settings.nearest is not None):
            numbered.require_exact("within" if settings.nearest is None else "nearest")
        self.sources = vertex_set(engine, numbered, sources, "sources", settings.strict, points)
        self.targets = vertex_set(engine, numbered, targets, "targets", settings.strict, points)
        if points:
            index, _, new_numbers = index.with_points(points, WorkFolder(engine).zeros)
            self.sources, self.targets = (
                self.sources.renumbered(new_numbers),
                self.targets.renumbered(new_numbers),
            )
        self.index = index.turned() if settings.inward else index
        numbered = self.index.numbered
        self.has_targets = targets is not None
        sides = {"source": self.sources.names, "target": self.targets.names}
        self.place_fields = [field for side, each in sides.items() if each for field in each.fields(side)]
        taken = [*_COLUMNS, *(field.name for field in self.place_fields)]
        self.routes = RouteColumns.of(numbered, settings.paths, settings.along, taken)
        ends, nearest = (self.sources.numbers, self.targets.numbers), settings.nearest
        if nearest is not None:  # The nearest places are at as many of the nearest vertices, or fewer.
            needed = nearest if settings.include_self else nearest + 1
            nearest = min(needed, len(self.targets.numbers)) if nearest < self.targets.count else nearest + 1
        has_routes = bool(self.routes.fields)
        with numbered.checking():
            self.job = plan_pairs(numbered.method, *ends, settings.within, nearest, has_routes)
        each = self.job.rows // max(len(self.sources.numbers), 1)
        if settings.nearest is None:  # Each place at a target's vertex gets a row.
            each = each * self.targets.count // max(len(self.targets.numbers), 1)
        refuse_if_enormous(self.sources.count, each, settings.allow_large)
        self.seconds = self.job.seconds + (self.job.seconds_for_routes(numbered.method) if has_routes else 0)

    def result_on(self, engine: Engine) -> DistancesResult:
        """The result is lazy, as a DataFrame is: pairs are looked up each time that its rows are needed."""
        warnings = _effects_of_stretch(self.index.factor, self.settings)
        tables = [each.facts for each in (self.sources, self.targets) if each.facts]
        run_facts = replace(self.index.run_facts(warnings, engine), tables=tables)
        for warning in warnings:
            logging.getLogger("spanhop").warning("warning: %s", warning)
        return DistancesResult(
            engine,
            partial(_PairRows, self, engine),
            self._facts(),
            lambda: replace(run_facts, ran=engine.where),  # An engine may learn its place as it runs.
            self.index.factor,
        )

    @property
    def count(self) -> int | None:
        """The number of rows, if it is known before the pairs are looked up."""
        is_bounded = self.settings.within is not None or self.settings.nearest is not None
        return (
            self.sources.count * self.targets.count if self.settings.include_self and not is_bounded else None
        )

    def _facts(self) -> DistancesFacts:
        index, settings = self.index, self.settings
        along = [field.name for field in self.routes.fields if field.type == pa.float64()]
        parameters = index.parameters(
            within=settings.within,
            nearest=settings.nearest,
            inward=settings.inward or None,
            include_self=None if settings.include_self else False,
            paths=settings.paths or None,
            along=along or None,
        )
        return DistancesFacts(
            algorithm="apsp",
            parameters=parameters,
            edges=index.numbered.manifest["edges"],
            iterations=1,
            stretch=index.stretch,
            sources=self.sources.count,
            converged=True,
            rows=self.count,
            targets=self.targets.count if self.has_targets else None,
            method=self.job.name,
        )


class _PairRows:
    def __init__(self, query: PairsQuery, engine: Engine) -> None:
        self._query, self._engine = query, engine
        ends = [pa.field(name, query.routes.id_type) for name in _COLUMNS[:2]]
        self._schema = pa.schema(
            [*ends, pa.field("distance", pa.float64()), *query.place_fields, *query.routes.fields]
        )

    def _tasks(self, engine: Engine) -> tuple[Numbers, Transform]:
        query = self._query
        places, settings = None, query.settings
        if query.place_fields or not settings.include_self:
            places = PlacePairs.of(
                query.sources.names, query.targets.names, settings.nearest, settings.include_self
            )
        work = partial(_in_ids, query.routes, places, self._schema)
        return as_tasks(engine, query.index, query.job, work, query.seconds)

    def _rows(self, engine: Engine) -> ResultRows:
        parts, transform = self._tasks(engine)
        return ResultRows(engine, [parts], self._schema, self._query.count, transform)

    def frame(self) -> DataFrame:
        """The executors look the pairs up, so that no row passes through the driver."""
        rows = self._rows(on_spark(self._engine))
        keep_for_the_session(rows.engine, rows.transform)
        return rows.frame()

    def to_arrow(self) -> pa.Table:
        batches = to_the_driver(self._engine, *self._tasks(self._engine), name="apsp")
        return pa.Table.from_batches(batches, self._schema)

    def write(self, draft: Draft, name: str) -> int:
        return self._rows(self._engine).write(draft, name)


def _in_ids(
    routes: RouteColumns,
    places: PlacePairs | None,
    schema: pa.Schema,
    index: NumberedIndex,
    job: PairJob,
    part: int,
) -> Batches:
    all_batches, finds = job.rows_and_finds(index.method, part)
    batches, route_columns = filter(len, all_batches), routes.for_rows_of(job, finds, index)
    for found in _by_whole_sources(batches) if places and places.cuts_rows else batches:
        rows, names = places.rows(found) if places else (slice(None), [])
        found = found[rows]
        for some, columns in route_columns(found.source, found.vertex):
            pairs = found[some]
            ends = [index.checked_ids(end).cast(routes.id_type) for end in (pairs.source, pairs.vertex)]
            named = (each[some] for each in names)
            yield pa.record_batch([*ends, pairs.distance, *named, *columns], schema=schema)


def _by_whole_sources(batches: Iterator[Records]) -> Iterator[Records]:
    """The same rows, with none of a source's in two batches."""
    waiting: list[Records] = []
    for batch in batches:
        rows = concatenate([*waiting, batch])
        is_last = rows.source == rows.source[-1]
        waiting = [rows[is_last]]
        if not np.all(is_last):
            yield rows[~is_last]
    yield from waiting


def _effects_of_stretch(factor: float, settings: PairSettings) -> list[str]:
    if factor == 1:
        return []
    stretch = rounded_up(factor)
    effects = [f"a distance may be up to {stretch} times the true one"]
    if settings.within is not None:
        effects.append(
            f"the radius may miss a vertex whose true distance is above {settings.within / factor:.6g}"
        )
    if settings.nearest is not None:
        effects.append(f"a target among the nearest may be {stretch} times as far as one that is left out")
    if settings.paths or settings.along:
        effects.append("a route is the index's, and need not be a shortest one")
    return [f"the index is approximate, so {'; '.join(effects)}"]
