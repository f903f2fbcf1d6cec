"""What every spanner algorithm hands back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._resumable import resumable
from spanhop_spark.mpc._table import Table
from spanhop_spark.mpc._trees import Minima, union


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
    additive: float = 0
    is_virtual: bool = False  # Its edges are not the input's.


def with_ends(e: Records) -> Records:
    """Half-edges with their ends in the input, which they carry along from their first contraction on."""
    return e if "src" in e.names else e.assign(src=np.minimum(e.v, e.u), dst=np.maximum(e.v, e.u))


def as_edges(half_edges: Minima) -> Table:
    parts = [part.map(lambda e: with_ends(e).select("src", "dst", "weight")) for part in half_edges.parts]
    return union(parts)
