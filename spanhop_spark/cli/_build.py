"""``spanhop build``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark._build import build_spanner
from spanhop_spark._publish import Destination
from spanhop_spark._settings import SpannerSettings
from spanhop_spark._storage import Storage
from spanhop_spark.cli._spark import memory_of, read_input, spark_for
from spanhop_spark.cli._summary import summary


def run(arguments: Namespace) -> None:
    settings, memory = SpannerSettings(arguments.k, arguments.t, arguments.seed), memory_of(arguments)
    with spark_for(arguments) as spark:
        destination = Destination(Storage(spark), arguments.index, "index", arguments.overwrite)
        result = build_spanner(read_input(spark, arguments), settings, memory)
        result.save(arguments.index, arguments.overwrite)
    print(summary(destination.shown, result.manifest))
