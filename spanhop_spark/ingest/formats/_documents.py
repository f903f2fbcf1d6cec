"""What the formats share that are one document, and so are parsed on the driver."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import SparkSession

from spanhop_spark.common import format_size
from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import Part, parse_columns

SIZE_LIMIT = 128 * 2**20  # Bytes, uncompressed.


def read_document(engine: Engine, head: Head) -> bytes:
    if (
        head.file.size > SIZE_LIMIT
        or len(content := engine.files.read(head.file.uri, SIZE_LIMIT + 1)) > SIZE_LIMIT
    ):
        raise InputError(
            f"{head.file} is one document of more than {format_size(SIZE_LIMIT)}, "
            "too large to parse on the driver; "
            "save it as CSV or Parquet"
        )
    return content


def document_parts(spark: SparkSession, name: str, edges: Mapping[str, Any], vertices: Any) -> list[Part]:
    """``edges`` has the columns that ``parse_columns`` takes, as text or as arrays, or None for a missing
    one.
    """

    def column(values: Sequence[str] | np.ndarray) -> pa.Array:
        return pa.array(values, None if isinstance(values, np.ndarray) else pa.string())

    tables = (
        pa.table({key: column(values) for key, values in each.items() if values is not None})
        for each in (edges, {"src": vertices})
    )
    return [
        Part(
            name,
            spark.createDataFrame(table),
            parse_columns,
            ids_are_text=True,
            only_vertices=table.num_columns == 1,
        )
        for table in tables
    ]
