"""The stage of a build that chooses the edges: a paper's spanner, the greedy one, or all of them."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

from spanhop_spark.certify import (
    Candidates,
    TooManyEdges,
    bytes_for_greedy,
    choose_greedily,
    choose_within_budget,
    most_greedy_edges,
    needless_share,
    needs_every_edge,
)
from spanhop_spark.common import Records, count, format_size
from spanhop_spark.errors import option
from spanhop_spark.index import NumberedGraph, refuse_too_many_vertices
from spanhop_spark.paths import Digraph
from spanhop_spark.pipelines._checkpoints import Checkpoints
from spanhop_spark.pipelines._chosen import ChosenEdges, restore_choice, save_choice
from spanhop_spark.pipelines._coordinator import Coordinator
from spanhop_spark.pipelines._settings import SpannerSettings
from spanhop_spark.pipelines._workspace import Workspace
from spanhop_spark.rounds import AnyGraph, Graph, Result, Table
from spanhop_spark.spanners import SPANNER_ALGORITHMS, schedule_that_proves
from spanhop_spark.store import CoordinatorFacts, IndexFacts, Omission, Stretch

log = logging.getLogger("spanhop")

_DEFAULT_EPSILON = 0.5
# For exact distances, a graph with more edges than _QUICK_TO_CHOOSE keeps them all, unless a sample shows
# that the share _WORTH_CHOOSING of them could go. The sample's share is off by at most _SAMPLING_ERROR.
_QUICK_TO_CHOOSE = 2**18
_WORTH_CHOOSING = 0.05
_SAMPLING_ERROR = 0.05


@dataclass(frozen=True)
class _Fallback:
    """A construction in place of a greedy choice that does not fit."""

    settings: SpannerSettings
    facts: dict[str, Any]  # The facts of the index that tell the user why.


def choose_edges(
    workspace: Workspace, settings: SpannerSettings, checkpoints: Checkpoints | None
) -> ChosenEdges:
    if checkpoints and (saved := restore_choice(workspace, checkpoints)):
        return saved
    if not settings.is_greedy and not settings.directed:
        return _by_construction(workspace, settings, checkpoints)
    every_edge = _every_edge(workspace, settings)
    choose = _for_a_size if settings.stretch is None else _for_a_stretch
    choice = choose(every_edge, settings) if settings.is_greedy else every_edge
    if isinstance(choice, ChosenEdges):
        if checkpoints and choice.coordinator.has_room:
            save_choice(choice, checkpoints)
        return choice
    constructed = _by_construction(workspace, choice.settings, checkpoints)
    # A checkpoint of release 0.2.0 has the default schedule, which may prove too little.
    if (constructed.facts.stretch.proven or 1) > (settings.stretch or math.inf):
        constructed = _by_construction(workspace, choice.settings, None)
    return constructed.with_facts(**choice.facts)


def _for_a_stretch(every_edge: ChosenEdges, settings: SpannerSettings) -> ChosenEdges | _Fallback:
    coordinator, edges = every_edge.coordinator, every_edge.facts.edges
    stretch = cast(float, settings.stretch)
    if needs_every_edge(coordinator.workspace.graph_input.common_weight, stretch):
        return every_edge.with_facts(stretch=Stretch(stretch))
    try:
        most_edges = _most_edges(coordinator)
        if stretch == 1 and edges > _QUICK_TO_CHOOSE:
            if (needless := needless_share(every_edge.graph().digraph)) < _WORTH_CHOOSING:
                why = f"a sample shows that under {_WORTH_CHOOSING:.0%} of the edges could go, so all stay"
                return every_edge.with_facts(why_these_edges=why)
            if (1 - needless - _SAMPLING_ERROR) * edges > most_edges:
                raise TooManyEdges(edges)
        spanner = choose_greedily(Candidates(coordinator.stream()), stretch, most_edges)
        return _greedy(every_edge, spanner, stretch)
    except TooManyEdges as excess:
        return _fallback_for_a_stretch(every_edge, settings, excess.edges)


def _for_a_size(every_edge: ChosenEdges, settings: SpannerSettings) -> ChosenEdges | _Fallback:
    coordinator, max_edges = every_edge.coordinator, cast(int, settings.max_edges)
    wanted = min(max_edges, every_edge.facts.edges)
    try:
        if wanted > _most_edges(coordinator):
            raise TooManyEdges(wanted)
        spanner, stretch = choose_within_budget(Candidates(coordinator.stream()), max_edges)
        return _greedy(every_edge, spanner, stretch)
    except TooManyEdges:
        return _fallback_for_a_size(every_edge, settings, wanted)


def _most_edges(coordinator: Coordinator) -> int:
    """The most edges that the greedy choice can hold."""
    graph_input, summary = coordinator.workspace.graph_input, coordinator.summary
    if (most := most_greedy_edges(graph_input, summary.vertex_count, coordinator.memory)) < 0:
        raise TooManyEdges(summary.edge_count)
    return most


def _fallback_for_a_stretch(
    every_edge: ChosenEdges, settings: SpannerSettings, edges: int
) -> ChosenEdges | _Fallback:
    """If the coordinator cannot hold so many edges: a construction that proves the stretch, or all edges."""
    coordinator, stretch = every_edge.coordinator, cast(float, settings.stretch)
    problem, advice = _too_small(coordinator, edges)
    schedule = None if settings.directed else schedule_that_proves(stretch, coordinator.summary.vertex_count)
    if schedule:
        why = f"{problem}, so the paper's construction chooses them; {advice}"
    else:
        why = f"{problem}, so all stay, as no construction proves this stretch; {advice}"
    if stretch > 1:  # An exact index keeps nearly all edges in any case, so a note in the summary is enough.
        log.warning("warning: %s", why)
    if schedule is None:
        return every_edge.with_facts(why_these_edges=why)
    settings = replace(settings, algorithm="contraction", k=schedule[0], t=schedule[1], epsilon=None)
    return _Fallback(settings, {"why_these_edges": why})


def _fallback_for_a_size(
    every_edge: ChosenEdges, settings: SpannerSettings, wanted: int
) -> ChosenEdges | _Fallback:
    """If the coordinator cannot hold the ``wanted`` edges: the construction in the settings, or all edges."""
    coordinator = every_edge.coordinator
    problem, advice = _too_small(coordinator, wanted)
    if wanted == every_edge.facts.edges:
        return every_edge.with_facts(why_these_edges=f"{problem}, so all stay; {advice}")
    others = "all of them" if settings.directed else f"those of {settings.algorithm}"
    omission = Omission(["repair"], f"{problem}, so the index has {others}; {advice}")
    facts = {"coordinator": CoordinatorFacts(coordinator.memory, omission)}
    return every_edge.with_facts(**facts) if settings.directed else _Fallback(settings, facts)


def _too_small(coordinator: Coordinator, edges: int) -> tuple[str, str]:
    """The problem and its remedy, for a greedy choice that may need so many edges."""
    graph_input, summary = coordinator.workspace.graph_input, coordinator.summary
    needed = bytes_for_greedy(graph_input, summary.vertex_count, min(edges, summary.edge_count))
    return (
        f"the greedy choice of edges exceeds the coordinator's {format_size(coordinator.memory)}",
        f"{option('coordinator_memory', format_size(needed))} would fit",
    )


def _greedy(every_edge: ChosenEdges, spanner: Digraph, stretch: float) -> ChosenEdges:
    coordinator = every_edge.coordinator
    graph = NumberedGraph.narrowed(coordinator.vertices.ids, spanner)
    facts = replace(every_edge.facts, algorithm="greedy", edges=spanner.edge_count, stretch=Stretch(stretch))
    return ChosenEdges(coordinator, facts, None, lambda: graph)


def _every_edge(workspace: Workspace, settings: SpannerSettings) -> ChosenEdges:
    summary, (half_edges, is_sorted) = workspace.run(_if_few_enough, _half_edges, in_parts=True)
    coordinator = Coordinator(workspace, summary)
    is_directed = settings.directed
    if is_directed:  # In the clean graph, a direction that no edge has weighs infinity.
        half_edges = half_edges.where(lambda e: e.weight < math.inf)

    def each_once(e: Records) -> Records:
        return Records(src=e.v, dst=e.u, weight=e.weight)[e.v != e.u if is_directed else e.v < e.u]

    table = half_edges.map(each_once, rows=summary.edge_count)
    facts = IndexFacts(
        algorithm="all-edges",
        parameters=_wishes(settings),
        edges=summary.edge_count,
        iterations=0,
        stretch=Stretch(1.0),
        virtual_edges=False,
        progress=[],
        resumed_after=None,
        coordinator=CoordinatorFacts(coordinator.memory),
    )

    def graph() -> NumberedGraph:
        is_in_order = is_sorted and workspace.names is None
        return coordinator.graph_of_sorted(table, half_edges) if is_in_order else coordinator.graph_of(table)

    return ChosenEdges(coordinator, facts, table, functools.cache(graph))


def _half_edges(graph: AnyGraph) -> tuple[Table, bool]:
    return graph.half_edges, isinstance(graph, Graph)


def _if_few_enough(graph: AnyGraph, algorithm: Callable[[Any], Result]) -> Result:
    refuse_too_many_vertices(graph.vertex_count)
    return algorithm(graph)


def _by_construction(
    workspace: Workspace, settings: SpannerSettings, checkpoints: Checkpoints | None
) -> ChosenEdges:
    algorithm, graph_input = SPANNER_ALGORITHMS[settings.algorithm], workspace.graph_input
    weight = graph_input.common_weight
    build = algorithm.with_settings(
        k=settings.k,
        t=settings.t,
        epsilon=settings.epsilon or _DEFAULT_EPSILON,
        weight=weight,
        seed=settings.seed,
        with_uphill_edges=bool(weight),
    )
    summary, outcome = workspace.run(
        _if_few_enough,
        build,
        checkpoints=checkpoints,
        in_parts=algorithm.only_contracts,
        may_free_graph=algorithm.only_contracts,
    )
    if settings.epsilon and "epsilon" not in outcome.parameters:
        graph_input.warnings.append(f"{settings.algorithm} has no use for epsilon on this graph")
    graph_input.warnings.extend(outcome.warnings)
    stretch = Stretch(outcome.proven_stretch, outcome.additive)
    is_the_only_bound = stretch.additive or not settings.certify
    if is_the_only_bound and (bound := stretch.as_factor(weight)) > max(summary.vertex_count, 1):
        graph_input.warnings.append(
            f"the proof lets one edge become a route of {bound:,.0f}, but the graph has only "
            f"{count(summary.vertex_count, 'vertex', 'vertices')}, so it promises nothing here; "
            f"go by the certified stretch, or choose {option('stretch', 3)}"
        )
    with workspace.machines.step("spanner"):
        table = outcome.edges.for_all_cores().stored()
    coordinator = Coordinator(workspace, summary)
    facts = IndexFacts(
        algorithm=settings.algorithm,
        parameters=outcome.parameters | _wishes(settings),
        edges=table.rows,
        iterations=outcome.iterations,
        stretch=stretch,
        virtual_edges=outcome.is_virtual,
        progress=outcome.progress,
        resumed_after=checkpoints.resumed_after if checkpoints else None,
        coordinator=CoordinatorFacts(coordinator.memory),
    )
    return ChosenEdges(coordinator, facts, table, functools.cache(lambda: coordinator.graph_of(table)))


def _wishes(settings: SpannerSettings) -> dict[str, Any]:
    wishes = {
        "seed": settings.seed,
        "stretch": settings.stretch,
        "max_edges": settings.max_edges,
        "directed": settings.directed or None,
    }
    return {name: value for name, value in wishes.items() if value is not None}
