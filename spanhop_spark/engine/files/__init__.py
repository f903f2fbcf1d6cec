"""Reading and writing files with no Spark, and the mapped files that the executors share."""

from spanhop_spark.engine.files._reading import (
    has_uuids,
    in_plain_batches,
    plain_column,
    plain_type,
    read_here,
    reader_for,
    schema_of,
)
from spanhop_spark.engine.files._work_folder import Shared, WorkFolder
from spanhop_spark.engine.files._writing import as_ddl, quoted, write_here
