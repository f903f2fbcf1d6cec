"""From an index, and any table of trips, to the betweenness of its vertices or edges."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from spanhop_spark.arrays import Records
from spanhop_spark.engine import Engine, explained
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.errors import InputError, option
from spanhop_spark.flows import Betweenness, BetweennessPlan, merged_trips
from spanhop_spark.query.bulk import Points
from spanhop_spark.read import IdReader, Places
from spanhop_spark.run._computed_result import ComputedResult, distribution_of
from spanhop_spark.run._index_work import OpenIndex, records_of, warn_of_hours
from spanhop_spark.settings import BetweennessSettings, Choice
from spanhop_spark.store import BetweennessFacts, TripFacts, compose_manifest

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class BetweennessResult(ComputedResult):
    """What ``betweenness`` returns. Its rows have been computed, and are in the order of the ids."""

    _KIND = "betweenness"

    @cached_property
    @explained("Spark failed")
    def betweenness(self) -> DataFrame:
        """vertex, or src and dst; and betweenness."""
        return self._rows.frame()

    def __repr__(self) -> str:
        error = self.manifest["sampling_error"]
        kind = f", estimated with an error of {error['highest']:.1%} in the highest" if error else ""
        return f"<BetweennessResult: {self.manifest['rows']:,} {self.manifest['parameters']['of']}{kind}>"


class BetweennessQuery:
    """A planned query: its trips are read and its settings checked, but no route is searched yet."""

    def __init__(
        self,
        engine: Engine,
        index: OpenIndex,
        trips: Any,
        settings: BetweennessSettings,
        points: Points | None,
    ) -> None:
        self._index, self._settings, self._tables, numbered = index, settings, [], index.numbered
        self._has_all_routes = numbered.has_all_edges or bool(numbered.manifest.get("keeps_ties"))
        if not (self._has_all_routes or settings.approximate):
            lack = "is approximate" if index.factor > 1 else "may lack routes that tie with another"
            raise InputError(
                f"this index {lack}, so its betweenness need not be the graph's; build it with "
                f"{option('stretch', 1)}, or pass {option('approximate', True)} to go by its own edges"
            )
        rows, self._trips = None, None
        if trips is not None:
            places = Places.of(trips)
            choice = Choice(settings.src, settings.dst)
            reader = IdReader(
                engine,
                numbered,
                replace(places, options=replace(places.options, choice=choice)),
                "trips",
                settings.strict,
                points,
            )
            with np.errstate(over="ignore"):
                rows = merged_trips(_numbered(reader, settings.count))
                self._tables, self._trips = [reader.facts], float(rows.count.sum())
            if self._trips == np.inf:
                raise InputError("the trips exceed the largest floating-point number; scale the counts down")
            if reader.facts.skipped and not len(rows):
                raise InputError("none of the trips is between two vertices of the index")
        elif named := next((name for name in ("src", "dst", "count") if getattr(settings, name)), None):
            raise InputError(f"{option(named)} goes with {option('trips')}")
        self._searched, self._inserted = index, None
        if points and rows is not None:
            self._searched, self._inserted, new_numbers = index.with_points(points, WorkFolder(engine).zeros)
            rows = merged_trips([rows.assign(src=new_numbers(rows.src), dst=new_numbers(rows.dst))])
        with numbered.checking():
            self._plan = BetweennessPlan(
                self._searched.numbered.method,
                settings.of_what == "edges",
                settings.within,
                rows,
                settings.samples,
                settings.seed,
            )

    @property
    def seconds(self) -> float:
        return self._plan.seconds

    def result_on(self, engine: Engine) -> BetweennessResult:
        index = self._index
        warn_of_hours(self.seconds / engine.cores, self._settings.samples)
        run = partial(records_of, engine, self._searched, name="betweenness")
        found = self._plan.compute(run, WorkFolder(engine).zeros)
        if self._inserted:
            own_ends, loads = self._inserted.on_the_roads(index.numbered, found.ends, found.loads)
            found = replace(found, ends=own_ends, loads=loads)
        warnings = list(self._warnings(found))
        for warning in warnings:
            logging.getLogger("spanhop").warning("warning: %s", warning)
        manifest = compose_manifest(
            self._facts(found), replace(index.run_facts(warnings, engine), tables=self._tables)
        )
        ends = dict(zip(["src", "dst"] if found.ends[1:] else ["vertex"], found.ends, strict=True))
        return BetweennessResult(engine, index.numbered.ids, ends, {"betweenness": found.loads}, manifest)

    def _warnings(self, found: Betweenness) -> Iterator[str]:
        if not self._has_all_routes:
            yield "the index may lack some shortest routes, so this is the betweenness of its own edges"
        if found.without_a_route and self._settings.within is None:
            yield f"{found.without_a_route:,.10g} of {self._trips:,.10g} trips have no route"

    def _facts(self, found: Betweenness) -> BetweennessFacts:
        index, settings = self._index, self._settings
        parameters = index.parameters(
            of=settings.of_what,
            approximate=None if self._has_all_routes else True,
            within=settings.within,
            samples=settings.samples,
            seed=settings.seed if settings.samples else None,
        )
        distributions = {}
        if len(found.loads):
            distributions["betweenness"] = distribution_of(
                index.numbered.ids, found.ends, found.loads, is_skewed=True
            )
        return BetweennessFacts(
            algorithm="betweenness",
            parameters=parameters,
            edges=index.numbered.manifest["edges"],
            iterations=1,
            stretch=index.stretch,
            rows=len(found.loads),
            searches=self._plan.searches,
            trips=None if self._trips is None else TripFacts(self._trips, found.without_a_route),
            sampling_error=found.error,
            distributions=distributions,
        )


def _numbered(reader: IdReader, count: str | None) -> Iterator[Records]:
    read = 0
    for rows in reader.trips(count):
        src, dst = (numbers.astype(np.int32) for numbers in rows.numbers)
        counts = rows.others[0][1].to_numpy() if rows.others else np.ones(len(src))
        yield Records(src=src, dst=dst, count=counts)[rows.are_known]
        read += len(src)
    if not read:
        raise InputError("the trips are empty; list at least one, or leave them out for all pairs")
