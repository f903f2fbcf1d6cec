"""The arguments that ``spanner``, ``hopset`` and ``sssp`` share: the graph, and where to work on it."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any, cast

from spanhop_spark.engine import Engine, Frame, InProcessEngine, engine_for, is_dataframe
from spanhop_spark.engine.session import callers_session
from spanhop_spark.pipelines._hopset import HopsetResult
from spanhop_spark.pipelines._placement import needs_spark, run_where_it_fits
from spanhop_spark.pipelines._spanner_result import SpannerResult
from spanhop_spark.read import GraphInput, Places, as_table, is_graphframe, open_graph, read_graph
from spanhop_spark.rounds import Result
from spanhop_spark.settings import Choice, Memory, ReadOptions, require_string
from spanhop_spark.store import as_path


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
        session = session_of(*inputs)
        paths = [as_path(each, "a path") for each in inputs if isinstance(each, str | os.PathLike)]
        is_asked_for = any([session, memory.machine, memory.gamma, self.remote, self.checkpoint_dir])

        def on_spark() -> nullcontext[Engine]:
            return nullcontext(engine_for(session or callers_session(self.remote), self.checkpoint_dir))

        return run_where_it_fits(work, not needs_spark(is_asked_for=is_asked_for, paths=paths), on_spark)

    def read(self, engine: Engine, for_an_index: bool = False, other_files: bool = False) -> GraphInput:
        plan = open_graph(engine, self.edges, self.options, self.vertices, other_files)
        graph_input = read_graph(engine, plan, self.skip_bad_rows, self.memory.machine, for_an_index)
        for warning in graph_input.warnings:
            logging.getLogger("spanhop").warning(warning)
        return graph_input


def session_of(*inputs: Any) -> Any:
    """The Spark session of the first DataFrame or result that belongs to one, or None."""
    for value in (Places.of(each).table for each in inputs):
        if isinstance(value, HopsetResult | SpannerResult):
            if not isinstance(engine := value._workspace.engine, InProcessEngine):
                return engine.spark
        elif is_dataframe(value) or type(value).__module__.startswith("pyspark.pandas"):
            return cast(Frame, as_table(value)).frame.sparkSession
    return None
