"""What the two engines on Spark have in common."""

from spanhop_spark.engine.spark._keeper import Keeper, Stream
from spanhop_spark.engine.spark._spark_engine import SparkEngine
from spanhop_spark.engine.spark._spark_readers import read_parquet, write_blocks
from spanhop_spark.engine.spark._stages import reporting_progress
from spanhop_spark.engine.spark._workers import Workers
