"""From a checked input to a spanner: construction under the cap, then the coordinator's stage."""

from __future__ import annotations

from dataclasses import asdict

from spanhop_spark._checkpoints import Checkpoints
from spanhop_spark._machines import Machines
from spanhop_spark._manifest import Manifest, begin
from spanhop_spark._result import Built, SpannerResult
from spanhop_spark._settings import Memory, SpannerSettings
from spanhop_spark._sizes import format_size
from spanhop_spark.certify._certificate import Certificate, certify
from spanhop_spark.certify._landmarks import BYTES_PER_ENTRY, choose_landmarks, landmark_arrays
from spanhop_spark.certify._repair import TooLarge, repair, tightest, within
from spanhop_spark.certify._stream import Stream, streaming
from spanhop_spark.errors import InputError
from spanhop_spark.ingest._input import Input
from spanhop_spark.spanners._catalogue import ALGORITHMS

_EPSILON = 0.5


def build_spanner(
    given: Input, settings: SpannerSettings, memory: Memory, checkpoints: Checkpoints | None = None
) -> SpannerResult:
    if checkpoints:
        flags = {name.replace("_", " "): value for name, value in asdict(settings).items()}
        checkpoints.begin({"the input": [given.digest, given.rows, given.keys.named]} | flags)
    algorithm, weight = ALGORITHMS[settings.algorithm], given.common_weight
    if weight is None and algorithm.for_weights:
        raise InputError(
            f"{settings.algorithm} needs an unweighted graph, but the weights of {given.source.name} differ; "
            f"choose --algorithm {algorithm.for_weights}, or pass --unweighted"
        )
    machines = Machines(given, memory, algorithm.footprint)
    # Repair starts from the sparsest and quickest schedule.
    t = settings.t or (1 if settings.repairs else None)
    build = algorithm.with_settings(
        k=settings.k, t=t, epsilon=settings.epsilon or _EPSILON, weight=weight, seed=settings.seed
    )
    cleaned, outcome = machines.run(build, checkpoints=checkpoints)
    if settings.epsilon and "epsilon" not in outcome.parameters:
        given.warnings.append(f"{settings.algorithm} has no use for epsilon on this graph")
    with machines.cluster.step("spanner"):
        edges = outcome.edges.stored()
    goals = {
        name: value for name in ("stretch", "max_edges") if (value := getattr(settings, name)) is not None
    }
    manifest = begin("index", settings.algorithm) | {
        "parameters": outcome.parameters | {"seed": settings.seed} | goals,
        "edges": edges.rows,
        "iterations": outcome.iterations,
        "stretch": {
            "proven": outcome.proven_stretch,
            "additive": outcome.additive,
            "certified": None,
            "witness": None,
        },
        "virtual_edges": outcome.is_virtual,
        "progress": [asdict(step) for step in outcome.progress],
        "resumed_after": checkpoints and checkpoints.resumed_after,
        "coordinator": {"memory_bytes": machines.coordinator_memory, "skipped": None, "rounds": []},
    }
    built = Built(machines, cleaned, edges, manifest)
    if not built.fits:
        _skip(built, settings, edges.rows, queries=True)
    elif settings.certify or settings.repairs or settings.landmarks:
        with streaming(given, built.vertices[0], machines.coordinator_memory) as stream:
            _coordinate(stream, built, settings)
            if settings.landmarks:
                _add_landmarks(stream, built, settings)
        manifest["coordinator"]["rounds"] = [asdict(done) for done in stream.cluster.rounds]
    return SpannerResult(built)


def _coordinate(stream: Stream, built: Built, settings: SpannerSettings) -> None:
    manifest, certificate, stretch = built.manifest, None, settings.stretch
    try:
        if settings.max_edges is not None:
            if (wanted := min(settings.max_edges, built.cleaned.edge_count)) > built.most_edges:
                raise TooLarge(wanted)
            spanner, certificate = tightest(stream, built.held, settings.max_edges)
            built.replace(spanner, certificate.stretch)
        elif stretch is not None:
            built.replace(repair(stream, built.held, stretch, built.most_edges), stretch)
    except TooLarge as outgrown:
        _skip(built, settings, min(outgrown.edges, built.cleaned.edge_count), queries=False)
        stretch = None
    if settings.certify or certificate:
        certificate = certificate or certify(stream, built.held)
        _record(manifest, within(certificate, stretch) if stretch else certificate)


def _add_landmarks(stream: Stream, built: Built, settings: SpannerSettings) -> None:
    vertices, memory = built.cleaned.vertex_count, built.machines.coordinator_memory
    count = min(settings.landmarks, vertices)
    if (needed := built.bytes_to_hold(built.manifest["edges"]) + BYTES_PER_ENTRY * count * vertices) > memory:
        built.manifest["coordinator"]["skipped"] = built.manifest["coordinator"]["skipped"] or {
            "steps": ["landmarks"],
            "message": f"{count:,} landmarks exceed the coordinator's {format_size(memory)}, so the index is "
            f"without them; --coordinator-memory {format_size(needed)} would fit",
        }
    elif built.cleaned.edge_count:
        chosen = choose_landmarks(stream, count, settings.seed)
        start = built.held.without_edges() if built.manifest["virtual_edges"] else built.held
        built.landmarks = landmark_arrays(stream, start, chosen)
        built.manifest["landmarks"] = built.held.ids.take(chosen).to_pylist()


def _record(manifest: Manifest, certificate: Certificate) -> None:
    manifest["stretch"] |= {"certified": certificate.stretch, "witness": certificate.witness}


def _skip(built: Built, settings: SpannerSettings, edges: int, queries: bool) -> None:
    steps = {
        "repair": settings.repairs,
        "certification": queries and settings.certify,
        "landmarks": queries and settings.landmarks,
        "the query arrays": queries,
    }
    skipped = [step for step, is_skipped in steps.items() if is_skipped]
    needed = built.bytes_to_hold(built.cleaned.edge_count if settings.repairs else edges)
    needed += (
        BYTES_PER_ENTRY * built.cleaned.vertex_count * min(settings.landmarks, built.cleaned.vertex_count)
    )
    built.manifest["coordinator"]["skipped"] = {
        "steps": skipped,
        "message": (
            f"a spanner of {'' if queries else 'up to '}{edges:,} edges exceeds the coordinator's "
            f"{format_size(built.machines.coordinator_memory)}, so it has its edges but is without "
            f"{' and '.join(skipped)}; --coordinator-memory {format_size(needed)} would fit"
        ),
    }
