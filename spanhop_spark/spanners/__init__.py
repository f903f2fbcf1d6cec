"""The spanner algorithms, step by step as in their papers, on the primitives of ``mpc``."""

from spanhop_spark.spanners._catalogue import SPANNER_ALGORITHMS
from spanhop_spark.spanners._hub_edges import HUB_RATIO

__all__ = ["HUB_RATIO", "SPANNER_ALGORITHMS"]
