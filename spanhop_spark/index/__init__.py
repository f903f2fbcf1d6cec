"""The coordinator's output: a folder that answers distance queries with no Spark and no JVM."""

from spanhop_spark.index._index import Index, open_index

__all__ = ["Index", "open_index"]
