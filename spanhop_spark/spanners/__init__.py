"""The spanner algorithms, step by step as in their papers, on the primitives of ``rounds``."""

from spanhop_spark.spanners._catalogue import SPANNER_ALGORITHMS
from spanhop_spark.spanners._contraction import default_spanner
from spanhop_spark.spanners._outcome import Outcome
from spanhop_spark.spanners._schedule import schedule_that_proves
