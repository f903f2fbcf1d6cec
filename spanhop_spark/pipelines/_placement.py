"""Where work runs: in this process if it is small and nothing asks for Spark, and on Spark otherwise."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from contextlib import AbstractContextManager

from spanhop_spark.engine import Engine, InProcessEngine, TooLargeForProcess
from spanhop_spark.engine.session import running_session
from spanhop_spark.rounds import Result
from spanhop_spark.store import HADOOP_COMPRESSIONS, PlainFiles

_SMALL_WORK = 20  # Seconds, on all cores of this computer.
# Each of these says that Spark has been set up, and so that the user means it to be used.
_SPARK_VARIABLES = (
    "SPARK_REMOTE",
    "SPARK_CONF_DIR",
    "HADOOP_CONF_DIR",
    "YARN_CONF_DIR",
    "PYSPARK_GATEWAY_PORT",
)


def spark_is_set_up() -> bool:
    return any(map(os.environ.get, _SPARK_VARIABLES))


def is_worth_spark(engine: Engine, seconds: float) -> bool:
    """Whether work of so many seconds on one core should leave this process, for a Spark that the user has.

    A new session on this computer would be no quicker.
    """
    is_large = isinstance(engine, InProcessEngine) and seconds > _SMALL_WORK * engine.cores
    return is_large and (running_session() is not None or spark_is_set_up())


def are_local(*paths: str | None) -> bool:
    """Whether this process can read and write the paths by itself."""
    files = PlainFiles()
    return all(
        files.local_path(path) and not path.endswith(HADOOP_COMPRESSIONS) for path in filter(None, paths)
    )


def run_where_it_fits(
    work: Callable[[Engine], Result],
    may_run_here: bool,
    on_spark: Callable[[], AbstractContextManager[Engine]],
) -> Result:
    """Work that outgrows the process starts again on Spark. It must leave nothing behind when it does."""
    if may_run_here:
        try:
            return work(InProcessEngine())
        except TooLargeForProcess:
            logging.getLogger("spanhop").info("the graph is too large to be handled in process")
    with on_spark() as engine:
        return work(engine)
