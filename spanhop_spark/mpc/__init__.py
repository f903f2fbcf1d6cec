"""The primitives of massively parallel computation, as DataFrame stages under a memory cap.

A machine is a partition and a round is a stage. ``machine_memory`` limits the bytes of records that one
machine holds, sends or receives in a round; by default it follows from the executors' memory.
Each function reads its input once and runs its rounds at once.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spanhop_spark.mpc._frames import broadcast, contract, find_min, sort

__all__ = ["broadcast", "contract", "find_min", "sort"]


def __getattr__(name: str) -> Any:
    """Imported on first use, since the kernels in this package also run with no Spark."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from spanhop_spark.mpc import _frames

    return getattr(_frames, name)
