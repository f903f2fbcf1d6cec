"""``spanhop sssp``: exact distances from a few sources, as Parquet."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._running import Run, places_of
from spanhop_spark.cli._summary import announce
from spanhop_spark.engine import Engine
from spanhop_spark.read import read_vertex_ids
from spanhop_spark.run import DistancesResult, find_distances, require_sources
from spanhop_spark.settings import Memory, SearchSettings
from spanhop_spark.workspace import Checkpoints


def run(arguments: Namespace) -> None:
    settings = SearchSettings.of(vars(arguments))
    memory = Memory.of(vars(arguments))
    running = Run(arguments)
    if (file := places_of(arguments, "sources_file", "source_column")) is None:
        require_sources(arguments.sources)

    def search(engine: Engine, checkpoints: Checkpoints | None) -> DistancesResult:
        sources = arguments.sources
        if file is not None:
            sources = read_vertex_ids(engine, file, "the sources", arguments.encoding)
        graph_input = running.read_input(engine)
        return find_distances(graph_input, sources, settings, memory, checkpoints)

    announce(arguments.output, running.write(arguments.output, "distances", search))
