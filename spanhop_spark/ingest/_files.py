"""From a path to a source: which files, in which format."""

from __future__ import annotations

from pyspark.sql import SparkSession

from spanhop_spark._failures import explained
from spanhop_spark._storage import Storage
from spanhop_spark.errors import InputError
from spanhop_spark.ingest import _lines
from spanhop_spark.ingest._delimited import read_delimited
from spanhop_spark.ingest._source import ReadOptions, Source
from spanhop_spark.ingest._tables import from_frame


def open_files(spark: SparkSession, path: str, options: ReadOptions) -> Source:
    with explained(f"cannot read {path}", InputError):
        return _open(spark, path, options)


def _open(spark: SparkSession, path: str, options: ReadOptions) -> Source:
    storage = Storage(spark)
    files = storage.files(path)
    if options.format == "parquet" or (not options.format and storage.read(files[0].uri, 4) == b"PAR1"):
        return from_frame(_lines.load(spark, "parquet", files), options.choice, path, "parquet")
    heads = [_lines.read_head(storage, file, options.encoding) for file in files]
    return read_delimited(spark, path, heads, options)
