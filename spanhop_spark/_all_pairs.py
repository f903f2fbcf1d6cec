"""Queries on Spark: every executor holds the index's arrays."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
from pyspark import Broadcast
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import types as T

from spanhop_spark._compiled import Array
from spanhop_spark._failures import explained
from spanhop_spark._storage import PathLike, Storage
from spanhop_spark.errors import InputError, UnknownVertex
from spanhop_spark.index import Index, open_index
from spanhop_spark.index._ids import UNKNOWN, ids_in
from spanhop_spark.index._searcher import Searcher
from spanhop_spark.mpc._executors import map_in_arrow
from spanhop_spark.paths._guard import UNGUARDED

_BLOCK_ROWS = 2**18  # What a task holds of its output at a time.
_FILE_ROWS = 2**25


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
    spark = pairs.sparkSession
    if isinstance(index, Index):
        shared = _share(spark, index)
    else:
        with Storage(spark).on_this_computer(str(index)) as folder:
            shared = _share(spark, open_index(folder))

    def add(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        searcher = Searcher(shared.value, UNGUARDED)
        ids = ids_in(searcher.arrays)
        for batch in batches:
            sources, targets = ids.find_all(batch[src]), ids.find_all(batch[dst])
            known, found = (sources != UNKNOWN) & (targets != UNKNOWN), np.zeros(len(batch))
            if strict and not known.all():
                row = int(known.argmin())
                raise UnknownVertex(batch[src if sources[row] == UNKNOWN else dst][row].as_py())
            found[known] = searcher.distances(sources[known], targets[known], threads=1)
            yield batch.append_column("distance", pa.array(found, mask=~known))

    return map_in_arrow(pairs, add, T.StructType([*pairs.schema, T.StructField("distance", T.DoubleType())]))


def all_pairs(spark: SparkSession, index: Index, sources: Array) -> DataFrame:
    """(source, vertex, distance) from the vertices with these numbers to every vertex."""
    shared, chosen = _share(spark, index), spark.sparkContext.broadcast(sources)
    kind = "long" if "ids" in index._searcher.arrays else "string"

    def search(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        searcher = Searcher(shared.value, UNGUARDED)
        ids = ids_in(searcher.arrays).to_arrow()
        arrow_type = pa.int64() if kind == "long" else pa.string()
        for batch in batches:
            for source in chosen.value[batch["id"].to_numpy()].tolist():
                found = searcher.from_source(source)
                for start in range(0, len(found), _BLOCK_ROWS):
                    part = slice(start, start + _BLOCK_ROWS)
                    ends = (pa.repeat(ids[source], len(found[part])), ids[part])
                    yield pa.record_batch(
                        [*(end.cast(arrow_type) for end in ends), found[part]],
                        ["source", "vertex", "distance"],
                    )

    files = max(
        spark.sparkContext.defaultParallelism,
        math.ceil(len(sources) * index.manifest["vertices"] / _FILE_ROWS),
    )
    numbers = spark.range(0, len(sources), numPartitions=max(1, min(files, len(sources))))
    return map_in_arrow(numbers, search, f"source {kind}, vertex {kind}, distance double")


def _share(spark: SparkSession, index: Index) -> Broadcast[dict[str, Array]]:
    with index._checking():
        index._searcher.check_all()
    return spark.sparkContext.broadcast(index._searcher.arrays)
