"""Spanners, hopsets and distance queries for large weighted graphs, on Spark."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spanhop_spark.errors import InputError, SpanhopError, UnknownVertex

if TYPE_CHECKING:
    from spanhop_spark._all_pairs import with_distances
    from spanhop_spark._api import hopset, spanner, sssp
    from spanhop_spark._hopset import HopsetResult
    from spanhop_spark._result import SpannerResult
    from spanhop_spark._sssp import DistancesResult
    from spanhop_spark.hopsets._paths import hopset_path
    from spanhop_spark.index import Index, open_index

__version__ = "0.1.0"
__all__ = [
    "DistancesResult",
    "HopsetResult",
    "Index",
    "InputError",
    "SpanhopError",
    "SpannerResult",
    "UnknownVertex",
    "hopset",
    "hopset_path",
    "open_index",
    "spanner",
    "sssp",
    "with_distances",
]

# Imported on first use, so that querying an index never loads pyspark.
_HOMES = {
    "Index": "index",
    "open_index": "index",
    "spanner": "_api",
    "hopset": "_api",
    "sssp": "_api",
    "HopsetResult": "_hopset",
    "DistancesResult": "_sssp",
    "hopset_path": "hopsets._paths",
    "SpannerResult": "_result",
    "with_distances": "_all_pairs",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
