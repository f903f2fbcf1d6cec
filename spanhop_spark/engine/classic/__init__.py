"""The engine for a classic session. Through Spark's private classes, it keeps rounds in shuffles."""

from spanhop_spark.engine.classic._classic import ClassicEngine
from spanhop_spark.engine.classic._hadoop import HadoopFiles
from spanhop_spark.engine.classic._shuffles import Shuffles
