"""Each command but the build, from its input to its result; and where work runs."""

from spanhop_spark.run._apsp import PairsQuery
from spanhop_spark.run._betweenness import BetweennessQuery, BetweennessResult
from spanhop_spark.run._centrality import CentralityQuery, CentralityResult
from spanhop_spark.run._distances_result import DistancesResult
from spanhop_spark.run._hopset import HopsetResult, build_hopset
from spanhop_spark.run._index_work import OpenIndex, on_spark
from spanhop_spark.run._listed_pairs import PairColumns
from spanhop_spark.run._placement import are_local, has_own_spark, needs_spark, run_where_it_fits
from spanhop_spark.run._shared_index import share_index
from spanhop_spark.run._sssp import SourceList, find_distances, require_sources
from spanhop_spark.run._verify import verify_index
from spanhop_spark.run._vertex_sets import place_columns
