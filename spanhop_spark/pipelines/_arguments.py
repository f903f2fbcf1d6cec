"""The arguments that ``spanner``, ``hopset`` and ``sssp`` share: the graph, and where to work on it."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, cast

from spanhop_spark.common import FORMATS, format_named
from spanhop_spark.engine import (
    Engine,
    Frame,
    InProcessEngine,
    callers_session,
    engine_for,
    is_dataframe,
    running_session,
)
from spanhop_spark.errors import InputError
from spanhop_spark.ingest import (
    GraphInput,
    ReadOptions,
    as_table,
    is_graphframe,
    open_files,
    open_in_memory,
    open_vertex_list,
    read_graph,
)
from spanhop_spark.ingest.formats import table_format
from spanhop_spark.pipelines._hopset import HopsetResult
from spanhop_spark.pipelines._placement import are_local, run_where_it_fits, spark_is_set_up
from spanhop_spark.pipelines._settings import Memory
from spanhop_spark.pipelines._spanner_result import SpannerResult
from spanhop_spark.rounds import Result
from spanhop_spark.store import PathLike, PlainFiles, as_path


@dataclass(frozen=True)
class GraphArguments:
    edges: Any
    vertices: Any
    options: ReadOptions  # As the caller gave them. Only its ``choice`` applies to edges that are no file.
    skip_bad_rows: bool
    remote: str | None
    checkpoint_dir: PathLike | None

    def __post_init__(self) -> None:
        options = self.options
        given = vars(options.choice) | vars(options) | {"remote": self.remote}
        for name in ("src", "dst", "weight", "format", "encoding", "decimal", "remote"):
            if not isinstance(given[name], str | None):
                raise InputError(f"{name} must be a string, not {given[name]!r:.80}")
        if options.format is not None and format_named(options.format) not in FORMATS:
            raise InputError(f"there is no format {options.format!r}; choose one of {', '.join(FORMATS)}")
        if options.decimal not in (None, ".", ",") or not isinstance(options.header, bool | None):
            raise InputError('decimal must be "." or ",", and header True or False, if they are given')
        are_for_a_file = options.format or options.encoding or options.decimal or options.header is not None
        if are_for_a_file and not self._is_path:
            raise InputError("format, header, encoding and decimal go with a path")

    @property
    def _is_path(self) -> bool:
        return isinstance(self.edges, str | os.PathLike)

    def run(self, work: Callable[[Engine], Result], memory: Memory, *others: Any) -> Result:
        """Run the work in this process or on Spark, as the inputs and the cap demand.

        ``others`` are further inputs, which may belong to a Spark session or be out of this process's reach.
        """
        inputs = [self.edges.edges if is_graphframe(self.edges) else self.edges, self.vertices, *others]
        sessions = [session for each in inputs if (session := session_of(each)) is not None]
        paths = [as_path(each, "a path") for each in inputs if isinstance(each, str | os.PathLike)]
        wants_spark = sessions or memory.machine or memory.gamma or self.remote or self.checkpoint_dir
        may_run_here = not wants_spark and are_local(*paths) and not any(map(_is_for_a_session, paths))

        def on_spark() -> nullcontext[Engine]:
            session = sessions[0] if sessions else callers_session(self.remote)
            return nullcontext(engine_for(session, self.checkpoint_dir))

        return run_where_it_fits(work, may_run_here, on_spark)

    def read(
        self,
        engine: Engine,
        carry: Sequence[str] | bool = False,
        directed: bool = False,
        for_an_index: bool = False,
    ) -> GraphInput:
        edges, vertices, options = self.edges, self.vertices, self.options
        if is_graphframe(edges):
            edges, vertices = edges.edges, edges.vertices if vertices is None else vertices
        if self._is_path:
            options = replace(options, format=options.format and format_named(options.format), carry=carry)
            plan = open_files(engine, as_path(edges, "the graph"), options)
        else:
            plan = open_in_memory(engine, edges, options.choice, carry)
        if vertices is not None:
            parts, table = open_vertex_list(engine, vertices, "the vertices")
            plan = replace(plan, parts=[*plan.parts, *parts], vertex_rows=table)
        graph_input = read_graph(engine, plan, self.skip_bad_rows, directed, for_an_index)
        for warning in graph_input.warnings:
            logging.getLogger("spanhop").warning(warning)
        return graph_input


def session_of(value: Any) -> Any:
    """The Spark session that a DataFrame or a result belongs to, or None."""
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
