"""``spanhop centrality``: each vertex's closeness and its like, as Parquet."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._running import Run, id_file_of, settings_of
from spanhop_spark.engine import Engine
from spanhop_spark.pipelines import CentralityQuery, CentralitySettings, OpenIndex


def run(arguments: Namespace) -> None:
    settings = settings_of(CentralitySettings, arguments)
    values = id_file_of(arguments, arguments.values or None)

    def plan(engine: Engine) -> CentralityQuery:
        return CentralityQuery(engine, OpenIndex.of(arguments.index, engine), values, settings)

    Run(arguments).write_bulk_query("centrality", plan)
