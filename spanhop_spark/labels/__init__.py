"""Hub labels: making them, their stored arrays and their queries."""

from spanhop_spark.labels._labelling import NoLabels, make_labels
from spanhop_spark.labels._method import ByLabels, label_arrays
