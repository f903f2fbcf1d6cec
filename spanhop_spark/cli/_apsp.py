"""``spanhop apsp``: the pairs between two sets of an index's vertices, as Parquet."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._running import Run, id_file_of, settings_of
from spanhop_spark.engine import Engine
from spanhop_spark.pipelines import OpenIndex, PairSettings, PairsQuery


def run(arguments: Namespace) -> None:
    settings = settings_of(PairSettings, arguments)
    sources = id_file_of(arguments, arguments.sources_file) or arguments.sources
    targets = id_file_of(arguments, arguments.targets_file) or arguments.targets

    def plan(engine: Engine) -> PairsQuery:
        return PairsQuery(engine, OpenIndex.of(arguments.index, engine), sources, targets, settings)

    Run(arguments).write_bulk_query("distances", plan)
