"""An input on machines, with the checkpoints of its run; and the rows and results that come of it."""

from spanhop_spark.workspace._checkpoints import Checkpoints
from spanhop_spark.workspace._result import BaseResult, ResultRows, Rows
from spanhop_spark.workspace._workspace import GraphSummary, Workspace, vertices_of_input
