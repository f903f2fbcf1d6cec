"""``spanhop hopset``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._spark import memory_of, read_input, running_engine, settings_of
from spanhop_spark.cli._summary import announce
from spanhop_spark.pipelines import HopsetSettings, build_hopset
from spanhop_spark.store import Destination


def run(arguments: Namespace) -> None:
    settings, memory = settings_of(HopsetSettings, arguments), memory_of(arguments)
    with running_engine(arguments) as engine:
        Destination(engine.files, arguments.hopset, "hopset", arguments.overwrite)
        result = build_hopset(read_input(engine, arguments), settings, memory)
        result.save(arguments.hopset, arguments.overwrite)
    announce(arguments.hopset, result.manifest)
