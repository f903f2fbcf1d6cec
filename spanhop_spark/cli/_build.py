"""``spanhop build``: from a graph to an index."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.build import SpannerResult, build_spanner, missing_demand
from spanhop_spark.cli._running import Run
from spanhop_spark.cli._summary import announce
from spanhop_spark.engine import Engine
from spanhop_spark.errors import SpanhopError
from spanhop_spark.settings import Memory, SpannerSettings
from spanhop_spark.workspace import Checkpoints


def run(arguments: Namespace) -> None:
    settings = SpannerSettings.of(vars(arguments))
    memory = Memory.of(vars(arguments))
    running = Run(arguments)

    def build(engine: Engine, checkpoints: Checkpoints | None) -> SpannerResult:
        graph_input = running.read_input(engine, for_an_index=True)
        return build_spanner(graph_input, settings, memory, checkpoints)

    manifest = running.write(arguments.index, "index", build)
    announce(arguments.index, manifest)
    if step := missing_demand(manifest):
        raise SpanhopError(f"the index was written, but without the {step} that you asked for")
