"""From an input to a result, for each command, and the Python API."""

from typing import TYPE_CHECKING

from spanhop_spark.common import on_first_use

__all__ = [
    "CentralityQuery",
    "CentralityResult",
    "Checkpoints",
    "DistancesResult",
    "HopsetResult",
    "OpenIndex",
    "PairsQuery",
    "SpannerResult",
    "apsp",
    "are_local",
    "broadcast",
    "build_hopset",
    "build_spanner",
    "centrality",
    "contract",
    "find_distances",
    "find_min",
    "has_own_spark",
    "hopset",
    "missing_demand",
    "needs_spark",
    "require_sources",
    "run_where_it_fits",
    "sort",
    "spanner",
    "sssp",
    "verify_index",
    "with_distances",
]

if TYPE_CHECKING:
    from spanhop_spark.pipelines._api import hopset, spanner, sssp
    from spanhop_spark.pipelines._apsp import PairsQuery
    from spanhop_spark.pipelines._build import build_spanner, missing_demand
    from spanhop_spark.pipelines._bulk_api import apsp, centrality
    from spanhop_spark.pipelines._centrality import CentralityQuery
    from spanhop_spark.pipelines._centrality_result import CentralityResult
    from spanhop_spark.pipelines._checkpoints import Checkpoints
    from spanhop_spark.pipelines._distances_result import DistancesResult
    from spanhop_spark.pipelines._hopset import HopsetResult, build_hopset
    from spanhop_spark.pipelines._index_work import OpenIndex
    from spanhop_spark.pipelines._placement import are_local, has_own_spark, needs_spark, run_where_it_fits
    from spanhop_spark.pipelines._primitives import broadcast, contract, find_min, sort
    from spanhop_spark.pipelines._sources import require_sources
    from spanhop_spark.pipelines._spanner_result import SpannerResult
    from spanhop_spark.pipelines._sssp import find_distances
    from spanhop_spark.pipelines._verify import verify_index
    from spanhop_spark.pipelines._with_distances import with_distances
else:
    __getattr__ = on_first_use(
        __name__,
        __all__,
        [
            "._placement",
            "._checkpoints",
            "._sources",
            "._build",
            "._hopset",
            "._sssp",
            "._spanner_result",
            "._apsp",
            "._verify",
            "._api",
            "._centrality",
            "._bulk_api",
            "._primitives",
            "._with_distances",
        ],
    )
