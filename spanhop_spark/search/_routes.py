"""Many routes at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.common import TUNING


class Routes(NamedTuple):
    """Consecutive pairs' routes. Route i is ``vertices[offsets[i]:offsets[i + 1]]``, empty if none exists."""

    offsets: Array
    vertices: Array

    @property
    def pairs(self) -> int:
        return len(self.offsets) - 1


def routes_in_turn(each: Iterable[Array]) -> Iterator[Routes]:
    """Put single routes together."""
    held, offsets = list[Array](), [0]
    for route in each:
        if offsets[-1] >= TUNING.route_vertices_at_a_time:
            yield Routes(np.array(offsets), np.concatenate(held))
            held, offsets = [], [0]
        held.append(route)
        offsets.append(offsets[-1] + len(route))
    if held:
        yield Routes(np.array(offsets), np.concatenate(held))
