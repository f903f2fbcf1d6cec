"""``spanhop apsp``: the pairs between two sets of an index's vertices, as Parquet."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._running import Run, settings_of
from spanhop_spark.engine import Engine
from spanhop_spark.ingest import IdFile
from spanhop_spark.pipelines import OpenIndex, PairSettings, PairsQuery


def run(arguments: Namespace) -> None:
    settings = settings_of(PairSettings, arguments)
    sources, targets = (
        ids if file is None else IdFile(file, header=arguments.header, encoding=arguments.encoding)
        for ids, file in (
            (arguments.sources, arguments.sources_file),
            (arguments.targets, arguments.targets_file),
        )
    )

    def plan(engine: Engine) -> PairsQuery:
        return PairsQuery(engine, OpenIndex.of(arguments.index, engine), sources, targets, settings)

    Run(arguments).write_bulk_query("distances", plan)
