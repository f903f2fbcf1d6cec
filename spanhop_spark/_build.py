"""From a checked input to a spanner."""

from __future__ import annotations

from spanhop_spark import __version__
from spanhop_spark._machines import Footprint, Machines
from spanhop_spark._manifest import FORMAT_VERSION
from spanhop_spark._result import SpannerResult
from spanhop_spark._settings import Memory, SpannerSettings
from spanhop_spark.ingest._input import Input
from spanhop_spark.mpc._graph import room_for
from spanhop_spark.spanners._contraction import contraction_spanner, label_bytes


def build_spanner(given: Input, settings: SpannerSettings, memory: Memory) -> SpannerResult:
    id_bytes = given.keys.dtype.itemsize
    labels = label_bytes(id_bytes)
    machines = Machines(given, memory, Footprint(labels, room_for(4 * id_bytes + 8, labels)))
    cleaned, outcome = machines.run(contraction_spanner, settings.k, settings.t, settings.seed)
    with machines.cluster.step("spanner"):
        edges = outcome.edges.stored()
    manifest = {
        "format_version": FORMAT_VERSION,
        "kind": "index",
        "written_by": f"spanhop {__version__}",
        "algorithm": "contraction",
        "parameters": outcome.parameters | {"seed": settings.seed},
        "edges": edges.rows,
        "iterations": outcome.iterations,
        "stretch": {"proven": outcome.proven_stretch, "additive": 0, "certified": None},
        "progress": [vars(step) for step in outcome.progress],
    }
    return SpannerResult(machines, cleaned, edges, manifest)
