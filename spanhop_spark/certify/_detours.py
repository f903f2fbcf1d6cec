"""How long is the spanner's way between the ends of an edge? Cheap bounds first, searches for the rest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanhop_spark.certify._measuring import detour_beyond, has_detour
from spanhop_spark.common import Array, Records, as_int64, compiled, compiled_in_place, order, places_in_runs
from spanhop_spark.index import LocalGraph
from spanhop_spark.paths import (
    FORWARD,
    UNGUARDED,
    Adjacency,
    Frontier,
    Guard,
    common_weight,
    distance_rows,
    read_only,
    start,
)

# Sums of doubles depend on their order: 0.1 + 0.1 + 0.1 exceeds 0.3. Lengths this close count as equal, so
# that no decision depends on which way round a search added them.
ROUNDING = 2.0**-44
_HUBS = 16
_SEEDS = 256


@dataclass(frozen=True)
class Detours:
    """What an executor holds. Edges are given in vertex numbers, with ``src < dst``."""

    graph: Adjacency
    to_hubs: Array  # For each vertex, its distances to some vertices of high degree, rounded up.
    components: Array
    common_weight: float  # Or 0.

    @classmethod
    def of(cls, spanner: LocalGraph) -> Detours:
        graph, components = spanner.adjacency, spanner.components
        # The i-th hub of every component is found by one search.
        ranked = order([components, graph.starts - graph.ends])
        place = places_in_runs(components[ranked])
        exact = distance_rows(graph, (ranked[place == i] for i in range(_HUBS))).T
        with np.errstate(over="ignore"):
            rounded = np.ascontiguousarray(exact, np.float32)
        to_hubs = np.where(rounded < exact, np.nextafter(rounded, np.float32(np.inf)), rounded)
        return cls(graph, to_hubs, components, common_weight(spanner.weight))

    def exceeding(self, edges: Records, stretch: float) -> Array:
        """Which edges have no detour within ``stretch`` times their weight."""
        allowed = allowance(edges.weight, stretch)
        exceeds = self._bounds(edges) > allowed
        rows = self._by_source(edges, exceeds & self._connected(edges))
        _search_within(*self._searching(), edges.src, edges.dst, allowed, rows, exceeds)
        return exceeds

    def worst(self, edges: Records) -> Records:
        """The first of the edges with the greatest stretch; none if there is no edge."""
        worst = np.array([0.0, -1.0, 0.0])  # Its stretch, its row, its detour.
        if (apart := ~self._connected(edges)).any():
            worst[:] = np.inf, self._by_source(edges, apart)[0], np.inf
        elif len(edges):
            bounds, searching = self._bounds(edges), self._searching()
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                promise = np.where(bounds > 0, bounds / edges.weight, 1.0)
            # Edges that may be the worst go first. The worse they turn out, the more the bounds clear.
            seeds = np.zeros(len(edges), bool)
            seeds[np.argpartition(promise, max(0, len(edges) - _SEEDS))[-_SEEDS:]] = True
            seeds[:: len(edges) // _SEEDS + 1] = True
            columns = (edges.src, edges.dst, edges.weight, bounds)
            _search_worst(*searching, *columns, self._by_source(edges, seeds), worst)
            rest = ~seeds & (promise >= worst[0] * (1 - ROUNDING))
            _search_worst(*searching, *columns, self._by_source(edges, rest), worst)
        found = edges[np.array([int(worst[1])] if len(edges) else [], np.int64)]
        return found.assign(stretch=np.full(len(found), worst[0]), detour=np.full(len(found), worst[2]))

    def _connected(self, edges: Records) -> Array:
        return self.components[edges.src] == self.components[edges.dst]

    def _bounds(self, edges: Records) -> Array:
        return np.where(self._connected(edges), _through_hubs(self.to_hubs, edges.src, edges.dst), np.inf)

    def _searching(self) -> tuple[Adjacency, Guard, Frontier, float]:
        graph = Adjacency(*map(read_only, self.graph))
        return graph, UNGUARDED, Frontier.of(graph.vertices), self.common_weight

    @staticmethod
    def _by_source(edges: Records, chosen: Array) -> Array:
        rows = np.flatnonzero(chosen)
        return rows[order([edges.src[rows], edges.dst[rows]])]


def allowance(weights: Array, stretch: float) -> Array:
    """The longest detours that keep to ``stretch``. Never infinite, so that no route at all is too long."""
    with np.errstate(over="ignore"):
        return np.minimum(weights * (stretch * (1 + ROUNDING)), np.finfo(float).max)


@compiled
def _through_hubs(to_hubs: Array, src: Array, dst: Array) -> Array:
    bounds = np.empty(len(src))
    for i in range(len(src)):
        least = np.inf
        for hub in range(_HUBS):
            through = np.float64(to_hubs[src[i], hub]) + np.float64(to_hubs[dst[i], hub])
            least = through if through < least else least
        bounds[i] = least
    return bounds


@compiled_in_place
def _end_of_group(src: Array, rows: Array, first: int) -> int:
    end = first
    while end < len(rows) and src[rows[end]] == src[rows[first]]:
        end += 1
    return end


@compiled_in_place
def _search_within(
    graph: Adjacency,
    guard: Guard,
    frontier: Frontier,
    each_weight: float,
    src: Array,
    dst: Array,
    allowed: Array,
    rows: Array,
    exceeds: Array,
) -> None:
    end = 0
    for at, i in enumerate(rows):
        if at == end:
            end = _end_of_group(src, rows, at)
            start(frontier, FORWARD, as_int64(src[i]))
        exceeds[i] = not has_detour(
            graph, guard, frontier, each_weight, as_int64(dst[i]), allowed[i], end - at
        )


@compiled_in_place
def _search_worst(
    graph: Adjacency,
    guard: Guard,
    frontier: Frontier,
    each_weight: float,
    src: Array,
    dst: Array,
    weight: Array,
    bounds: Array,
    rows: Array,
    worst: Array,
) -> None:
    end = 0
    for at, i in enumerate(rows):
        if at == end:
            end = _end_of_group(src, rows, at)
            start(frontier, FORWARD, as_int64(src[i]))
        j = int(worst[1])
        wins_a_tie = j < 0 or src[i] < src[j] or (src[i] == src[j] and dst[i] < dst[j])
        enough = worst[0] * weight[i] * (1 - ROUNDING if wins_a_tie else 1 + ROUNDING)
        if bounds[i] <= enough and weight[i] > 0:
            continue
        detour = detour_beyond(graph, guard, frontier, each_weight, as_int64(dst[i]), enough, end - at)
        if detour > enough or weight[i] == 0:
            stretch = 1.0 if detour == weight[i] else detour / weight[i]
            if stretch > worst[0] * (1 - ROUNDING if wins_a_tie else 1 + ROUNDING) or j < 0:
                worst[0], worst[1], worst[2] = stretch, i, detour
