"""Putting an input on machines: the cap, the ids, and the clean graph."""

from __future__ import annotations

import functools
import logging
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spanhop_spark.arrays import Records
from spanhop_spark.common import TUNING, format_size
from spanhop_spark.engine import EngineMachines, Transform, default_coordinator_memory, unchanged
from spanhop_spark.hopsets import digest_of_graph
from spanhop_spark.read import GraphInput, find_names, in_user_ids, name_room, refuse_uneven_directions
from spanhop_spark.rounds import (
    RECORD_BYTES,
    AnyGraph,
    CapTooSmall,
    Footprint,
    Result,
    Table,
    cap_for_gamma,
    clean,
    find_minima,
    in_terms_of_gamma,
    resumable,
)
from spanhop_spark.settings import Memory
from spanhop_spark.store import RunFacts
from spanhop_spark.workspace._checkpoints import Checkpoints
from spanhop_spark.workspace._result import ResultRows

# About the most that a row takes in the shuffle files of a run, for each byte of an id and of a weight.
_DISK_FOR_AN_ID_BYTE, _DISK_FOR_A_WEIGHT_BYTE = 10, 4


@resumable
@dataclass(frozen=True)
class GraphSummary:
    """What is remembered of the clean graph."""

    vertices: Table
    vertex_count: int
    edge_count: int
    uneven: bool
    digest: int | None = None  # The graph's digest, if a hopset needs it.


class Workspace:
    """An input, and machines whose cap is known to be enough for it."""

    def __init__(self, graph_input: GraphInput, memory: Memory, footprint: Footprint) -> None:
        self.graph_input, self.footprint = graph_input, footprint
        self.engine = graph_input.engine
        self.coordinator_memory = memory.coordinator or default_coordinator_memory(self.engine)
        cap = memory.machine or self.engine.default_cap()
        vertices = _count_vertices(graph_input, cap) if memory.gamma else 0
        if memory.gamma:
            cap = cap_for_gamma(vertices, memory.gamma)
        self.machines = EngineMachines(self.engine, cap)
        room, widest = footprint.most(graph_input.keys.dtype), name_room(graph_input.keys)
        try:
            if footprint.needs_sorted_graph:
                self.machines.require(2 * graph_input.rows, room, widest)
            else:
                self.machines.require_trees(room, widest)
        except CapTooSmall as refusal:
            raise in_terms_of_gamma(refusal, vertices, "vertices") if memory.gamma else refusal from None
        _warn_of_a_small_disk(graph_input)
        self.names = find_names(graph_input, self.machines)

    def run(
        self,
        algorithm: Callable[..., Result],
        *arguments: Any,
        checkpoints: Checkpoints | None = None,
        more_load: int = 0,
        with_digest: bool = False,
        in_parts: bool = False,
        may_free_graph: bool = False,
    ) -> tuple[GraphSummary, Result]:
        """Clean the graph and call ``algorithm(graph, *arguments)``, on one machine if that can hold it.

        ``may_free_graph`` says that the algorithm needs no graph again that it has contracted.
        """
        if checkpoints:
            self.machines.on_checkpoint = functools.partial(checkpoints.save, self.machines)
            if checkpoint := checkpoints.restore(self.machines):
                self.machines.checkpoint_context, rest, state = checkpoint
                return self.machines.checkpoint_context, rest(*state)
        room = 2 * self.footprint.most(self.graph_input.keys.dtype)
        edges = self.graph_input.edges(self.machines, self.machines.cap // room)
        labels = self.footprint.labels(self.graph_input.keys.dtype)
        silent = self.graph_input.plan.name if self.graph_input.direction.reason == "unsaid" else None
        cleaning = _Cleaning(labels, self.graph_input.directed, silent, with_digest, may_free_graph)
        return self.machines.call(
            "on one machine",
            edges.rows * room + more_load,
            _clean_and,
            edges,
            cleaning,
            algorithm,
            arguments,
            in_parts=in_parts,
        )

    def rows(
        self, tables: Sequence[Table], ids: Sequence[str], transform: Transform = unchanged
    ) -> ResultRows:
        """The rows of tables with the same columns. The keys in the columns ``ids`` become the user's ids."""
        sources = [in_user_ids(self.machines, table, ids, self.names) for table in tables]
        return ResultRows.of_tables(self.engine, sources, ids, self.graph_input.id_type, transform)

    def vertex_rows(self, summary: GraphSummary) -> ResultRows:
        vertices = summary.vertices.select(id="v") if self.names is None else self.names.select(id="name")
        source = in_user_ids(self.machines, vertices, ("id",), None)
        return ResultRows.of_tables(self.engine, [source], ("id",), self.graph_input.id_type)

    def run_facts(self, summary: GraphSummary, more_warnings: Sequence[str] = ()) -> RunFacts:
        warnings = list(self.graph_input.warnings)
        if summary.uneven:
            warnings.append("some pairs of vertices are listed with several weights, and the lightest stays")
        return RunFacts(
            vertices=summary.vertex_count,
            input_edges=summary.edge_count,
            input=self.graph_input.facts(summary.edge_count),
            warnings=[*warnings, *more_warnings],
            machine_memory_bytes=self.machines.cap,
            rounds=self.machines.rounds,
            ran=self.engine.where,
        )


@dataclass(frozen=True)
class _Cleaning:
    reserve: int  # Bytes of labels beside each half-edge.
    directed: bool
    silent_input: str | None  # The input's name, if neither it nor the user has said that it is undirected.
    with_digest: bool
    may_free_graph: bool


def _clean_and(
    edges: Table, cleaning: _Cleaning, algorithm: Callable[..., Result], arguments: Sequence[Any]
) -> tuple[GraphSummary, Result]:
    graph = clean(edges, cleaning.reserve, cleaning.directed)
    if graph.uneven and cleaning.silent_input is not None:
        refuse_uneven_directions(cleaning.silent_input, edges)
    summary = GraphSummary(graph.vertices(), graph.vertex_count, graph.edge_count, graph.uneven)
    if cleaning.directed:
        summary = replace(summary, edge_count=_count_directed_edges(graph), uneven=False)
    if cleaning.with_digest:
        summary = replace(summary, digest=digest_of_graph(graph))
    if cleaning.may_free_graph and graph.load > TUNING.bytes_worth_freeing:
        with edges.machines.step("list the vertices"):
            summary = replace(summary, vertices=summary.vertices.stored())
        graph.half_edges.is_expendable = True
    edges.machines.checkpoint_context = summary
    return summary, algorithm(graph, *arguments)


def _warn_of_a_small_disk(graph_input: GraphInput) -> None:
    """A small disk is not refused, since a graph of many repeated rows or small ids takes far less."""
    if (folder := graph_input.engine.shuffle_folder()) is None:
        return
    weight_bytes = 8 if graph_input.common_weight is None else 0
    each = _DISK_FOR_AN_ID_BYTE * graph_input.keys.dtype.itemsize + _DISK_FOR_A_WEIGHT_BYTE * weight_bytes
    if (free := shutil.disk_usage(folder).free) < each * graph_input.rows:
        logging.getLogger("spanhop").warning(
            "warning: Spark's shuffle files may take %s, and their disk has %s free; "
            "if it fills up, set spark.local.dir to a larger one",
            format_size(each * graph_input.rows),
            format_size(free),
        )


def _count_directed_edges(graph: AnyGraph) -> int:
    count = graph.half_edges.tally(lambda e: {"count": np.count_nonzero((e.weight < np.inf) & (e.v != e.u))})
    with graph.half_edges.machines.step("count the edges"):
        graph.half_edges.machines.run(count)
    return count["count"]


def vertices_of_input(graph_input: GraphInput, machines: EngineMachines) -> Table:
    """Each key ``v`` once, where the graph has not been cleaned yet."""
    edges = graph_input.edges(machines, machines.cap // RECORD_BYTES)
    ends = edges.map(lambda e: Records(v=np.concatenate([e.src, e.dst])), rows=2 * edges.rows)
    return find_minima(ends, ("v",)).table()


def _count_vertices(graph_input: GraphInput, cap: int) -> int:
    """Gamma makes the cap depend on this count, so it is taken under the default cap."""
    machines = EngineMachines(graph_input.engine, cap)
    count = vertices_of_input(graph_input, machines).tally(lambda vertices: {"count": len(vertices)})
    with machines.step("count the vertices"):
        machines.run(count)
    return count["count"]
