"""Where work runs: in this process if it is small and nothing asks for Spark, and on Spark otherwise."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

from spanhop_spark.common import TUNING, progress
from spanhop_spark.engine import Engine, InProcessEngine, TooLargeForProcess
from spanhop_spark.engine.session import running_session
from spanhop_spark.read.formats import table_format
from spanhop_spark.rounds import Result
from spanhop_spark.store import HADOOP_COMPRESSIONS, PlainFiles

# Each of these says that a cluster has been set up, whose default file system may not be this computer's.
_CLUSTER_VARIABLES = ("SPARK_CONF_DIR", "HADOOP_CONF_DIR", "YARN_CONF_DIR", "PYSPARK_GATEWAY_PORT")


def needs_spark(
    *,
    is_asked_for: bool = False,
    paths: Sequence[str] = (),
    index: str | None = None,
    seconds: float = 0,
    is_command: bool = False,
) -> bool:
    """Whether work must run on Spark, or should since the user has one.

    Args:
        is_asked_for: A setting means Spark, or an input belongs to a session.
        paths: What the work reads and writes through its engine.
        index: The URI of an index, which this process can fetch from anywhere.
        seconds: The time on one core, if known. A new session on this computer would not shorten it.
        is_command: A command takes any Spark that it finds, as it must under ``spark-submit``.
    """
    if is_asked_for or not are_local(paths):
        return True
    if not (has_own_spark() or os.environ.get("SPARK_REMOTE")):
        return False
    if is_command or seconds > TUNING.seconds_worth_spark * InProcessEngine().cores:
        return True
    # The user's session may have another default file system, or a table's own reader.
    files = PlainFiles()
    if index is not None and not (are_local([index]) and files.exists(index)):
        return True
    return any(not files.matches(path) or table_format(files, path) is not None for path in paths)


def has_own_spark() -> bool:
    """Whether a session runs or a cluster is set up, so that a path with no scheme may not be local."""
    return running_session() is not None or any(map(os.environ.get, _CLUSTER_VARIABLES))


def are_local(paths: Sequence[str]) -> bool:
    """Whether this process can read and write the paths by itself."""
    files = PlainFiles()
    return all(files.local_path(path) and not path.endswith(HADOOP_COMPRESSIONS) for path in paths if path)


def run_where_it_fits(
    work: Callable[[Engine], Result],
    may_run_here: bool,
    on_spark: Callable[[], AbstractContextManager[Engine]],
) -> Result:
    """Work that outgrows the process starts again on Spark. It must leave nothing behind when it does."""
    with progress("working"):
        if may_run_here:
            try:
                return work(InProcessEngine())
            except TooLargeForProcess:
                logging.getLogger("spanhop").info("the graph is too large to be handled in process")
        with on_spark() as engine:
            return work(engine)
