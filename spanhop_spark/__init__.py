"""Spanners, hopsets and distance queries for large weighted graphs, on Spark."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spanhop_spark.errors import InputError, SpanhopError, UnknownVertex

if TYPE_CHECKING:
    from spanhop_spark import mpc
    from spanhop_spark.api import (
        apsp,
        betweenness,
        centrality,
        hopset,
        register,
        roads,
        spanner,
        sssp,
        with_distances,
        with_geometry,
    )
    from spanhop_spark.build import SpannerResult
    from spanhop_spark.hopsets import hopset_path
    from spanhop_spark.query import Index, open_index
    from spanhop_spark.read import places
    from spanhop_spark.run import BetweennessResult, CentralityResult, DistancesResult, HopsetResult

__version__ = "0.4.0"
# A module is imported when one of its names is first used, so that a query never waits for Spark or Arrow.
_NAMES = {
    "api": (
        "apsp",
        "betweenness",
        "centrality",
        "hopset",
        "register",
        "roads",
        "spanner",
        "sssp",
        "with_distances",
        "with_geometry",
    ),
    "build": ("SpannerResult",),
    "errors": ("InputError", "SpanhopError", "UnknownVertex"),
    "hopsets": ("hopset_path",),
    "query": ("Index", "open_index"),
    "read": ("places",),
    "run": ("BetweennessResult", "CentralityResult", "DistancesResult", "HopsetResult"),
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_MODULES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "mpc":
            return import_module(f"{__name__}.mpc")
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "mpc"]
