"""Running a bulk query's job: where, on which index, and in how many tasks."""

from __future__ import annotations

import logging
import math
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from spanhop_spark._secrets import without_secrets
from spanhop_spark.arrays import Array, Records
from spanhop_spark.build import SpannerResult, index_of
from spanhop_spark.common import duration_in_words, in_order, progress
from spanhop_spark.engine import Batches, Engine, InProcessEngine, Numbers, Transform, engine_for
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.engine.session import callers_session
from spanhop_spark.errors import option
from spanhop_spark.graph import lightest_edge
from spanhop_spark.query import Index, NumberedIndex, numbered_index
from spanhop_spark.query.bulk import Job, Points, WithPoints
from spanhop_spark.run._shared_index import share_index
from spanhop_spark.search import Zeros
from spanhop_spark.store import (
    InputFacts,
    PathLike,
    PlainFiles,
    RunFacts,
    Stretch,
    as_path,
    is_directed,
    read_stored,
    trusting_manifest,
)

log = logging.getLogger("spanhop")

_HOUR = 3600
_ADVISED_SAMPLES = 1000
_SECONDS_FOR_A_TASK = 20
_ROWS_FOR_A_TASK = 2**24
_TASKS_FOR_A_CORE = 4  # Parts differ in their time, and so the cores finish together.
# What a task makes of one part of a job.
Work = Callable[[NumberedIndex, Any, int], Batches]


@dataclass(frozen=True)
class OpenIndex:
    numbered: NumberedIndex
    name: str
    will_stay: bool = True  # False for a copy in the cache, or a build's result.
    # A worker opens the ``original``, and makes ``numbered`` of it by each of the views in turn.
    original: NumberedIndex | None = None
    views: tuple[Callable[[NumberedIndex], NumberedIndex], ...] = ()

    @classmethod
    def of(cls, index: Index | SpannerResult | PathLike, engine: Engine) -> OpenIndex:
        if isinstance(index, SpannerResult):
            return cls(NumberedIndex(index_of(index).opened(), index.manifest), "a spanner", will_stay=False)
        if isinstance(index, Index):
            return cls(numbered_index(index), str(numbered_index(index).folder))
        uri = as_path(index, "index")
        if PlainFiles().local_path(uri) and (local := engine.files.local_path(uri)):
            return cls(NumberedIndex.open(local), uri)
        return cls(
            read_stored(uri, NumberedIndex.open, files=engine.files), without_secrets(uri), will_stay=False
        )

    def turned(self) -> OpenIndex:
        return self._viewed(NumberedIndex.turned)

    def with_points(
        self, points: Points, zeros: Zeros
    ) -> tuple[OpenIndex, WithPoints, Callable[[Array], Array]]:
        """The index with the points as vertices, and what turns the points' numbers into those vertices."""
        inserted, vertices = points.inserted(zeros)
        count = len(self.numbered.ids)

        def renumbered(numbers: Array) -> Array:
            return np.where(numbers < count, numbers, vertices[np.maximum(numbers - count, 0)]).astype(
                np.int32
            )

        return self._viewed(inserted), inserted, renumbered

    def _viewed(self, view: Callable[[NumberedIndex], NumberedIndex]) -> OpenIndex:
        return replace(
            self,
            numbered=view(self.numbered),
            original=self.original or self.numbered,
            views=(*self.views, view),
        )

    @property
    def stretch(self) -> Stretch:
        with trusting_manifest(self.name):
            return Stretch(**self.numbered.manifest["stretch"])

    @property
    def factor(self) -> float:
        """No answer is more than so many times the true distance."""
        stretch = self.stretch
        if stretch.certified or not stretch.additive:
            return stretch.certified or stretch.as_factor(None)
        return stretch.as_factor(lightest_edge(self.numbered.method.graph.forward)[2])

    @property
    def is_directed(self) -> bool:
        return is_directed(self.numbered.manifest)

    def parameters(self, **settings: Any) -> dict[str, Any]:
        """For the manifest of a query: the index, and those of the query's settings that are not None."""
        is_a_map = "roads" in self.numbered.manifest.get("queries", {})
        parameters = {
            "index": self.name,
            "directed": self.is_directed or None,
            "map": is_a_map or None,
        } | settings
        return {name: value for name, value in parameters.items() if value is not None}

    def run_facts(self, warnings: list[str], engine: Engine) -> RunFacts:
        """The facts of a query's run. Those about the graph are copied from the index's manifest."""
        theirs = self.numbered.manifest
        with trusting_manifest(self.name):
            return RunFacts(
                vertices=theirs["vertices"],
                input_edges=theirs["input_edges"],
                input=InputFacts(**theirs["input"]),
                warnings=warnings,
                machine_memory_bytes=theirs["machine_memory_bytes"],
                rounds=[],
                ran=engine.where,
            )


def warn_of_hours(seconds: float, samples: int | None) -> None:
    """For a query that can take samples."""
    if seconds > _HOUR:
        advice = (
            "fewer samples take less"
            if samples
            else f"{option('samples', _ADVISED_SAMPLES)} estimates the figures far sooner"
        )
        log.warning("warning: this will take about %s; %s", duration_in_words(seconds), advice)


def keep_for_the_session(engine: Engine, transform: Transform) -> None:
    """Keep the transform's shared files, since a DataFrame may be computed as long as its session lasts."""
    weakref.finalize(engine.spark, lambda _: None, transform)


def on_spark(engine: Engine) -> Engine:
    """The engine itself, or else one on the caller's session."""
    return engine_for(callers_session()) if isinstance(engine, InProcessEngine) else engine


def as_tasks(
    engine: Engine, index: OpenIndex, job: Job, work: Work, seconds: float
) -> tuple[Numbers, Transform]:
    """The numbers of the job's parts, and what turns them into rows on this engine."""
    tasks = max(
        engine.cores * (_TASKS_FOR_A_CORE if seconds > engine.cores else 1),
        math.ceil(seconds / _SECONDS_FOR_A_TASK),
        math.ceil(job.rows / _ROWS_FOR_A_TASK),
    )
    parts = Numbers(0, job.parts, max(min(tasks, job.parts), 1))
    if isinstance(engine, InProcessEngine):
        return parts, lambda _: _on_all_cores(index.numbered, job, work)
    shared_index = share_index(engine, index.original or index.numbered, index.will_stay)
    shared = WorkFolder(engine).share((job, index.views))

    def on_a_worker(batches: Batches) -> Batches:
        opened, (own_job, views) = shared_index.open(), shared.value
        for view in views:
            opened = view(opened)
        for batch in batches:
            for part in batch["id"].to_pylist():
                yield from work(opened, own_job, part)

    return parts, on_a_worker


def to_the_driver(engine: Engine, parts: Numbers, transform: Transform, name: str) -> Batches:
    """The executors work side by side on some tasks, and then the driver reads their rows in order."""
    if isinstance(engine, InProcessEngine):
        yield from engine.batches(parts, transform)
        return
    waves = math.ceil(parts.tasks / (_TASKS_FOR_A_CORE * engine.cores))
    with progress(name, waves) as step:
        for wave in range(waves):
            start, stop = (parts.stop * each // waves for each in (wave, wave + 1))
            some = Numbers(start, stop, min(math.ceil(parts.tasks / waves), stop - start))
            # A snapshot's files go with the last reference to it, so one is held while they are read.
            rows = engine.snapshot(some, lambda batches, _: transform(batches), batch_rows=2**16, name=name)
            yield from engine.batches(rows)
            step.done += 1


def records_of(engine: Engine, index: OpenIndex, job: Job, name: str) -> Iterator[Records]:
    """The rows of a job as they are, on the driver."""
    for batch in to_the_driver(engine, *as_tasks(engine, index, job, _as_batches, job.seconds), name):
        yield Records(**{column: batch[column].to_numpy() for column in batch.schema.names})


def _as_batches(index: NumberedIndex, job: Job, part: int) -> Batches:
    return (pa.record_batch(vars(rows)) for rows in job.run(index.method, part))


def _on_all_cores(index: NumberedIndex, job: Job, work: Work) -> Batches:
    with index.checking():
        yield from in_order([work(index, job, part) for part in range(job.parts)], job.name)
