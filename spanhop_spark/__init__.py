"""Spanners and distance queries for large weighted graphs, on Spark."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spanhop_spark.errors import InputError, SpanhopError, UnknownVertex

if TYPE_CHECKING:
    from spanhop_spark._all_pairs import with_distances
    from spanhop_spark._api import spanner
    from spanhop_spark._result import SpannerResult
    from spanhop_spark.index import Index, open_index

__version__ = "0.1.0"
__all__ = [
    "Index",
    "InputError",
    "SpanhopError",
    "SpannerResult",
    "UnknownVertex",
    "open_index",
    "spanner",
    "with_distances",
]

# Imported on first use, so that querying an index never loads pyspark.
_HOMES = {
    "Index": "index",
    "open_index": "index",
    "spanner": "_api",
    "SpannerResult": "_result",
    "with_distances": "_all_pairs",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
