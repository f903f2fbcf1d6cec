"""``spanhop build``."""

from __future__ import annotations

import hashlib
from argparse import Namespace

from spanhop_spark._build import build_spanner
from spanhop_spark._checkpoints import Checkpoints
from spanhop_spark._publish import Destination
from spanhop_spark._settings import SpannerSettings
from spanhop_spark._storage import Storage
from spanhop_spark.cli._spark import memory_of, read_input, settings_of, spark_for
from spanhop_spark.cli._summary import announce
from spanhop_spark.errors import SpanhopError


def run(arguments: Namespace) -> None:
    settings, memory = settings_of(SpannerSettings, arguments), memory_of(arguments)
    with spark_for(arguments) as spark:
        storage = Storage(spark)
        destination = Destination(storage, arguments.index, "index", arguments.overwrite)
        checkpoints = Checkpoints(storage, _checkpoint_folder(destination, arguments), arguments.resume)
        with checkpoints.kept_on_failure():
            result = build_spanner(read_input(spark, arguments), settings, memory, checkpoints)
            result.save(arguments.index, arguments.overwrite)
    announce(arguments.index, result.manifest)
    if (skipped := result.manifest["coordinator"]["skipped"]) and "repair" in skipped["steps"]:
        raise SpanhopError("the index was written, but without the repair that was asked for")


def _checkpoint_folder(destination: Destination, arguments: Namespace) -> str:
    if arguments.checkpoint_dir is None:
        return f"{destination.uri}.partial"
    # Several builds may share the folder.
    name = hashlib.blake2b(destination.uri.encode(errors="replace"), digest_size=8).hexdigest()
    return f"{destination.storage.qualified(arguments.checkpoint_dir)}/spanhop-{name}"
