"""All that knows how rounds and files run on Spark.

The folders above see the interface ``Engine`` alone. No other folder touches the JVM, a SparkContext, an
accumulator or a broadcast.
"""

from typing import TYPE_CHECKING

from spanhop_spark.common import on_first_use

__all__ = [
    "SPARK_FAILURES",
    "Batches",
    "Engine",
    "EngineMachines",
    "Prepare",
    "Shared",
    "Snapshot",
    "arrow_schema",
    "as_graphframe",
    "default_coordinator_memory",
    "engine_for",
    "explained",
    "spark_session",
]

if TYPE_CHECKING:
    from spanhop_spark.engine._classic import engine_for
    from spanhop_spark.engine._failures import SPARK_FAILURES, explained
    from spanhop_spark.engine._graphframes import as_graphframe
    from spanhop_spark.engine._interface import Batches, Engine, Prepare, Shared, Snapshot
    from spanhop_spark.engine._machines import EngineMachines
    from spanhop_spark.engine._session import spark_session
    from spanhop_spark.engine._sizing import default_coordinator_memory
    from spanhop_spark.engine._types import arrow_schema
else:
    __getattr__ = on_first_use(
        __name__,
        __all__,
        [
            "._classic",
            "._failures",
            "._graphframes",
            "._interface",
            "._machines",
            "._session",
            "._sizing",
            "._types",
        ],
    )
