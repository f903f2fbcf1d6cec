"""The distances to *waypoints*: a few vertices of high degree. A route by one clears most edges at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled_in_place, prefetch, read_only
from spanhop_spark.common import for_each
from spanhop_spark.graph import Adjacency, Digraph, Resources, best_in_each
from spanhop_spark.search import bytes_to_search, search_whole_graph

_MANY_HOPS = 255  # This count of hops stands for any greater one too.
_ROWS_AT_A_TIME = 2**18
_AHEAD = 16  # Rows are prefetched this many edges ahead.


@dataclass(frozen=True)
class WaypointTable:
    # A row for each vertex: hops in one byte if every edge weighs the same, and else rounded-up float32.
    from_waypoints: Array
    to_waypoints: Array  # In an undirected graph, the same array.
    unit: float
    unknown: float  # An entry of this many units or more says only that the distance is no less.

    @classmethod
    def of(cls, graph: Digraph, components: Array, waypoints: int, resources: Resources) -> WaypointTable:
        sources = _waypoints_by_rank(graph, components, waypoints)
        tables = [_distances_from(side, sources, resources) for side in graph.sides]
        unknown = _MANY_HOPS if graph.each_weight else np.finfo(np.float32).max
        return cls(tables[0], tables[-1], graph.each_weight or 1.0, float(unknown))

    def bounds(self, near: Array, far: Array) -> Array:
        """For each two ends of one component, the length of the best route by a waypoint, or infinity."""
        lengths = np.empty(len(near))
        _through_waypoints(self.to_waypoints, self.from_waypoints, near, far, self.unknown, lengths)
        return lengths * self.unit

    def rules_out(self, near: Array, far: Array, bounds: Array, allowed: Array) -> Array:
        """Where no route is as short as ``allowed``. If one end is a waypoint, the bound is the distance."""
        has_a_waypoint = self._are_waypoints(near) | self._are_waypoints(far)
        # Rounded to 32 bits, a distance may have grown a little, and the tiniest have lost their digits.
        is_beyond = bounds * (1 - 2.0**-22) > allowed + float(np.finfo(np.float32).tiny)
        return has_a_waypoint & is_beyond & (allowed < self.unknown / 2 * self.unit)

    def _are_waypoints(self, vertices: Array) -> Array:
        return ((self.from_waypoints[vertices] == 0) & (self.to_waypoints[vertices] == 0)).any(axis=1)


def _distances_from(graph: Adjacency, sources: list[Array], resources: Resources) -> Array:
    """The i-th waypoint of every component is served by one search."""
    rows = resources.zeros((graph.vertices, len(sources)), np.uint8 if graph.each_weight else np.float32)

    def search(i: int) -> None:
        search_whole_graph(graph, sources[i], exact := np.empty(graph.vertices))
        for first in range(0, graph.vertices, _ROWS_AT_A_TIME):
            part = slice(first, first + _ROWS_AT_A_TIME)
            rows[part, i] = _in_hops(exact[part], graph) if graph.each_weight else _rounded_up(exact[part])

    threads = resources.threads(8 * graph.vertices + bytes_to_search(graph))
    for_each(range(len(sources)), search, threads, "searching from the busiest vertices")
    return read_only(rows)


def _waypoints_by_rank(graph: Digraph, components: Array, waypoints: int) -> list[Array]:
    """For each i, the vertex that has the i-th most edges in each component."""
    scores, ranked = graph.degrees.astype(np.float32), []
    for _ in range(waypoints):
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
def _through_waypoints(
    to_waypoints: Array, from_waypoints: Array, near: Array, far: Array, unknown: float, lengths: Array
) -> None:
    for i in range(len(near)):
        later = min(i + _AHEAD, len(near) - 1)
        prefetch(to_waypoints, as_int64(near[later]), as_int64(near[later]) + 1)
        prefetch(from_waypoints, as_int64(far[later]), as_int64(far[later]) + 1)
        least = unknown
        for waypoint in range(to_waypoints.shape[1]):
            there = np.float64(to_waypoints[near[i], waypoint])
            through = there + np.float64(from_waypoints[far[i], waypoint])
            least = through if through < least else least
        lengths[i] = least if least < unknown else np.inf
