"""From a checked input to a spanner: construction under the cap, then the coordinator's stage."""

from __future__ import annotations

from dataclasses import asdict, replace

from spanhop_spark.certify import needs_every_edge
from spanhop_spark.common import count
from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest import GraphInput
from spanhop_spark.pipelines._checkpoints import Checkpoints
from spanhop_spark.pipelines._coordinator import coordinate
from spanhop_spark.pipelines._settings import Memory, SpannerSettings
from spanhop_spark.pipelines._spanner import Spanner
from spanhop_spark.pipelines._spanner_result import SpannerResult
from spanhop_spark.pipelines._workspace import Workspace
from spanhop_spark.spanners import SPANNER_ALGORITHMS
from spanhop_spark.store import CoordinatorFacts, IndexFacts, Stretch

_DEFAULT_EPSILON = 0.5


def build_spanner(
    graph_input: GraphInput, settings: SpannerSettings, memory: Memory, checkpoints: Checkpoints | None = None
) -> SpannerResult:
    if checkpoints:
        checkpoints.begin(graph_input, asdict(replace(settings, labels=None)))  # They come last.
    spanner = _construct(graph_input, settings, memory, checkpoints)
    coordinate(spanner, settings)
    return SpannerResult(spanner)


def _construct(
    graph_input: GraphInput, settings: SpannerSettings, memory: Memory, checkpoints: Checkpoints | None
) -> Spanner:
    algorithm, weight = SPANNER_ALGORITHMS[settings.algorithm], graph_input.common_weight
    if weight is None and algorithm.for_weights:
        raise InputError(
            f"{settings.algorithm} needs an unweighted graph, but the weights of {graph_input.plan.name} "
            f"differ; choose {option('algorithm', algorithm.for_weights)}, "
            f"or pass {option('unweighted', True)}"
        )
    workspace = Workspace(graph_input, memory, algorithm.footprint)
    k = settings.k or (
        1 if settings.algorithm == "contraction" and needs_every_edge(weight, settings.stretch) else None
    )
    build = algorithm.with_settings(
        k=k,
        t=settings.t,
        epsilon=settings.epsilon or _DEFAULT_EPSILON,
        weight=weight,
        seed=settings.seed,
        with_hubs=bool(weight) and not settings.repairs,
    )
    summary, outcome = workspace.run(build, checkpoints=checkpoints, in_parts=algorithm.has_few_rounds)
    if settings.epsilon and "epsilon" not in outcome.parameters:
        graph_input.warnings.append(f"{settings.algorithm} has no use for epsilon on this graph")
    graph_input.warnings.extend(outcome.warnings)
    stretch = Stretch(outcome.proven_stretch, outcome.additive)
    is_the_only_bound = not settings.repairs and (stretch.additive or not settings.certify)
    if is_the_only_bound and (bound := stretch.as_factor(weight)) > max(summary.vertex_count, 1):
        graph_input.warnings.append(
            f"the proof lets one edge become a route of {bound:,.0f}, but the graph has only "
            f"{count(summary.vertex_count, 'vertex', 'vertices')}, so it promises nothing here; "
            f"go by the certified stretch, or choose {option('stretch', 3)}"
        )
    with workspace.machines.step("spanner"):
        edges = outcome.edges.for_all_cores().stored()

    choices = {"seed": settings.seed, "stretch": settings.stretch, "max_edges": settings.max_edges}
    facts = IndexFacts(
        algorithm=settings.algorithm,
        parameters=outcome.parameters | {name: value for name, value in choices.items() if value is not None},
        edges=edges.rows,
        iterations=outcome.iterations,
        stretch=stretch,
        virtual_edges=outcome.is_virtual,
        progress=outcome.progress,
        resumed_after=checkpoints.resumed_after if checkpoints else None,
        coordinator=CoordinatorFacts(workspace.coordinator_memory),
    )
    return Spanner(workspace, summary, facts, edges, settings.labels)
