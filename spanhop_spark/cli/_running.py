"""What the commands that work on a whole graph have in common: reading, running and saving."""

from __future__ import annotations

import logging
import os
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from spanhop_spark.cli._arguments import refuse_without
from spanhop_spark.cli._summary import summary
from spanhop_spark.engine import Engine, InProcessEngine, ResumableEngine, Scratch, engine_for, explained
from spanhop_spark.engine.session import spark_session
from spanhop_spark.errors import InputError, option
from spanhop_spark.geo import MapInput, are_segments
from spanhop_spark.read import GraphInput, Places, ReadPlan, may_name_a_table, read_graph
from spanhop_spark.read.formats import table_format
from spanhop_spark.rounds import Result
from spanhop_spark.run import (
    BetweennessQuery,
    CentralityQuery,
    PairsQuery,
    are_local,
    has_own_spark,
    needs_spark,
    run_where_it_fits,
)
from spanhop_spark.settings import Choice, MapSettings, Memory, ReadOptions
from spanhop_spark.store import Destination, Manifest, PlainFiles
from spanhop_spark.workspace import Checkpoints

log = logging.getLogger("spanhop")
_SESSION = ("master", "remote", "conf", "spark_log")
_ASKS_FOR_SPARK = (*_SESSION, "machine_memory", "gamma", "checkpoint_dir", "resume")
_TABLES = ("input", "map", "vertices", "sources_file", "targets_file", "values", "trips")
_PATHS = (*_TABLES, "index", "hopset", "output", "file")


def places_of(arguments: Namespace, file: str, vertex: str, name: str | None = None) -> Places | None:
    """A file of ids. The parameters name the settings that give the file and its columns."""
    if (path := getattr(arguments, file)) is None:
        refuse_without(arguments, option(file), vertex, *filter(None, [name]))
        return None
    options = ReadOptions(encoding=arguments.encoding)
    if not hasattr(arguments, "input"):  # Otherwise these two are the graph's.
        options = replace(options, header=arguments.header, decimal=getattr(arguments, "decimal", None))
    return Places(path, getattr(arguments, vertex), name and getattr(arguments, name), options, vertex)


@contextmanager
def spark_engine(arguments: Namespace) -> Iterator[Engine]:
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        log.info("connecting to Spark" if arguments.remote else "starting Spark")
    with (
        spark_session(arguments.master, dict(arguments.conf), arguments.spark_log, arguments.remote) as spark,
        explained("Spark failed"),
        closing(engine_for(spark, getattr(arguments, "checkpoint_dir", None))) as engine,
    ):
        yield engine


@contextmanager
def engine_to_read(arguments: Namespace, *settings: str) -> Iterator[Engine]:
    """For a command that works in process, and needs Spark only if one of these settings names a table."""
    if _reads_a_catalog(arguments, *settings):
        with spark_engine(arguments) as engine:
            yield engine
    else:
        refuse_without(arguments, "the name of a table in Spark's catalog", *_SESSION)
        yield InProcessEngine()


def _reads_a_catalog(arguments: Namespace, *settings: str) -> bool:
    is_asked_for = any(getattr(arguments, name, None) for name in _ASKS_FOR_SPARK)
    names = filter(None, (getattr(arguments, setting, None) for setting in settings))
    return needs_spark(is_asked_for=is_asked_for, is_command=True) and any(
        may_name_a_table(PlainFiles(), name) for name in names
    )


class Run:
    """One command's work, in process or on Spark. Faults in local files show before Spark starts."""

    def __init__(self, arguments: Namespace) -> None:
        self._arguments, self._started = arguments, time.monotonic()
        self._plan: ReadPlan | None = None
        self.input = MapInput(MapSettings.of(vars(arguments)))
        paths = [path for name in _PATHS if (path := getattr(arguments, name, None))]
        sets_hadoop = any("hadoop" in key for key, _ in arguments.conf)
        is_asked_for = any(getattr(arguments, name, None) for name in _ASKS_FOR_SPARK)
        self._may_run_here = not needs_spark(is_asked_for=is_asked_for, paths=paths, is_command=True)
        needs_a_session = sets_hadoop or has_own_spark() or _reads_a_catalog(arguments, *_TABLES)
        self._is_local = not needs_a_session and are_local(paths)

    def do(self, work: Callable[[Engine], Result]) -> Result:
        path = getattr(self._arguments, "input", None)
        here = InProcessEngine()
        is_planned_here = path and self._is_local and not self._may_run_here
        if is_planned_here and not (table_format(here.files, str(path)) or are_segments(here, path)):
            self._plan_for(here)
        return run_where_it_fits(work, self._may_run_here, partial(spark_engine, self._arguments))

    def write(self, output: str, kind: str, make: Callable[[Engine, Checkpoints | None], Any]) -> Manifest:
        """Make a result and save it. The output's place is checked first, so a refusal precedes the work."""
        overwrite = self._arguments.overwrite

        def work(engine: Engine) -> Manifest:
            destination = Destination(engine.files, output, kind, overwrite, self._started)
            with destination.claimed(), self._checkpoints(engine, destination) as checkpoints:
                result = make(engine, checkpoints)
                result.save(destination)
                return result.manifest

        if self._is_local and not self._may_run_here:  # Spark need not start only to refuse.
            Destination(PlainFiles(), output, kind, overwrite)
        return {**self.do(work), "seconds": time.monotonic() - self._started}

    def write_bulk_query(
        self, kind: str, plan: Callable[[Engine], PairsQuery | CentralityQuery | BetweennessQuery]
    ) -> None:
        """Plan the query, save its result and say so. What is local is checked before Spark starts."""
        output, planned = self._arguments.output, None
        if self._is_local:
            Destination(PlainFiles(), output, kind, self._arguments.overwrite)
            planned = plan(InProcessEngine())
        manifest = self.write(output, kind, lambda engine, _: (planned or plan(engine)).result_on(engine))
        print(summary(output, {**manifest, "warnings": []}))  # The query has logged its warnings.

    def read_input(
        self, engine: Engine, directed: bool | None = None, for_an_index: bool = False
    ) -> GraphInput:
        """``directed`` holds unless the user has said otherwise."""
        started, arguments = time.perf_counter(), self._arguments
        plan = self._plan_for(engine)
        plan = replace(plan, directed=directed) if plan.directed is None else plan
        cap = Memory.of(vars(arguments)).machine
        graph_input = read_graph(engine, plan, arguments.skip_bad_rows, cap, for_an_index)
        for column in plan.carried:
            if column.name not in graph_input.summable.values():
                raise InputError(f"--carry is for columns of numbers, but {column.name} is {column.label}")
        log.info("read %s rows  (%.1f s)", f"{graph_input.census.rows:,}", time.perf_counter() - started)
        return graph_input

    def _plan_for(self, engine: Engine) -> ReadPlan:
        """How to read the graph. The plan is made once, since any engine can follow another's."""
        arguments = self._arguments
        options = ReadOptions.of({**vars(arguments), "choice": Choice.of(vars(arguments))})
        vertices = places_of(arguments, "vertices", "vertex_column")
        has_sources = bool(getattr(arguments, "sources_file", None))
        self._plan = self._plan or self.input.open(engine, arguments.input, options, vertices, has_sources)
        return self._plan

    @contextmanager
    def _checkpoints(self, engine: Engine, destination: Destination) -> Iterator[Checkpoints | None]:
        if not (isinstance(engine, ResumableEngine) and "resume" in self._arguments):
            yield None
            return
        checkpoints = Checkpoints.of(
            engine.files, destination, self._arguments.checkpoint_dir, self._arguments.resume
        )
        if not self._arguments.checkpoint_dir:
            engine.scratch = Scratch(engine.files, partial(checkpoints.scratch_for, engine))
        with checkpoints.kept_on_failure():
            yield checkpoints
