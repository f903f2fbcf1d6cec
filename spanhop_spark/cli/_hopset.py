"""``spanhop hopset``: from a graph to its shortcuts."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._running import Run
from spanhop_spark.cli._summary import announce
from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError
from spanhop_spark.run import HopsetResult, build_hopset
from spanhop_spark.settings import HopsetSettings, Memory
from spanhop_spark.workspace import Checkpoints


def run(arguments: Namespace) -> None:
    settings = HopsetSettings.of(vars(arguments))
    if arguments.directed:
        raise InputError("a hopset is for undirected graphs, so it cannot go with --directed")
    memory = Memory.of(vars(arguments))
    running = Run(arguments)

    def build(engine: Engine, checkpoints: Checkpoints | None) -> HopsetResult:
        return build_hopset(running.read_input(engine), settings, memory, checkpoints)

    announce(arguments.hopset, running.write(arguments.hopset, "hopset", build))
