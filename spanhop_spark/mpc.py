"""The four primitives of massively parallel computation, on DataFrames and under a memory cap."""

from typing import TYPE_CHECKING

from spanhop_spark.common import on_first_use

__all__ = ["broadcast", "contract", "find_min", "sort"]

if TYPE_CHECKING:
    from spanhop_spark.pipelines import broadcast, contract, find_min, sort
else:
    __getattr__ = on_first_use(__name__, __all__, ["spanhop_spark.pipelines"])


def __dir__() -> list[str]:
    return __all__
