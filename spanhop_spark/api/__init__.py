"""The functions that a Python program calls."""

from spanhop_spark.api._graphs import hopset, spanner, sssp
from spanhop_spark.api._indexes import apsp, betweenness, centrality
from spanhop_spark.api._maps import roads, with_geometry
from spanhop_spark.api._pairs import register, with_distances
