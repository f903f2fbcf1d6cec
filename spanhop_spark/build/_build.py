"""A build, from an input that has been read to the result that publishes its index."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace

from spanhop_spark.build._certifying import certify
from spanhop_spark.build._choosing import choose_edges
from spanhop_spark.build._indexing import make_index
from spanhop_spark.build._result import SpannerResult, index_of
from spanhop_spark.errors import InputError, option
from spanhop_spark.graph import NewIndex, Resources
from spanhop_spark.read import GraphInput
from spanhop_spark.rounds import Footprint
from spanhop_spark.settings import Memory, SpannerSettings, exact_if_directed
from spanhop_spark.spanners import SPANNER_ALGORITHMS
from spanhop_spark.store import Manifest
from spanhop_spark.workspace import Checkpoints, Workspace


def build_spanner(
    graph_input: GraphInput,
    settings: SpannerSettings,
    memory: Memory,
    checkpoints: Checkpoints | None = None,
    finish: Callable[[NewIndex, Resources], NewIndex] | None = None,
) -> SpannerResult:
    """The edges are numbered and indexed only when that is needed: a caller may want the edges alone.

    ``finish`` may add arrays to the index.
    """
    settings = _for_this_input(settings, graph_input)
    if checkpoints:  # No checkpoint depends on the labels.
        checkpoints.begin(graph_input, asdict(settings) | {"labels": None})
    workspace = Workspace(graph_input, memory, _footprint(settings))
    chosen = choose_edges(workspace, settings, checkpoints)
    certified = certify(chosen, settings)

    def index() -> NewIndex:
        made = make_index(chosen, certified, settings, checkpoints)
        return finish(made, chosen.coordinator.resources) if finish else made

    result = SpannerResult(chosen, certified, settings, index)
    if settings.labels and chosen.coordinator.has_room:  # The caller must hear now if they do not fit.
        index_of(result)
    return result


def _for_this_input(settings: SpannerSettings, graph_input: GraphInput) -> SpannerSettings:
    """The settings with the input's direction. Those that do not suit the input are refused."""
    if job := settings.for_undirected:
        graph_input.require_undirected(job, exact_if_directed())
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
    return replace(settings, directed=graph_input.directed)


def _footprint(settings: SpannerSettings) -> Footprint:
    """A directed graph is sorted, since a packed one takes both halves of an edge to weigh the same."""
    footprint = SPANNER_ALGORITHMS[settings.construction].footprint
    return replace(footprint, needs_sorted_graph=True) if settings.directed else footprint


def missing_demand(manifest: Manifest) -> str | None:
    """A step that was skipped though the result is not what was asked for without it."""
    skipped = manifest["coordinator"]["skipped"]
    return next((step for step in ("repair", "labels") if skipped and step in skipped["steps"]), None)
