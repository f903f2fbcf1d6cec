"""``spanhop apsp``: the pairs between two sets of an index's vertices, as Parquet."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._flag_checks import refuse_without
from spanhop_spark.cli._running import Run, places_of
from spanhop_spark.engine import Engine
from spanhop_spark.run import OpenIndex, PairsQuery
from spanhop_spark.settings import PairSettings


def run(arguments: Namespace) -> None:
    settings = PairSettings.of(vars(arguments))
    sources = places_of(arguments, "sources_file", "src", "src_name") or arguments.sources
    targets = places_of(arguments, "targets_file", "dst", "dst_name") or arguments.targets
    if arguments.sources_file is None and arguments.targets_file is None:
        refuse_without(arguments, "--sources-file or --targets-file", "header", "encoding")

    def plan(engine: Engine) -> PairsQuery:
        return PairsQuery(engine, OpenIndex.of(arguments.index, engine), sources, targets, settings)

    Run(arguments).write_bulk_query("distances", plan)
