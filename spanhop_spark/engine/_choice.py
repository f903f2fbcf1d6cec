"""Which engine suits a session."""

from __future__ import annotations

import logging
from contextlib import suppress
from typing import TYPE_CHECKING

from spanhop_spark.engine._failures import root_cause
from spanhop_spark.engine._interface import Scratch
from spanhop_spark.engine.session import is_connect, require_pandas, running_session
from spanhop_spark.store import Files, PathLike, PlainFilesForSpark

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from spanhop_spark.engine.spark import SparkEngine


def files_of_running_session() -> Files | None:
    """Hadoop's file systems, if this process has a session whose JVM it may use."""
    if (spark := running_session()) is not None and not is_connect(spark):
        with suppress(Exception):  # What is missing or forbidden shows as an error of any kind.
            from spanhop_spark.engine.classic import HadoopFiles

            return HadoopFiles(spark)
    return None


def engine_for(spark: SparkSession, checkpoint_dir: PathLike | None = None) -> SparkEngine:
    """The classic engine if it can use this session's private classes, and otherwise the public one."""
    require_pandas()
    from spanhop_spark.engine.public import PublicEngine

    files: Files = PlainFilesForSpark()
    if not is_connect(spark):
        try:  # A client of Spark Connect cannot even import these.
            from spanhop_spark.engine.classic import ClassicEngine, HadoopFiles, Shuffles

            files = HadoopFiles(spark)
            shuffles = Shuffles(spark)
        except Exception as error:  # What is missing or forbidden shows as an error of any kind.
            logging.getLogger("spanhop").warning(
                "warning: falling back to the slower engine on Spark's public API, because this session's "
                "private classes cannot be used: %s",
                root_cause(error),
            )
        else:
            return ClassicEngine(spark, files, Scratch.below(files, checkpoint_dir), shuffles)
    return PublicEngine(spark, files, Scratch.below(files, checkpoint_dir))
