"""The last stage of a build: the arrays that queries read, and the facts of the whole."""

from __future__ import annotations

import logging
import math
from dataclasses import replace

from spanhop_spark.arrays import integer_type
from spanhop_spark.build._certifying import Certified
from spanhop_spark.build._chosen import ChosenEdges, save_choice
from spanhop_spark.build._coordinator import Coordinator
from spanhop_spark.common import format_size, seconds_for_optional_steps
from spanhop_spark.errors import option
from spanhop_spark.graph import NewIndex, size_of
from spanhop_spark.hierarchy import History, Passes, may_want_a_hierarchy
from spanhop_spark.labels import LabelBudget
from spanhop_spark.query import Landmarks, carried_arrays, complete_index, plan_index
from spanhop_spark.settings import SpannerSettings
from spanhop_spark.store import CoordinatorFacts, IndexFacts, Omission, Sizes
from spanhop_spark.workspace import Checkpoints


def make_index(
    chosen: ChosenEdges, certified: Certified, settings: SpannerSettings, checkpoints: Checkpoints | None
) -> NewIndex:
    graph, resources, landmarks = chosen.graph(), chosen.coordinator.resources, certified.landmarks
    seconds = seconds_for_optional_steps(chosen.coordinator.summary.edge_count).for_labels
    budget = LabelBudget(
        seconds, math.inf if chosen.are_exact else _plain_size(chosen) - size_of(graph.arrays())
    )
    planned, insist = plan_index(graph, settings.labels, resources, budget), bool(settings.hierarchy)
    is_tried = may_want_a_hierarchy(planned, resources) if settings.hierarchy is None else insist
    passes = _contracted(chosen, insist, checkpoints) if is_tried else None
    index = complete_index(planned, passes, resources, insist).with_more(
        landmarks.arrays() if landmarks else {}
    )
    return _with_carried(index, chosen.coordinator, landmarks)


def _contracted(chosen: ChosenEdges, insist: bool, checkpoints: Checkpoints | None) -> Passes:
    def after_pass(passes: History) -> None:
        if checkpoints:
            save_choice(chosen, checkpoints, passes)

    return chosen.coordinator.contract(chosen.graph().digraph, insist, chosen.passes, after_pass)


def _with_carried(index: NewIndex, coordinator: Coordinator, landmarks: Landmarks | None) -> NewIndex:
    graph, arrays = index.graph, {}
    graph_input = coordinator.workspace.graph_input
    if carried := list(graph_input.summable.values()):
        columns = coordinator.carried_columns(graph.digraph, landmarks)
        arrays = carried_arrays(columns, graph.digraph, landmarks)
    left_out = [column.name for column in graph_input.plan.carried if column.name not in carried]
    if left_out and graph_input.plan.are_carried_by_name:
        logging.getLogger("spanhop").warning(
            "warning: an index stores only numbers, so just the result's edges have %s", ", ".join(left_out)
        )
    return index.with_more(arrays, carried=carried or None, left_out=left_out)


def facts_of_build(
    chosen: ChosenEdges, certified: Certified, index: NewIndex | None, settings: SpannerSettings
) -> IndexFacts:
    """``index`` is None until it has been made."""
    coordinator = chosen.coordinator
    omissions = [chosen.facts.coordinator.skipped, _for_want_of_room(coordinator, index, settings)]
    skipped = _joined(*filter(None, omissions))
    return replace(
        chosen.facts,
        stretch=certified.stretch,
        landmarks=certified.landmark_ids or None,
        coordinator=CoordinatorFacts(coordinator.memory, skipped, coordinator.rounds),
        queries=index.facts if index else None,
        sizes=_sizes(chosen, index) if index else None,
        strong_parts=chosen.graph().strong_parts if index and settings.directed else None,
    )


def _for_want_of_room(
    coordinator: Coordinator, index: NewIndex | None, settings: SpannerSettings
) -> Omission | None:
    memory = format_size(coordinator.memory)
    if not coordinator.has_room:
        wanted = {
            "certification": settings.certify,
            "landmarks": settings.landmarks,
            "labels": settings.labels,
            "the carried columns": bool(coordinator.workspace.graph_input.summable),
        }
        steps = [*(step for step, is_wanted in wanted.items() if is_wanted), "the query arrays"]
        return Omission(
            steps,
            f"{coordinator.summary.vertex_count:,} vertices exceed the coordinator's {memory}, "
            f"so the index has its edges but is without {' and '.join(steps)}; "
            f"{option('coordinator_memory', format_size(coordinator.bytes_needed))} would fit",
        )
    if settings.labels and index and index.bytes_for_labels:
        advice = option("coordinator_memory", format_size(index.bytes_for_labels * 3 // 2))
        return Omission(
            ["labels"],
            f"hub labels exceed the coordinator's {memory}, so the index is without them; try {advice}",
        )
    return None


def _joined(*omissions: Omission) -> Omission | None:
    steps = [step for each in omissions for step in each.steps]
    return Omission(steps, ". Also, ".join(each.message for each in omissions)) if steps else None


def _plain_size(chosen: ChosenEdges) -> int:
    summary, weight = chosen.coordinator.summary, chosen.coordinator.workspace.graph_input.common_weight
    return 8 * summary.vertex_count + (24 if weight is None else 8) * summary.edge_count


def _sizes(chosen: ChosenEdges, index: NewIndex) -> Sizes:
    summary, graph = chosen.coordinator.summary, chosen.graph()
    vertices, edges = summary.vertex_count, summary.edge_count
    by_vertex = size_of(graph.reach.arrays() | graph.ids.arrays())
    half_edge = sum(array.itemsize for name, array in graph.sides[0].arrays("").items() if name != "offsets")
    offset = integer_type(0, 2 * edges // len(graph.sides)).itemsize
    return Sizes(
        arrays=size_of(index.arrays),
        plain=_plain_size(chosen),
        exact=by_vertex + 2 * edges * half_edge + len(graph.sides) * (vertices + 1) * offset,
    )
