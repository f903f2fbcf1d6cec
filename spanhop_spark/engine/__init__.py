"""All that knows where rounds run: on Spark, on its public API alone, or in this process.

The folders above see the interface ``Engine`` alone. No other folder touches the JVM, a SparkContext, an
accumulator or a broadcast.

The files here define that interface, choose an engine, and hold the one that runs in this process. The rooms
``classic`` and ``public`` are the two engines on Spark, and ``spark`` is what they share. Below those are
``tasks``, which runs in the workers, and ``session`` and ``files``.
"""

from typing import TYPE_CHECKING

from spanhop_spark.common import on_first_use

__all__ = [
    "Batches",
    "Column",
    "Columnar",
    "Engine",
    "EngineMachines",
    "Frame",
    "InMemory",
    "InProcessEngine",
    "Lines",
    "Numbers",
    "Prepare",
    "ResumableEngine",
    "Scratch",
    "Shared",
    "Snapshot",
    "Source",
    "Stored",
    "TooLargeForProcess",
    "Transform",
    "Typed",
    "WorkFolder",
    "allow_tuning_the_allocator",
    "as_ddl",
    "as_graphframe",
    "callers_session",
    "columns_in",
    "compile_blocks",
    "default_coordinator_memory",
    "engine_for",
    "explained",
    "files_of_running_session",
    "has_uuids",
    "is_dataframe",
    "narrowed",
    "plain_column",
    "plain_type",
    "quoted",
    "read_here",
    "running_session",
    "schema_of",
    "spark_session",
    "unchanged",
    "union_of",
]

if TYPE_CHECKING:
    from spanhop_spark.engine._allocator import allow_tuning_the_allocator
    from spanhop_spark.engine._choice import engine_for, files_of_running_session
    from spanhop_spark.engine._failures import explained
    from spanhop_spark.engine._in_process import InProcessEngine, TooLargeForProcess
    from spanhop_spark.engine._interface import Engine, Prepare, ResumableEngine
    from spanhop_spark.engine._machines import EngineMachines
    from spanhop_spark.engine._scratch import Scratch
    from spanhop_spark.engine._sizing import default_coordinator_memory
    from spanhop_spark.engine._sources import (
        Batches,
        Column,
        Columnar,
        Frame,
        InMemory,
        Lines,
        Numbers,
        Snapshot,
        Source,
        Stored,
        Transform,
        Typed,
        columns_in,
        is_dataframe,
        narrowed,
        unchanged,
        union_of,
    )
    from spanhop_spark.engine.files import (
        Shared,
        WorkFolder,
        as_ddl,
        has_uuids,
        plain_column,
        plain_type,
        quoted,
        read_here,
        schema_of,
    )
    from spanhop_spark.engine.session import as_graphframe, callers_session, running_session, spark_session
    from spanhop_spark.engine.tasks import compile_blocks
else:
    __getattr__ = on_first_use(
        __name__,
        __all__,
        [
            "._allocator",
            "._sources",
            "._interface",
            "._failures",
            "._sizing",
            "._choice",
            "._machines",
            ".files",
            ".session",
            ".tasks",
            "._in_process",
            "._scratch",
        ],
    )
