"""``spanhop centrality``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._running import Run, settings_of
from spanhop_spark.engine import Engine
from spanhop_spark.ingest import IdFile
from spanhop_spark.pipelines import CentralityQuery, CentralitySettings, OpenIndex


def run(arguments: Namespace) -> None:
    settings = settings_of(CentralitySettings, arguments)
    values = arguments.values and IdFile(
        arguments.values, header=arguments.header, encoding=arguments.encoding
    )

    def plan(engine: Engine) -> CentralityQuery:
        return CentralityQuery(engine, OpenIndex.of(arguments.index, engine), values, settings)

    Run(arguments).write_bulk_query("centrality", plan)
