"""``spanhop sssp``: exact distances from a few sources, as Parquet."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._running import Run, memory_of, settings_of
from spanhop_spark.cli._summary import announce
from spanhop_spark.engine import Engine
from spanhop_spark.ingest import open_vertex_files, read_vertex_ids
from spanhop_spark.pipelines import (
    Checkpoints,
    DistancesResult,
    SearchSettings,
    find_distances,
    require_sources,
)


def run(arguments: Namespace) -> None:
    settings = settings_of(SearchSettings, arguments)
    memory = memory_of(arguments)
    running = Run(arguments)
    if (file := arguments.sources_file) is None:
        require_sources(arguments.sources)

    def search(engine: Engine, checkpoints: Checkpoints | None) -> DistancesResult:
        sources = arguments.sources
        if file is not None:
            sources = read_vertex_ids(engine, file, open_vertex_files(engine, file, arguments.encoding))
        graph_input = running.read_input(engine, settings.directed)
        return find_distances(graph_input, sources, settings, memory, checkpoints)

    announce(arguments.output, running.write(arguments.output, "distances", search))
