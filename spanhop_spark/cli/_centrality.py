"""``spanhop centrality``: each vertex's closeness and its like, as Parquet."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._flag_checks import refuse_without
from spanhop_spark.cli._running import Run, places_of
from spanhop_spark.engine import Engine
from spanhop_spark.run import CentralityQuery, OpenIndex
from spanhop_spark.settings import CentralitySettings


def run(arguments: Namespace) -> None:
    settings = CentralitySettings.of(vars(arguments))
    if (values := places_of(arguments, "values", "vertex_column")) is None:
        refuse_without(arguments, "--values", "header", "encoding", "decimal", "strict")

    def plan(engine: Engine) -> CentralityQuery:
        return CentralityQuery(engine, OpenIndex.of(arguments.index, engine), values, settings)

    Run(arguments).write_bulk_query("centrality", plan)
