"""The stage of a build that measures the chosen edges against the input: the stretch, and the landmarks."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from spanhop_spark.build._chosen import ChosenEdges
from spanhop_spark.certify import (
    EdgeStream,
    Sampling,
    certify_exact,
    certify_stretch,
    choose_landmarks,
    rounded_to,
    routes_to_landmarks,
    typical_stretch,
)
from spanhop_spark.graph import Id
from spanhop_spark.query import Landmarks
from spanhop_spark.settings import SpannerSettings
from spanhop_spark.store import Stretch, Typical


@dataclass(frozen=True)
class Certified:
    stretch: Stretch
    landmarks: Landmarks | None = None
    landmark_ids: list[Id] = field(default_factory=list)


def certify(chosen: ChosenEdges, settings: SpannerSettings) -> Certified:
    """Landmarks are made here, since they need the input too, and count in the typical stretch."""
    stretch, is_subgraph = chosen.facts.stretch, not chosen.facts.virtual_edges
    is_budgeted = settings.max_edges is not None and chosen.facts.algorithm == "greedy"
    if not (settings.certify or is_budgeted or settings.landmarks) or not chosen.coordinator.has_room:
        return Certified(stretch)
    graph, stream = chosen.graph(), chosen.coordinator.stream()
    if settings.certify or is_budgeted:
        stretch = _with_the_worst(stream, chosen, is_the_proof=is_budgeted)

    landmarks, ids = None, []
    if settings.landmarks and len(numbers := choose_landmarks(stream, settings.landmarks, settings.seed)):
        landmarks = routes_to_landmarks(stream, graph.digraph, numbers, is_subgraph)
        ids = graph.ids.take(numbers).to_pylist()

    if stretch.certified == 1:
        stretch = replace(stretch, typical=Typical(1.0, 1.0, sources=0))
    elif stretch.certified is not None:
        sampling = Sampling(stream, graph.digraph, is_subgraph, landmarks, settings.seed)
        stretch = replace(stretch, typical=typical_stretch(sampling))
    return Certified(stretch, landmarks, ids)


def _with_the_worst(stream: EdgeStream, chosen: ChosenEdges, is_the_proof: bool) -> Stretch:
    stretch, graph = chosen.facts.stretch, chosen.graph()
    certificate = certify_exact(graph) if chosen.are_exact else certify_stretch(stream, graph)
    if "stretch" in chosen.facts.parameters or is_the_proof:
        certificate = rounded_to(certificate, stretch.proven or 1)
    proven = certificate.stretch if is_the_proof else stretch.proven
    return replace(stretch, proven=proven, certified=certificate.stretch, witness=certificate.witness)
