"""How many bytes a half-edge takes on its machine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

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
