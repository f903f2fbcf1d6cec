"""The four primitives of massively parallel computation, on DataFrames and under a memory cap."""

from spanhop_spark.mpc._primitives import broadcast, contract, find_min, sort

__all__ = ["broadcast", "contract", "find_min", "sort"]
