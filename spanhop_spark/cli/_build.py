"""``spanhop build``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._spark import checkpoints_for, memory_of, read_input, running_engine, settings_of
from spanhop_spark.cli._summary import announce
from spanhop_spark.errors import SpanhopError
from spanhop_spark.pipelines import SpannerSettings, build_spanner, missing_demand


def run(arguments: Namespace) -> None:
    settings, memory = settings_of(SpannerSettings, arguments), memory_of(arguments)
    with (
        running_engine(arguments) as engine,
        checkpoints_for(engine, arguments.index, "index", arguments) as checkpoints,
    ):
        result = build_spanner(read_input(engine, arguments), settings, memory, checkpoints)
        result.save(arguments.index, arguments.overwrite)
    announce(arguments.index, result.manifest)
    if step := missing_demand(result.manifest):
        raise SpanhopError(f"the index was written, but without the {step} that you asked for")
