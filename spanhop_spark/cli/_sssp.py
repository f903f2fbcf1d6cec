"""``spanhop sssp``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark._publish import Destination
from spanhop_spark._settings import SearchSettings
from spanhop_spark._sssp import find_distances
from spanhop_spark._storage import Storage
from spanhop_spark.cli._spark import memory_of, read_input, settings_of, spark_for
from spanhop_spark.cli._summary import announce


def run(arguments: Namespace) -> None:
    settings, memory = settings_of(SearchSettings, arguments), memory_of(arguments)
    with spark_for(arguments) as spark:
        Destination(Storage(spark), arguments.output, "distances", arguments.overwrite)
        result = find_distances(read_input(spark, arguments), settings, arguments.hopset, memory)
        result.save(arguments.output, arguments.overwrite)
    announce(arguments.output, result.manifest)
