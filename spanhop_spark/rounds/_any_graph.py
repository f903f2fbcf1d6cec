"""A graph on machines, as the contraction spanner needs it (Biswas et al., section 6).

Each edge is held twice, as the half-edges (v, u) and (u, v). The half-edges of a vertex share a machine, or
fill consecutive ones, and each machine has its own in order. They stay there until the next contraction:
only labels move.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from spanhop_spark.rounds._table import Table

_WEIGHT_BYTES = 8
_ARRIVAL_BYTES = 4  # For a half-edge's place in the order in which its neighbours' labels arrive.


@dataclass(frozen=True)
class Footprint:
    """What an algorithm keeps for each half-edge, beside its two ends and its weight."""

    label_ids: int  # Labels as wide as an id.
    label_bytes: int  # Bytes of all other labels.
    more_ids: int = 0  # Ids that a half-edge comes to carry, such as its ends before a contraction.
    needs_sorted_graph: bool = True  # If so, the least cap grows with the graph.

    def labels(self, ids: np.dtype) -> int:
        return self.label_ids * ids.itemsize + self.label_bytes

    def most(self, ids: np.dtype) -> int:
        return room_for((2 + self.more_ids) * ids.itemsize + _WEIGHT_BYTES, self.labels(ids))


def room_for(width: int, reserve: int) -> int:
    """The bytes that a half-edge of ``width`` bytes takes in a graph, with ``reserve`` bytes of labels."""
    return width + _ARRIVAL_BYTES + reserve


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
