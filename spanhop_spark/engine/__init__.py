"""All that knows where rounds run: on Spark, on its public API alone, or in this process.

The folders above see the interface ``Engine`` alone. No other folder touches the JVM, a SparkContext, an
accumulator or a broadcast.

The files here define that interface, choose an engine, and hold the one that runs in this process. The rooms
``classic`` and ``public`` are the two engines on Spark, and ``spark`` is what they share. Below those are
``tasks``, which runs in the workers, and ``session`` and ``files``.
"""

from spanhop_spark.engine._allocator import allow_tuning_the_allocator
from spanhop_spark.engine._choice import engine_for, files_of_running_session
from spanhop_spark.engine._failures import explained
from spanhop_spark.engine._in_process import InProcessEngine, TooLargeForProcess
from spanhop_spark.engine._interface import Engine, Prepare, ResumableEngine, Scratch
from spanhop_spark.engine._machines import EngineMachines
from spanhop_spark.engine._sizing import default_coordinator_memory
from spanhop_spark.engine._sources import (
    Batches,
    Column,
    Columnar,
    Computed,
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
    require_dataframe,
    unchanged,
    union_of,
)
