"""A build, in four stages that each return a value: read, choose the edges, certify, index."""

from __future__ import annotations

from dataclasses import asdict, replace

from spanhop_spark.errors import InputError, option
from spanhop_spark.pipelines._certifying import certify
from spanhop_spark.pipelines._checkpoints import Checkpoints
from spanhop_spark.pipelines._choosing import choose_edges
from spanhop_spark.pipelines._spanner_result import SpannerResult, query_arrays
from spanhop_spark.pipelines._workspace import Workspace
from spanhop_spark.read import GraphInput
from spanhop_spark.settings import Memory, SpannerSettings, exact_if_directed
from spanhop_spark.spanners import SPANNER_ALGORITHMS
from spanhop_spark.store import Manifest


def build_spanner(
    graph_input: GraphInput, settings: SpannerSettings, memory: Memory, checkpoints: Checkpoints | None = None
) -> SpannerResult:
    """Choose and certify the edges of an input. The result makes the index when it is first needed."""
    if job := settings.for_undirected:
        graph_input.require_undirected(job, exact_if_directed())
    settings = replace(settings, directed=graph_input.directed)
    if checkpoints:
        checkpoints.begin(
            graph_input, asdict(settings) | {"labels": None}
        )  # No checkpoint depends on labels.
    algorithm = SPANNER_ALGORITHMS[settings.construction]
    if settings.epsilon and settings.algorithm == "elkin-neiman" and graph_input.common_weight is not None:
        raise InputError(f"elkin-neiman has no use for {option('epsilon')} where all edges weigh the same")
    if graph_input.common_weight is None and algorithm.for_weights:
        raise InputError(
            f"{settings.algorithm} needs an unweighted graph, but the weights of {graph_input.plan.name} "
            f"differ; choose {option('algorithm', algorithm.for_weights)}, "
            f"or pass {option('unweighted', True)}"
        )
    if settings.algorithm == "emulator" and graph_input.plan.carried:
        raise InputError("an emulator's edges are not the input's, so no column can be carried onto them")
    footprint = algorithm.footprint
    if settings.directed:  # A packed graph takes both halves of an edge to weigh the same.
        footprint = replace(footprint, needs_sorted_graph=True)
    chosen = choose_edges(Workspace(graph_input, memory, footprint), settings, checkpoints)
    result = SpannerResult(chosen, certify(chosen, settings), settings, checkpoints)
    if settings.labels and chosen.coordinator.has_room:  # The caller must hear now if they do not fit.
        query_arrays(result)
    return result


def missing_demand(manifest: Manifest) -> str | None:
    """A step that was skipped though the result is not what was asked for without it."""
    skipped = manifest["coordinator"]["skipped"]
    return next((step for step in ("repair", "labels") if skipped and step in skipped["steps"]), None)
