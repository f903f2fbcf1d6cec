"""``spanhop sssp``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._spark import memory_of, read_input, running_engine, settings_of
from spanhop_spark.cli._summary import announce
from spanhop_spark.pipelines import SearchSettings, find_distances
from spanhop_spark.store import Destination


def run(arguments: Namespace) -> None:
    settings, memory = settings_of(SearchSettings, arguments), memory_of(arguments)
    with running_engine(arguments) as engine:
        Destination(engine.files, arguments.output, "distances", arguments.overwrite)
        result = find_distances(read_input(engine, arguments), settings, arguments.hopset, memory)
        result.save(arguments.output, arguments.overwrite)
    announce(arguments.output, result.manifest)
