"""What every spanner algorithm hands back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from spanhop_spark.mpc._resumable import resumable
from spanhop_spark.mpc._table import Table


@resumable
@dataclass(frozen=True)
class Progress:
    """The state of the construction after one of its steps."""

    name: str
    edges_left: int  # Still undecided when the step began.
    clusters: int
    edges_added: int  # An edge that both its ends chose counts twice.
    draws: int = 1


@dataclass(frozen=True)
class Outcome:
    edges: Table  # src < dst, weight; each edge once.
    parameters: dict[str, Any]
    iterations: int
    proven_stretch: float
    progress: list[Progress] = field(default_factory=list)
