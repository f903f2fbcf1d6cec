"""The coordinator's stage of a build: repair, certificate, landmarks and labels, as its memory allows."""

from __future__ import annotations

from functools import partial
from typing import cast

from spanhop_spark.certify import (
    Candidates,
    EdgeStream,
    TooManyEdges,
    bytes_for_landmarks,
    certify_stretch,
    certify_whole_graph,
    choose_landmarks,
    emulator_landmark_arrays,
    exact_distances,
    landmark_arrays,
    needs_every_edge,
    repair_to_stretch,
    repair_within_budget,
    rounded_to,
    streaming_edges,
    typical_stretch,
)
from spanhop_spark.common import format_size
from spanhop_spark.errors import option
from spanhop_spark.index import Landmarks
from spanhop_spark.pipelines._settings import SpannerSettings
from spanhop_spark.pipelines._spanner import Spanner
from spanhop_spark.store import Manifest, Omission, Typical


def coordinate(spanner: Spanner, settings: SpannerSettings) -> None:
    if not spanner.fits:
        return _omit_everything(spanner, settings)
    if settings.certify or settings.repairs or settings.landmarks:
        workspace, (keys, _) = spanner.workspace, spanner.vertices
        with streaming_edges(workspace.graph_input, keys, workspace.coordinator_memory) as stream:
            _repair_and_certify(stream, spanner, settings)
            if settings.landmarks:
                _add_landmarks(stream, spanner, settings)
            if spanner.facts.stretch.certified is not None:
                _measure_typical(stream, spanner, settings.seed)
        spanner.note_rounds(stream.machines.rounds)
    if settings.labels and (needed := spanner.queries.bytes_for_labels):
        problem = f"hub labels exceed the coordinator's {format_size(spanner.workspace.coordinator_memory)}"
        advice = option("coordinator_memory", format_size(spanner.bytes_in_use + needed * 3 // 2))
        spanner.note_omission(Omission(["labels"], f"{problem}, so the index is without them; try {advice}"))


def missing_demand(manifest: Manifest) -> str | None:
    """A step that was skipped though the result is not what was asked for without it."""
    skipped = manifest["coordinator"]["skipped"]
    return next((step for step in ("repair", "labels") if skipped and step in skipped["steps"]), None)


def _repair_and_certify(stream: EdgeStream, spanner: Spanner, settings: SpannerSettings) -> None:
    stretch = _repair(stream, spanner, settings) if settings.repairs else None
    is_budgeted = stretch is not None and settings.max_edges is not None
    if settings.certify or is_budgeted:
        certificate = (
            certify_whole_graph(spanner.graph)
            if spanner.is_whole_graph
            else certify_stretch(stream, spanner.graph)
        )
        spanner.take_certificate(rounded_to(certificate, stretch) if stretch else certificate, is_budgeted)


def _repair(stream: EdgeStream, spanner: Spanner, settings: SpannerSettings) -> float | None:
    """The stretch that was reached. If the coordinator is too small, the construction's spanner stays."""
    if spanner.is_whole_graph and needs_every_edge(stream.graph_input.common_weight, settings.stretch):
        spanner.take_repair(spanner.graph, cast(float, settings.stretch))
        return settings.stretch
    candidates = Candidates(stream, spanner.graph.without_edges())
    try:
        if (stretch := settings.stretch) is not None:
            graph = repair_to_stretch(candidates, stretch, spanner.most_edges)
        else:
            assert settings.max_edges is not None
            if (wanted := min(settings.max_edges, spanner.summary.edge_count)) > spanner.most_edges:
                raise TooManyEdges(wanted)
            graph, stretch = repair_within_budget(candidates, spanner.graph, settings.max_edges)
    except TooManyEdges as excess:
        _omit(spanner, settings, ["repair"], f"up to {min(excess.edges, spanner.summary.edge_count):,}")
        return None
    spanner.take_repair(graph, stretch)
    return stretch


def _add_landmarks(stream: EdgeStream, spanner: Spanner, settings: SpannerSettings) -> None:
    count = min(settings.landmarks, spanner.summary.vertex_count)
    memory, needed = (
        spanner.workspace.coordinator_memory,
        _bytes_needed(spanner, spanner.facts.edges, settings),
    )
    if needed > memory:
        problem = f"{count:,} landmarks exceed the coordinator's {format_size(memory)}"
        spanner.note_omission(
            Omission(["landmarks"], f"{problem}, so the index is without them; {_advice(needed)}")
        )
    elif spanner.summary.edge_count:
        landmarks = choose_landmarks(stream, spanner.summary.vertex_count, count, settings.seed)
        if spanner.facts.virtual_edges:
            arrays = emulator_landmark_arrays(stream, spanner.summary.vertex_count, landmarks)
        else:
            arrays = landmark_arrays(stream, spanner.graph, landmarks)
        spanner.take_landmarks(landmarks, arrays)


def _measure_typical(stream: EdgeStream, spanner: Spanner, seed: int) -> None:
    graph, landmarks = spanner.graph, Landmarks.among(spanner.landmarks)
    exact = partial(exact_distances, stream, graph, is_subgraph=not spanner.facts.virtual_edges)
    is_exact = spanner.facts.stretch.certified == 1
    spanner.take_typical(
        Typical(1.0, 1.0, sources=0) if is_exact else typical_stretch(exact, graph, landmarks, seed)
    )


def _omit_everything(spanner: Spanner, settings: SpannerSettings) -> None:
    wanted = {
        "repair": settings.repairs,
        "certification": settings.certify,
        "landmarks": settings.landmarks,
        "labels": settings.labels,
    }
    steps = [step for step, is_wanted in wanted.items() if is_wanted]
    _omit(spanner, settings, [*steps, "the query arrays"], f"{spanner.facts.edges:,}")


def _omit(spanner: Spanner, settings: SpannerSettings, steps: list[str], size: str) -> None:
    most_edges = spanner.summary.edge_count if settings.repairs else spanner.facts.edges
    message = (
        f"a spanner of {size} edges exceeds the coordinator's "
        f"{format_size(spanner.workspace.coordinator_memory)}, so it has its edges but is without "
        f"{' and '.join(steps)}; {_advice(_bytes_needed(spanner, most_edges, settings))}"
    )
    spanner.note_omission(Omission(steps, message))


def _bytes_needed(spanner: Spanner, edges: int, settings: SpannerSettings) -> int:
    return spanner.bytes_to_hold(edges) + bytes_for_landmarks(
        settings.landmarks, spanner.summary.vertex_count
    )


def _advice(needed: int) -> str:
    return f"{option('coordinator_memory', format_size(needed))} would fit"
