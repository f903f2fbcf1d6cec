"""``spanhop build``."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import fields

from spanhop_spark._build import build_spanner
from spanhop_spark._publish import Destination
from spanhop_spark._settings import SpannerSettings
from spanhop_spark._storage import Storage
from spanhop_spark.cli._spark import memory_of, read_input, spark_for
from spanhop_spark.cli._summary import announce
from spanhop_spark.errors import SpanhopError


def run(arguments: Namespace) -> None:
    settings = SpannerSettings(
        **{field.name: getattr(arguments, field.name) for field in fields(SpannerSettings)}
    )
    memory = memory_of(arguments)
    with spark_for(arguments) as spark:
        Destination(Storage(spark), arguments.index, "index", arguments.overwrite)
        result = build_spanner(read_input(spark, arguments), settings, memory)
        result.save(arguments.index, arguments.overwrite)
    announce(arguments.index, result.manifest)
    if (skipped := result.manifest["coordinator"]["skipped"]) and "repair" in skipped["steps"]:
        raise SpanhopError("the index was written, but without the repair that was asked for")
