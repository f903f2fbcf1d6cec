"""The distances to a few vertices of high degree. A route through one clears most edges at a glance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled_in_place, read_only
from spanhop_spark.paths import (
    Adjacency,
    Resources,
    best_in_each,
    bytes_to_search,
    for_each,
    prefetch,
    search_whole_graph,
)

_MANY_HOPS = 255  # It stands for any greater number too.
_ROWS_AT_A_TIME = 2**18
_AHEAD = 16  # Edges.


@dataclass(frozen=True)
class HubTable:
    rows: (
        Array  # For each vertex: hops in one byte if every edge weighs the same, and else rounded-up float32.
    )
    unit: float
    unknown: float  # An entry of so many units or more says only that the distance is no less.

    @classmethod
    def of(cls, graph: Adjacency, components: Array, hubs: int, resources: Resources) -> HubTable:
        """The i-th hub of every component is found by one search."""
        rows = resources.zeros((graph.vertices, hubs), np.uint8 if graph.each_weight else np.float32)
        sources = _hubs_by_rank(graph, components, hubs)

        def search(i: int) -> None:
            search_whole_graph(graph, sources[i], exact := np.empty(graph.vertices))
            for first in range(0, graph.vertices, _ROWS_AT_A_TIME):
                part = slice(first, first + _ROWS_AT_A_TIME)
                rows[part, i] = (
                    _in_hops(exact[part], graph) if graph.each_weight else _rounded_up(exact[part])
                )

        for_each(range(hubs), search, resources.threads(8 * graph.vertices + bytes_to_search(graph)))
        if graph.each_weight:
            return cls(read_only(rows), graph.each_weight, float(_MANY_HOPS))
        return cls(read_only(rows), 1.0, float(np.finfo(np.float32).max))

    def bounds(self, near: Array, far: Array) -> Array:
        """The length of the best route through a hub between each two ends of one component, or infinity."""
        lengths = np.empty(len(near))
        _through_hubs(self.rows, near, far, self.unknown, lengths)
        return lengths * self.unit

    def rules_out(self, near: Array, far: Array, bounds: Array, allowed: Array) -> Array:
        """Where no route is as short as ``allowed``. If one end is a hub, the bound is the distance."""
        has_a_hub = (self.rows[near] == 0).any(axis=1) | (self.rows[far] == 0).any(axis=1)
        # Rounded to 32 bits, a distance may have grown a little, and the tiniest have lost their digits.
        is_beyond = bounds * (1 - 2.0**-22) > allowed + float(np.finfo(np.float32).tiny)
        return has_a_hub & is_beyond & (allowed < self.unknown / 2 * self.unit)


def _hubs_by_rank(graph: Adjacency, components: Array, hubs: int) -> list[Array]:
    """For each i, the vertex that has the i-th most edges in each component."""
    scores, ranked = graph.degrees.astype(np.float32), []
    for _ in range(hubs):
        best = best_in_each(components, scores)
        ranked.append(best[scores[best] >= 0])
        scores[best] = -1
    return ranked


def _in_hops(distances: Array, graph: Adjacency) -> Array:
    return np.minimum(np.round(distances / graph.each_weight), _MANY_HOPS)


def _rounded_up(exact: Array) -> Array:
    with np.errstate(over="ignore"):
        rounded = exact.astype(np.float32)
    return np.where(rounded < exact, np.nextafter(rounded, np.float32(np.inf)), rounded)


@compiled_in_place
def _through_hubs(rows: Array, near: Array, far: Array, unknown: float, lengths: Array) -> None:
    for i in range(len(near)):
        later = min(i + _AHEAD, len(near) - 1)
        for v in (as_int64(near[later]), as_int64(far[later])):
            prefetch(rows, v, v + 1)
        least = unknown
        for hub in range(rows.shape[1]):
            through = np.float64(rows[near[i], hub]) + np.float64(rows[far[i], hub])
            least = through if through < least else least
        lengths[i] = least if least < unknown else np.inf
