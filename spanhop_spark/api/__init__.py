"""The functions that a Python program calls. ``pairs`` needs pyspark, and so is imported by itself."""

from spanhop_spark.api._graphs import hopset, spanner, sssp
from spanhop_spark.api._indexes import apsp, centrality
