"""``spanhop hopset``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark._hopset import build_hopset
from spanhop_spark._publish import Destination
from spanhop_spark._settings import HopsetSettings
from spanhop_spark._storage import Storage
from spanhop_spark.cli._spark import memory_of, read_input, settings_of, spark_for
from spanhop_spark.cli._summary import announce


def run(arguments: Namespace) -> None:
    settings, memory = settings_of(HopsetSettings, arguments), memory_of(arguments)
    with spark_for(arguments) as spark:
        Destination(Storage(spark), arguments.hopset, "hopset", arguments.overwrite)
        result = build_hopset(read_input(spark, arguments), settings, memory)
        result.save(arguments.hopset, arguments.overwrite)
    announce(arguments.hopset, result.manifest)
