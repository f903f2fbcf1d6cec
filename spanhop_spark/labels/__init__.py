"""Hub labels: making them, their stored arrays and their queries."""

from spanhop_spark.labels._labelling import LabelBudget
from spanhop_spark.labels._method import by_labels, with_label_sums, with_labels
