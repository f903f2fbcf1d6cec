"""What every spanner algorithm hands back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spanhop_spark.arrays import Records
from spanhop_spark.rounds import Minima, Table, resumable, union
from spanhop_spark.store import Progress

resumable(Progress)


@dataclass(frozen=True)
class Outcome:
    edges: Table  # src < dst, weight; each edge once.
    parameters: dict[str, Any]
    iterations: int
    proven_stretch: float
    progress: list[Progress] = field(default_factory=list)
    additive: float = 0
    is_virtual: bool = False  # Whether the edges may be others than the input's.
    warnings: Sequence[str] = ()


def with_ends(e: Records) -> Records:
    """Half-edges with their ends in the input, which they carry along from their first contraction on."""
    return e if "src" in e.names else e.assign(src=np.minimum(e.v, e.u), dst=np.maximum(e.v, e.u))


def plain_edges(e: Records) -> Records:
    return with_ends(e).select("src", "dst", "weight")


def as_edges(half_edges: Minima) -> Table:
    return union([part.map(plain_edges) for part in half_edges.parts])
