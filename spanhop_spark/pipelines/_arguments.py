"""The arguments that ``spanner``, ``hopset`` and ``sssp`` share: the graph, and where to work on it."""

from __future__ import annotations

import dataclasses
import logging
import os
from collections.abc import Callable, Mapping, Sequence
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
from spanhop_spark.text import Choice


@dataclass(frozen=True)
class GraphArguments:
    edges: Any
    src: str | None
    dst: str | None
    weight: str | None
    unweighted: bool
    vertices: Any
    skip_bad_rows: bool
    format: str | None
    header: bool | None
    encoding: str | None
    decimal: str | None
    remote: str | None
    checkpoint_dir: PathLike | None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> GraphArguments:
        return cls(**{each.name: arguments[each.name] for each in dataclasses.fields(cls)})

    def __post_init__(self) -> None:
        for name in ("src", "dst", "weight", "format", "encoding", "decimal", "remote"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be a string, not {value!r:.80}")
        if self.format is not None and format_named(self.format) not in FORMATS:
            raise InputError(f"there is no format {self.format!r}; choose one of {', '.join(FORMATS)}")
        if self.decimal not in (None, ".", ",") or not isinstance(self.header, bool | None):
            raise InputError('decimal must be "." or ",", and header True or False, if they are given')
        if not self._is_path and (self.format or self.encoding or self.decimal or self.header is not None):
            raise InputError("format, header, encoding and decimal go with a path")

    @property
    def _is_path(self) -> bool:
        return isinstance(self.edges, str | os.PathLike)

    def run(self, work: Callable[[Engine], Result], memory: Memory, *others: Any) -> Result:
        """``others`` are further inputs, which may belong to a Spark session or be out of this process's
        reach.
        """
        inputs = [self.edges.edges if is_graphframe(self.edges) else self.edges, self.vertices, *others]
        sessions = [session for each in inputs if (session := session_of(each)) is not None]
        paths = [as_path(each, "a path") for each in inputs if isinstance(each, str | os.PathLike)]
        wants_spark = sessions or memory.machine or memory.gamma or self.remote or self.checkpoint_dir
        may_run_here = not wants_spark and are_local(*paths) and not any(map(_is_for_a_session, paths))

        def on_spark() -> nullcontext[Engine]:
            return nullcontext(
                engine_for(sessions[0] if sessions else callers_session(self.remote), self.checkpoint_dir)
            )

        return run_where_it_fits(work, may_run_here, on_spark)

    def read(
        self,
        engine: Engine,
        carry: Sequence[str] | bool = False,
        directed: bool = False,
        for_an_index: bool = False,
    ) -> GraphInput:
        edges, vertices, choice = (
            self.edges,
            self.vertices,
            Choice(self.src, self.dst, self.weight, self.unweighted),
        )
        if is_graphframe(edges):
            edges, vertices = edges.edges, edges.vertices if vertices is None else vertices
        if self._is_path:
            options = ReadOptions(
                self.format and format_named(self.format),
                choice,
                None,
                self.header,
                self.encoding,
                self.decimal,
                carry,
            )
            plan = open_files(engine, as_path(edges, "the graph"), options)
        else:
            plan = open_in_memory(engine, edges, choice, carry)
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
