"""The functions that a Spark program calls."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyspark.sql import DataFrame

from spanhop_spark.engine import Engine, engine_for, explained
from spanhop_spark.errors import InputError, SpanhopError
from spanhop_spark.ingest import (
    GraphInput,
    from_frame,
    is_graphframe,
    open_vertex_files,
    read_graph,
    read_vertex_ids,
    vertices_from_frame,
)
from spanhop_spark.pipelines._build import build_spanner
from spanhop_spark.pipelines._coordinator import missing_demand
from spanhop_spark.pipelines._hopset import HopsetResult, build_hopset
from spanhop_spark.pipelines._settings import HopsetSettings, Memory, SearchSettings, Size, SpannerSettings
from spanhop_spark.pipelines._sources import SourceList
from spanhop_spark.pipelines._spanner_result import SpannerResult
from spanhop_spark.pipelines._sssp import DistancesResult, find_distances
from spanhop_spark.store import PathLike
from spanhop_spark.text import Choice

if TYPE_CHECKING:
    from graphframes import GraphFrame


def _read(
    edges: DataFrame | GraphFrame,
    choice: Choice,
    vertices: DataFrame | None,
    skip_bad_rows: bool,
    carry: Sequence[str] | str | bool = False,
    directed: bool = False,
) -> GraphInput:
    if is_graphframe(edges):
        graph: Any = edges
        edges, vertices = graph.edges, graph.vertices if vertices is None else vertices
    for frame in (edges, edges if vertices is None else vertices):
        if not isinstance(frame, DataFrame):
            raise InputError(f"expected a Spark DataFrame or a GraphFrame, not {type(frame).__name__}")
    if "weight" in edges.columns and not (choice.weight or choice.unweighted):
        choice = replace(choice, weight="weight")
    plan = from_frame(edges, choice, carry=[carry] if isinstance(carry, str) else carry)
    if vertices is not None:
        plan = replace(plan, parts=[*plan.parts, vertices_from_frame(vertices)], vertex_rows=vertices)
    graph_input = read_graph(engine_for(edges.sparkSession), plan, skip_bad_rows, directed)
    for warning in graph_input.warnings:
        logging.getLogger("spanhop").warning(warning)
    return graph_input


@explained("Spark failed")
def spanner(
    edges: DataFrame | GraphFrame,
    k: int | None = None,
    t: int | None = None,
    seed: int = 0,
    machine_memory: Size | None = None,
    stretch: float | None = None,
    certify: bool = True,
    *,
    algorithm: str = "contraction",
    epsilon: float | None = None,
    max_edges: int | None = None,
    landmarks: int = 0,
    labels: bool | None = None,
    gamma: float | None = None,
    coordinator_memory: Size | None = None,
    src: str | None = None,
    dst: str | None = None,
    weight: str | None = None,
    unweighted: bool = False,
    vertices: DataFrame | None = None,
    carry: Sequence[str] | str | bool | None = None,
    skip_bad_rows: bool = False,
) -> SpannerResult:
    """Build a spanner: a subgraph in which no distance is more than its stretch times the true one.

    The same graph, settings and seed give the same edges under any cap, partitioning or row order.

    Args:
        edges: An undirected graph with the columns src, dst and, unless it is unweighted, weight. Ids are
            integers or strings. Loops are dropped, and of repeated edges the lightest stays. Or a
            GraphFrame, whose vertices are all kept.
        k: The spanner has about n^(1 + 1/k) edges for each iteration. The default is log2 n.
        t: Iterations between contractions: 1 takes the fewest rounds, k proves the least stretch, 2k - 1.
            The default is log2 k, or 1 before a repair.
        seed: Decides every random choice.
        machine_memory: The cap, in bytes or like "32MB". By default it follows from the executors' memory.
        stretch: Repair the spanner to this stretch, which is 1 or more.
        certify: Compute the true worst stretch.
        algorithm: contraction, baswana-sen, cluster-merging, two-phase, mpvx or elkin-neiman; and for an
            unweighted graph ball-growing, near-additive or emulator.
        epsilon: The slack in the stretch of the last two, and of elkin-neiman with weights; 0.5 by default.
        max_edges: Instead of ``stretch``: repair to the least stretch found within this many edges.
        landmarks: Have ``save`` store exact distances from so many vertices, which queries then use too.
        labels: True insists on hub labels in the index, and False skips them. By default it has them
            where they pay.
        gamma: Instead of ``machine_memory``: a cap of n^gamma records.
        coordinator_memory: What one machine may use to hold the spanner, for certifying and repairing it.
        src, dst, weight: The columns, if their names are not the usual ones.
        unweighted: Give every edge the weight 1.
        vertices: A DataFrame with the column id, to keep vertices that have no edge.
        carry: Other columns to keep on ``result.edges``; True keeps all, as is the default for
            a GraphFrame.
        skip_bad_rows: Go on without rows that lack an id or a proper weight, and count them.

    Raises:
        InputError: A row or a setting is bad.
        SpanhopError: The run failed, or the coordinator is too small for the repair or the labels.
    """
    settings = SpannerSettings(k, t, seed, stretch, max_edges, certify, landmarks, algorithm, epsilon, labels)
    memory = Memory.of(machine_memory, gamma, coordinator_memory)
    if algorithm == "emulator" and carry:
        raise InputError("an emulator's edges are not the input's, so no column can be carried onto them")
    carry = is_graphframe(edges) and algorithm != "emulator" if carry is None else carry
    graph_input = _read(edges, Choice(src, dst, weight, unweighted), vertices, skip_bad_rows, carry)
    result = build_spanner(graph_input, settings, memory)
    if skipped := result.manifest["coordinator"]["skipped"]:
        if missing_demand(result.manifest):
            raise SpanhopError(skipped["message"])
        warnings.warn(skipped["message"], stacklevel=3)
    return result


@explained("Spark failed")
def hopset(
    edges: DataFrame | GraphFrame,
    algorithm: str = "elkin-neiman",
    epsilon: float = 0.1,
    seed: int = 0,
    machine_memory: Size | None = None,
    *,
    refine: int = 0,
    gamma: float | None = None,
    src: str | None = None,
    dst: str | None = None,
    weight: str | None = None,
    unweighted: bool = False,
    vertices: DataFrame | None = None,
    skip_bad_rows: bool = False,
) -> HopsetResult:
    """Build a hopset: added edges that change no distance, and let ``sssp`` take far fewer rounds.

    Args:
        algorithm: "elkin-neiman" or "mpvx".
        epsilon: Few hops are to give distances within 1 + epsilon. The default's edges serve any value.
        refine: Repeat the construction so many times on the graph with its hopset.

    The other arguments are those of ``spanner``.
    """
    settings, memory = HopsetSettings(algorithm, epsilon, seed, refine), Memory.of(machine_memory, gamma)
    graph_input = _read(edges, Choice(src, dst, weight, unweighted), vertices, skip_bad_rows)
    return build_hopset(graph_input, settings, memory)


@explained("Spark failed")
def sssp(
    edges: DataFrame | GraphFrame,
    sources: Iterable[int | str] | int | str | DataFrame | None = None,
    hopset: HopsetResult | PathLike | None = None,
    max_rounds: int | None = None,
    paths: bool = False,
    machine_memory: Size | None = None,
    *,
    sources_file: PathLike | None = None,
    directed: bool = False,
    within: float | None = None,
    nearest: bool = False,
    gamma: float | None = None,
    src: str | None = None,
    dst: str | None = None,
    weight: str | None = None,
    unweighted: bool = False,
    vertices: DataFrame | None = None,
    skip_bad_rows: bool = False,
) -> DistancesResult:
    """The distance from each source to every vertex, in the whole graph.

    Args:
        sources: One id, several, or a DataFrame with a column of them. Repeated ones count once.
        hopset: A hopset of this very graph, or the Hadoop URI of one.
        max_rounds: Stop each batch of sources after so many rounds, with upper bounds unless ``converged``.
        paths: Add the column parent: the vertex before on a shortest path in the original graph.
        sources_file: Instead of ``sources``: the Hadoop URI of a file of ids.
        directed: Follow each edge from src to dst alone. A column reverse_cost gives the way back.
        within: Leave out the vertices that are farther than this.
        nearest: Give each vertex one row, for its nearest source. That takes one search for all sources.

    The other arguments are those of ``spanner``.
    """
    settings = SearchSettings(max_rounds, paths, directed, within, nearest, hopset)
    memory = Memory.of(machine_memory, gamma)
    if (sources is None) == (sources_file is None):
        raise InputError("give either sources or sources_file")
    graph_input = _read(
        edges, Choice(src, dst, weight, unweighted), vertices, skip_bad_rows, directed=directed
    )
    return find_distances(
        graph_input, _source_list(graph_input.engine, sources, sources_file), settings, memory
    )


def _source_list(engine: Engine, sources: Any, file: PathLike | None) -> SourceList:
    if file is not None:
        return read_vertex_ids(engine, str(file), open_vertex_files(engine, str(file)))
    if isinstance(sources, DataFrame):
        return read_vertex_ids(engine, "the sources", [vertices_from_frame(sources, "the sources")])
    return list(sources) if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]
