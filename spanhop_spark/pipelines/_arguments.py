"""The arguments that ``spanner``, ``hopset`` and ``sssp`` share: the graph, and where to work on it."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any, cast

from spanhop_spark.engine import (
    Engine,
    Frame,
    InProcessEngine,
    callers_session,
    engine_for,
    is_dataframe,
    running_session,
)
from spanhop_spark.ingest import GraphInput, Places, as_table, is_graphframe, open_graph, read_graph
from spanhop_spark.ingest.formats import table_format
from spanhop_spark.pipelines._hopset import HopsetResult
from spanhop_spark.pipelines._placement import are_local, run_where_it_fits, spark_is_set_up
from spanhop_spark.pipelines._spanner_result import SpannerResult
from spanhop_spark.rounds import Result
from spanhop_spark.settings import Choice, Memory, ReadOptions, require_string
from spanhop_spark.store import PlainFiles, as_path


class GraphArguments:
    def __init__(self, given: Mapping[str, Any]) -> None:
        """``given`` has the arguments of one of the three functions, by name."""
        self.edges, self.vertices = given["edges"], given["vertices"]
        self.options = ReadOptions.of({**given, "choice": Choice.of(given)})
        self.skip_bad_rows = given["skip_bad_rows"]
        self.memory = Memory.of(given)
        self.remote = require_string("remote", given["remote"])
        self.checkpoint_dir = given["checkpoint_dir"]

    def run(self, work: Callable[[Engine], Result], *others: Any) -> Result:
        """Run the work in this process or on Spark, as the inputs and the cap demand.

        ``others`` are further inputs, which may belong to a Spark session or be out of this process's reach.
        """
        edges, memory = self.edges.edges if is_graphframe(self.edges) else self.edges, self.memory
        inputs = [Places.of(each).table for each in (edges, self.vertices, *others)]
        sessions = [session for each in inputs if (session := session_of(each)) is not None]
        paths = [as_path(each, "a path") for each in inputs if isinstance(each, str | os.PathLike)]
        wants_spark = sessions or memory.machine or memory.gamma or self.remote or self.checkpoint_dir
        may_run_here = not wants_spark and are_local(*paths) and not any(map(_is_for_a_session, paths))

        def on_spark() -> nullcontext[Engine]:
            session = sessions[0] if sessions else callers_session(self.remote)
            return nullcontext(engine_for(session, self.checkpoint_dir))

        return run_where_it_fits(work, may_run_here, on_spark)

    def read(self, engine: Engine, for_an_index: bool = False, other_files: bool = False) -> GraphInput:
        plan = open_graph(engine, self.edges, self.options, self.vertices, other_files)
        graph_input = read_graph(engine, plan, self.skip_bad_rows, self.memory.machine, for_an_index)
        for warning in graph_input.warnings:
            logging.getLogger("spanhop").warning(warning)
        return graph_input


def session_of(value: Any) -> Any:
    """The Spark session that a DataFrame or a result belongs to, or None."""
    value = Places.of(value).table
    if isinstance(value, HopsetResult | SpannerResult):
        engine = value._workspace.engine
        return None if isinstance(engine, InProcessEngine) else engine.spark
    is_on_spark = is_dataframe(value) or type(value).__module__.startswith("pyspark.pandas")
    return cast(Frame, as_table(value)).frame.sparkSession if is_on_spark else None


def _is_for_a_session(path: str) -> bool:
    """A running session may have another default file system, or a table's own reader."""
    files = PlainFiles()
    if running_session() is None and not spark_is_set_up():
        return False
    return not files.matches(path) or table_format(files, path) is not None
