"""Delimited text, read with no Spark: for edge lists on the executors, and for a query's pairs."""
