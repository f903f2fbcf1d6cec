"""``spanhop sssp``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._spark import checkpoints_for, memory_of, read_input, running_engine, settings_of
from spanhop_spark.cli._summary import announce
from spanhop_spark.ingest import open_vertex_files, read_vertex_ids
from spanhop_spark.pipelines import SearchSettings, find_distances, require_sources


def run(arguments: Namespace) -> None:
    settings, memory = settings_of(SearchSettings, arguments), memory_of(arguments)
    if (file := arguments.sources_file) is None:
        require_sources(arguments.sources)
    with (
        running_engine(arguments) as engine,
        checkpoints_for(engine, arguments.output, "distances", arguments) as checkpoints,
    ):
        sources = arguments.sources
        if file is not None:
            sources = read_vertex_ids(engine, file, open_vertex_files(engine, file, arguments.encoding))
        result = find_distances(read_input(engine, arguments), sources, settings, memory, checkpoints)
        result.save(arguments.output, arguments.overwrite)
    announce(arguments.output, result.manifest)
