"""The engine on Spark's public DataFrame API alone, which is all that Spark Connect offers."""

from spanhop_spark.engine.public._public import PublicEngine
