"""The stage of a build that chooses the edges: a paper's spanner, the greedy one, or all of them."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from spanhop_spark.arrays import Records
from spanhop_spark.build._chosen import ChosenEdges, restore_choice, save_choice
from spanhop_spark.build._coordinator import Coordinator
from spanhop_spark.common import TUNING, count, format_size, progress, seconds_for_optional_steps
from spanhop_spark.errors import option
from spanhop_spark.graph import Digraph, NumberedGraph, refuse_too_many_vertices
from spanhop_spark.rounds import AnyGraph, Graph, Result, Table
from spanhop_spark.settings import SpannerSettings
from spanhop_spark.spanners import SPANNER_ALGORITHMS, Outcome, default_spanner, schedule_that_proves
from spanhop_spark.spanners.greedy import (
    Candidates,
    TooManyEdges,
    bytes_for_greedy,
    choose_greedily,
    choose_within_budget,
    most_greedy_edges,
    needs_every_edge,
    sieve_for,
)
from spanhop_spark.store import CoordinatorFacts, IndexFacts, Omission, Stretch
from spanhop_spark.workspace import Checkpoints, GraphSummary, Workspace

log = logging.getLogger("spanhop")

_DEFAULT_EPSILON = 0.5
_MOST_KEPT = 0.6  # The share of the edges above which a spanner is not worth its stretch.
_SPARSE = 2  # Edges for each vertex, as in a grid. Of so few, a spanner keeps about nine in ten.


@dataclass(frozen=True)
class _Fallback:
    """Constructions in place of a greedy choice that does not fit. The first that proves enough counts."""

    settings: Sequence[SpannerSettings]
    facts: dict[str, Any]  # The facts of the index that tell the user why.


def choose_edges(
    workspace: Workspace, settings: SpannerSettings, checkpoints: Checkpoints | None
) -> ChosenEdges:
    if checkpoints and (saved := restore_choice(workspace, checkpoints)):
        return saved
    if settings.is_greedy:
        return _greedily(workspace, settings, checkpoints)
    if settings.directed:
        return _saved(_every_edge(workspace, settings), checkpoints)
    if settings.named_construction:
        return _by_construction(workspace, settings, checkpoints)
    return _by_default(workspace, settings, checkpoints)


def _saved(chosen: ChosenEdges, checkpoints: Checkpoints | None) -> ChosenEdges:
    if checkpoints and chosen.coordinator.has_room:
        save_choice(chosen, checkpoints)
    return chosen


def _by_default(
    workspace: Workspace, settings: SpannerSettings, checkpoints: Checkpoints | None
) -> ChosenEdges:
    """The contraction spanner; or exact distances, where that would save little."""
    build = functools.partial(
        _unless_sparse, seed=settings.seed, with_uphill_edges=bool(workspace.graph_input.common_weight)
    )
    summary, result = workspace.run(
        _if_few_enough, build, checkpoints=checkpoints, in_parts=True, may_free_graph=True
    )
    if isinstance(result, Outcome):
        spanner = _constructed(workspace, settings, summary, result, checkpoints)
        if spanner.facts.edges <= _MOST_KEPT * summary.edge_count:
            return spanner
        why = f"a spanner would keep {spanner.facts.edges / summary.edge_count:.0%} of the edges"
        every_edge = _every_edge(workspace, settings)
        if summary.edge_count > TUNING.edges_quick_to_choose and workspace.graph_input.common_weight is None:
            needed = _without_needless_edges(every_edge)
            if not needed.are_all:
                why = f"{why}, so only those go that have a shorter detour, and answers are exact"
                return _saved(needed.with_facts(why_these_edges=why), checkpoints)
    else:
        why = "the graph is so sparse that a spanner would save little"
        every_edge = _all_of(workspace, settings, summary, *result)
    return _saved(
        every_edge.with_facts(why_these_edges=f"{why}, so all stay, and answers are exact"), checkpoints
    )


def _unless_sparse(graph: AnyGraph, seed: int, with_uphill_edges: bool) -> Outcome | tuple[Table, bool]:
    if graph.edge_count <= _SPARSE * graph.vertex_count:
        return _half_edges(graph)
    return default_spanner(graph, seed, with_uphill_edges)


def _greedily(
    workspace: Workspace, settings: SpannerSettings, checkpoints: Checkpoints | None
) -> ChosenEdges:
    choose = _for_a_size if settings.stretch is None else _for_a_stretch
    choice = choose(_every_edge(workspace, settings), settings)
    if isinstance(choice, ChosenEdges):
        if named := settings.named_construction:
            note = f"{named} was not needed: it takes the place of the greedy choice where that does not fit"
            choice = replace(choice, warnings=[note])
        return _saved(choice, checkpoints)
    for attempt in choice.settings:
        # Only the last attempt is sure to count, so no other leaves a checkpoint.
        constructed = _by_construction(
            workspace, attempt, checkpoints if attempt is choice.settings[-1] else None
        )
        proven = constructed.facts.stretch.as_factor(workspace.graph_input.common_weight)
        if proven <= (settings.stretch or math.inf):
            break
    return constructed.with_facts(**choice.facts)


def _for_a_stretch(every_edge: ChosenEdges, settings: SpannerSettings) -> ChosenEdges | _Fallback:
    coordinator, stretch = every_edge.coordinator, cast(float, settings.stretch)
    if needs_every_edge(coordinator.workspace.graph_input.common_weight, stretch):
        return every_edge.with_facts(stretch=Stretch(stretch))
    if stretch == 1:
        return _without_needless_edges(every_edge)
    try:
        most_edges = _most_edges(coordinator)
        spanner = choose_greedily(Candidates(coordinator.stream()), stretch, most_edges)
        return _greedy(every_edge, spanner, stretch)
    except TooManyEdges as excess:
        return _fallback_for_a_stretch(every_edge, settings, excess.edges)


def _without_needless_edges(every_edge: ChosenEdges) -> ChosenEdges:
    coordinator, edges = every_edge.coordinator, cast(Table, every_edge.table)
    if not (coordinator.has_room and edges.rows):
        return every_edge
    seconds = seconds_for_optional_steps(every_edge.facts.edges).for_dropping
    with progress("looking for needless edges"):
        sieve = sieve_for(every_edge.graph(), seconds, coordinator.resources)
    if sieve is None:
        why = "a sample shows that few edges could go at little cost, so all stay"
        return every_edge.with_facts(why_these_edges=why)
    table = coordinator.kept_by(sieve, edges)
    if table.rows == edges.rows:
        return every_edge
    facts = replace(every_edge.facts, algorithm="greedy", edges=table.rows, keeps_ties=True)
    return ChosenEdges(coordinator, facts, table, functools.cache(lambda: coordinator.graph_of(table)))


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
    log.warning("warning: %s", why)
    if schedule is None:
        return every_edge.with_facts(why_these_edges=why)
    proving = replace(settings, algorithm="contraction", k=schedule[0], t=schedule[1], epsilon=None)
    return _Fallback(
        [settings, proving] if settings.named_construction else [proving], {"why_these_edges": why}
    )


def _fallback_for_a_size(
    every_edge: ChosenEdges, settings: SpannerSettings, wanted: int
) -> ChosenEdges | _Fallback:
    """If the coordinator cannot hold the ``wanted`` edges: the construction in the settings, or all edges."""
    coordinator = every_edge.coordinator
    problem, advice = _too_small(coordinator, wanted)
    if wanted == every_edge.facts.edges:
        return every_edge.with_facts(why_these_edges=f"{problem}, so all stay; {advice}")
    others = "all of them" if settings.directed else f"those of {settings.construction}"
    omission = Omission(["repair"], f"{problem}, so the index has {others}; {advice}")
    facts = {"coordinator": CoordinatorFacts(coordinator.memory, omission)}
    return every_edge.with_facts(**facts) if settings.directed else _Fallback([settings], facts)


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
    return _all_of(workspace, settings, summary, half_edges, is_sorted)


def _all_of(
    workspace: Workspace, settings: SpannerSettings, summary: GraphSummary, half_edges: Table, is_sorted: bool
) -> ChosenEdges:
    coordinator = Coordinator(workspace, summary)
    is_directed = settings.directed
    if is_directed:  # In the clean graph, a direction that no edge has weighs infinity.
        half_edges = half_edges.where(lambda e: e.weight < math.inf)

    def each_once(e: Records) -> Records:
        return Records(src=e.v, dst=e.u, weight=e.weight)[e.v != e.u if is_directed else e.v < e.u]

    table = half_edges.map(each_once, rows=summary.edge_count)
    memory = CoordinatorFacts(coordinator.memory)
    facts = IndexFacts("all-edges", _wishes(settings), summary.edge_count, 0, Stretch(1.0), memory)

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
    algorithm, graph_input = SPANNER_ALGORITHMS[settings.construction], workspace.graph_input
    build = algorithm.with_settings(
        k=settings.k,
        t=settings.t,
        epsilon=settings.epsilon or _DEFAULT_EPSILON,
        weight=graph_input.common_weight,
        seed=settings.seed,
    )
    summary, outcome = workspace.run(
        _if_few_enough,
        build,
        checkpoints=checkpoints,
        in_parts=algorithm.only_contracts,
        may_free_graph=algorithm.only_contracts,
    )
    return _constructed(workspace, settings, summary, outcome, checkpoints)


def _constructed(
    workspace: Workspace,
    settings: SpannerSettings,
    summary: GraphSummary,
    outcome: Outcome,
    checkpoints: Checkpoints | None,
) -> ChosenEdges:
    warnings, weight = list(outcome.warnings), workspace.graph_input.common_weight
    stretch = Stretch(outcome.proven_stretch, outcome.additive)
    is_the_only_bound = stretch.additive or not settings.certify
    if is_the_only_bound and (bound := stretch.as_factor(weight)) > max(summary.vertex_count, 1):
        warnings.append(
            f"the proof lets one edge become a route of {bound:,.0f}, but the graph has only "
            f"{count(summary.vertex_count, 'vertex', 'vertices')}, so it promises nothing here; "
            f"go by the certified stretch, or choose {option('stretch', 3)}"
        )
    with workspace.machines.step("spanner"):
        table = outcome.edges.for_all_cores().stored()
    coordinator = Coordinator(workspace, summary)
    facts = IndexFacts(
        algorithm=settings.construction,
        parameters=outcome.parameters | _wishes(settings),
        edges=table.rows,
        iterations=outcome.iterations,
        stretch=stretch,
        virtual_edges=outcome.is_virtual,
        progress=outcome.progress,
        resumed_after=checkpoints.resumed_after if checkpoints else None,
        coordinator=CoordinatorFacts(coordinator.memory),
    )
    return ChosenEdges(
        coordinator, facts, table, functools.cache(lambda: coordinator.graph_of(table)), warnings
    )


def _wishes(settings: SpannerSettings) -> dict[str, Any]:
    wishes = {
        "seed": settings.seed,
        "stretch": settings.stretch,
        "max_edges": settings.max_edges,
        "directed": settings.directed or None,
    }
    return {name: value for name, value in wishes.items() if value is not None}
