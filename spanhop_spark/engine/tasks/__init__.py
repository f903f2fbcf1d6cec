"""What runs in a Python worker, and the blocks in which its records travel. It needs no Spark."""

from spanhop_spark.engine.tasks._blocks import (
    BATCH_BYTES,
    BLOCK_COLUMNS,
    BLOCK_SCHEMA,
    SHUFFLED_SCHEMA,
    block_rows,
    compile_blocks,
    for_a_shuffle,
    from_blocks,
    keyed_for_spark,
    records_of,
    relayed,
)
from spanhop_spark.engine.tasks._tasks import (
    FeedReader,
    RoundTask,
    SnapshotTask,
    Task,
    as_block,
    as_worker,
    from_block,
)
