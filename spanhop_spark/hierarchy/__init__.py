"""The contraction hierarchy: making it, its stored arrays, its queries and its check."""

from spanhop_spark.hierarchy._cell_contraction import STAYS, Contracted, contract_alone
from spanhop_spark.hierarchy._cells import Cells, bytes_to_contract, cut_into_cells, has_small_separators
from spanhop_spark.hierarchy._check import check_hierarchy
from spanhop_spark.hierarchy._climbing import hierarchy_search_work
from spanhop_spark.hierarchy._hierarchy import Hierarchy
from spanhop_spark.hierarchy._method import ByHierarchy, hierarchy_among, hierarchy_arrays
from spanhop_spark.hierarchy._passes import History, Passes
from spanhop_spark.hierarchy._swept_nearest import nearest_by_sweeps
from spanhop_spark.hierarchy._swept_sums import SWEPT_TOGETHER, sums_by_sweeps
