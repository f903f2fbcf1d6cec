"""The spanner algorithms, written in the primitives of ``spanhop_spark.mpc``."""
