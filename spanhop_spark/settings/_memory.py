"""How much memory a machine and the driver may use."""

from __future__ import annotations

import sys
from dataclasses import dataclass

from spanhop_spark.errors import InputError
from spanhop_spark.settings._kinds import number, size
from spanhop_spark.settings._settings import Settings

Size = int | str


@dataclass(frozen=True)
class Memory(Settings):
    machine: int | None = size(
        "machine_memory",
        "the memory cap, such as 32MB: the most data that one machine (a Spark partition) may hold, "
        "send or receive in a stage (default: worked out from the executors' memory)",
    )
    gamma: float | None = number(
        "G",
        "set the memory cap to n^G records of 64 bytes instead, where n is the number of vertices",
        least=sys.float_info.min,
        most=2,
        rule="gamma must be above 0 and at most 2",
    )
    coordinator: int | None = size(
        "coordinator_memory",
        "the memory, such as 4GB, that the driver may use; an index needs 32 bytes for each vertex, "
        "and the greedy choice of edges and hub labels need more (default: six times the default cap, "
        "and at most a quarter of this computer's memory)",
    )

    def __post_init__(self) -> None:
        if self.machine is not None and self.gamma is not None:
            raise InputError("give the cap as machine memory or as gamma, not both")
        super().__post_init__()
