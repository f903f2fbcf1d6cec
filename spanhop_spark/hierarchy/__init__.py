"""The contraction hierarchy: making it, its stored arrays, its queries and its check."""

from spanhop_spark.hierarchy._cell_contraction import contraction_order
from spanhop_spark.hierarchy._cells import has_small_separators
from spanhop_spark.hierarchy._method import by_hierarchy, may_want_a_hierarchy, with_a_hierarchy
from spanhop_spark.hierarchy._passes import History, Passes
from spanhop_spark.hierarchy._top import lower_each
