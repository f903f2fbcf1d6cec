"""``spanhop hopset``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._spark import checkpoints_for, memory_of, read_input, running_engine, settings_of
from spanhop_spark.cli._summary import announce
from spanhop_spark.pipelines import HopsetSettings, build_hopset


def run(arguments: Namespace) -> None:
    settings, memory = settings_of(HopsetSettings, arguments), memory_of(arguments)
    with (
        running_engine(arguments) as engine,
        checkpoints_for(engine, arguments.hopset, "hopset", arguments) as checkpoints,
    ):
        result = build_hopset(read_input(engine, arguments), settings, memory, checkpoints)
        result.save(arguments.hopset, arguments.overwrite)
    announce(arguments.hopset, result.manifest)
