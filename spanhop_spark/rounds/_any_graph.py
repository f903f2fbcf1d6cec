"""A graph on machines, as the contraction spanner needs it (Biswas et al., section 6).

Each edge is held twice, as the half-edges (v, u) and (u, v). The half-edges of a vertex share a machine, or
fill consecutive ones, and each machine has its own in order. They stay there until the next contraction:
only labels move.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from spanhop_spark.rounds._footprint import room_for
from spanhop_spark.rounds._table import Table


@dataclass(frozen=True)
class AnyGraph(ABC):
    """A sorted ``Graph`` or a ``PackedGraph``. A vertex with no edge is held as a loop."""

    half_edges: Table  # v, u, weight, and whatever came along.
    room: int  # Bytes set aside for each half-edge.
    vertex_count: int
    edge_count: int
    uneven: bool  # Whether edges of different weights were merged.

    @property
    def load(self) -> int:
        """The bytes that one machine would need to work on the whole graph."""
        return self.half_edges.rows * self.room

    @property
    def reserve(self) -> int:
        """The bytes for labels beside each half-edge."""
        return self.room - room_for(self.half_edges.width, 0)

    @abstractmethod
    def vertices(self) -> Table:
        """Each vertex ``v`` once, on the first of its machines."""

    @abstractmethod
    def swap(self, labels: Table) -> Table:
        """Given a record for each half-edge, hand each the record of its opposite. One round."""

    @abstractmethod
    def align(self, arrivals: Table) -> Table:
        """Put what ``swap`` delivered in the order of the half-edges."""

    def with_far(self, edges: Table, *names: str) -> Table:
        """The half-edges (v, u), with each column ``name`` of (u, v) as ``far_name``. One round."""
        theirs = self.align(self.swap(edges.select(*names)))
        return edges.assign(lambda _, far: {f"far_{name}": getattr(far, name) for name in names}, theirs)
