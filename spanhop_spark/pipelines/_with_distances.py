"""Queries on Spark for a DataFrame of pairs. Every executor holds the index's arrays."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import DoubleType, StructField, StructType

from spanhop_spark.common import Array
from spanhop_spark.engine import Batches, Engine, Shared, engine_for, explained
from spanhop_spark.errors import InputError, UnknownVertex
from spanhop_spark.index import UNKNOWN, Index, NumberedIndex, Searcher, ids_in, numbered_index
from spanhop_spark.paths import UNGUARDED
from spanhop_spark.store import PathLike


@explained("Spark failed")
def with_distances(
    pairs: DataFrame, index: Index | PathLike, src: str = "src", dst: str = "dst", *, strict: bool = True
) -> DataFrame:
    """Add the column ``distance`` to a DataFrame of pairs. Its rows keep their order and partitions.

    Args:
        pairs: Any DataFrame with two columns of vertex ids.
        index: An open index, or the Hadoop URI of one. It is sent to the executors, so they need not see it.
        src, dst: The two columns.
        strict: Fail on an id that is not in the graph, naming it. If False, its distance is null.
    """
    for column in (src, dst):
        if column not in pairs.columns:
            raise InputError(f"there is no column {column}; name the pair's among {', '.join(pairs.columns)}")
    if "distance" in map(str.lower, pairs.columns):
        raise InputError("the DataFrame has a column distance already; rename it")
    engine = engine_for(pairs.sparkSession)
    if isinstance(index, Index):
        arrays = share_index(engine, numbered_index(index))
    else:
        with engine.files.on_this_computer(str(index)) as folder:
            arrays = share_index(engine, NumberedIndex(folder))

    def add(batches: Batches) -> Batches:
        searcher = Searcher(arrays.value, UNGUARDED)
        ids = ids_in(searcher.arrays)
        for batch in batches:
            sources, targets = ids.find_all(batch[src]), ids.find_all(batch[dst])
            known, found = (sources != UNKNOWN) & (targets != UNKNOWN), np.zeros(len(batch))
            if strict and not known.all():
                row = int(known.argmin())
                raise UnknownVertex(batch[src if sources[row] == UNKNOWN else dst][row].as_py())
            found[known] = searcher.distances(sources[known], targets[known], threads=1)
            yield batch.append_column("distance", pa.array(found, mask=~known))

    return engine.map_batches(pairs, add, StructType([*pairs.schema, StructField("distance", DoubleType())]))


def share_index(engine: Engine, index: NumberedIndex) -> Shared[dict[str, Array]]:
    """The checksums are tested here, once, so the executors need not."""
    index.check_all()
    return engine.share(index.searcher.arrays)
