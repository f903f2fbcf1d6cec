"""The primitives of massively parallel computation, on DataFrames and under a memory cap."""

from spanhop_spark.mpc._machines import rounds
from spanhop_spark.mpc._primitives import broadcast, contract, find_min, sort
from spanhop_spark.mpc._sums import count_by, sum_by

__all__ = ["broadcast", "contract", "count_by", "find_min", "rounds", "sort", "sum_by"]
