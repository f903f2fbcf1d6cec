"""Spanners, hopsets and distance queries for large weighted graphs, on Spark."""

from typing import TYPE_CHECKING

from spanhop_spark import mpc as mpc
from spanhop_spark.common import on_first_use
from spanhop_spark.errors import InputError, SpanhopError, UnknownVertex

__version__ = "0.4.0"
__all__ = [
    "CentralityResult",
    "DistancesResult",
    "HopsetResult",
    "Index",
    "InputError",
    "SpanhopError",
    "SpannerResult",
    "UnknownVertex",
    "apsp",
    "centrality",
    "hopset",
    "hopset_path",
    "open_index",
    "places",
    "spanner",
    "sssp",
    "with_distances",
]

if TYPE_CHECKING:
    from spanhop_spark.hopsets import hopset_path
    from spanhop_spark.pipelines import (
        CentralityResult,
        DistancesResult,
        HopsetResult,
        SpannerResult,
        apsp,
        centrality,
        hopset,
        spanner,
        sssp,
        with_distances,
    )
    from spanhop_spark.query import Index, open_index
    from spanhop_spark.read import places
else:
    __getattr__ = on_first_use(__name__, __all__, [".query", ".hopsets", ".read", ".pipelines"])


def __dir__() -> list[str]:
    return [*__all__, "__version__", "mpc"]
