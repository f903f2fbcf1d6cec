"""The distances to a few vertices of high degree. A route through one clears most edges at a glance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled_in_place, read_only
from spanhop_spark.paths import (
    Adjacency,
    Digraph,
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
    # A row for each vertex: hops in one byte if every edge weighs the same, and else rounded-up float32.
    from_hubs: Array
    to_hubs: Array  # In an undirected graph, the same array.
    unit: float
    unknown: float  # An entry of so many units or more says only that the distance is no less.

    @classmethod
    def of(cls, graph: Digraph, components: Array, hubs: int, resources: Resources) -> HubTable:
        sources = _hubs_by_rank(graph, components, hubs)
        tables = [_distances_from(side, sources, resources) for side in graph.sides]
        unknown = _MANY_HOPS if graph.each_weight else np.finfo(np.float32).max
        return cls(tables[0], tables[-1], graph.each_weight or 1.0, float(unknown))

    def bounds(self, near: Array, far: Array) -> Array:
        """The length of the best route through a hub between each two ends of one component, or infinity."""
        lengths = np.empty(len(near))
        _through_hubs(self.to_hubs, self.from_hubs, near, far, self.unknown, lengths)
        return lengths * self.unit

    def rules_out(self, near: Array, far: Array, bounds: Array, allowed: Array) -> Array:
        """Where no route is as short as ``allowed``. If one end is a hub, the bound is the distance."""
        has_a_hub = self._are_hubs(near) | self._are_hubs(far)
        # Rounded to 32 bits, a distance may have grown a little, and the tiniest have lost their digits.
        is_beyond = bounds * (1 - 2.0**-22) > allowed + float(np.finfo(np.float32).tiny)
        return has_a_hub & is_beyond & (allowed < self.unknown / 2 * self.unit)

    def _are_hubs(self, vertices: Array) -> Array:
        return ((self.from_hubs[vertices] == 0) & (self.to_hubs[vertices] == 0)).any(axis=1)


def _distances_from(graph: Adjacency, sources: list[Array], resources: Resources) -> Array:
    """The i-th hub of every component is served by one search."""
    rows = resources.zeros((graph.vertices, len(sources)), np.uint8 if graph.each_weight else np.float32)

    def search(i: int) -> None:
        search_whole_graph(graph, sources[i], exact := np.empty(graph.vertices))
        for first in range(0, graph.vertices, _ROWS_AT_A_TIME):
            part = slice(first, first + _ROWS_AT_A_TIME)
            rows[part, i] = _in_hops(exact[part], graph) if graph.each_weight else _rounded_up(exact[part])

    for_each(range(len(sources)), search, resources.threads(8 * graph.vertices + bytes_to_search(graph)))
    return read_only(rows)


def _hubs_by_rank(graph: Digraph, components: Array, hubs: int) -> list[Array]:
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
def _through_hubs(
    to_hubs: Array, from_hubs: Array, near: Array, far: Array, unknown: float, lengths: Array
) -> None:
    for i in range(len(near)):
        later = min(i + _AHEAD, len(near) - 1)
        prefetch(to_hubs, as_int64(near[later]), as_int64(near[later]) + 1)
        prefetch(from_hubs, as_int64(far[later]), as_int64(far[later]) + 1)
        least = unknown
        for hub in range(to_hubs.shape[1]):
            through = np.float64(to_hubs[near[i], hub]) + np.float64(from_hubs[far[i], hub])
            least = through if through < least else least
        lengths[i] = least if least < unknown else np.inf
