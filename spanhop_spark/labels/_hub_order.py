"""Which vertices make the best hubs, and how long the labels would be.

The label of a vertex has the hubs that outrank all others on its shortest routes to them. One search tells
which those are for any order, so a few searches foresee the labels' size before any is made.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, real_at, salt, scatter, uniform, vertex_at
from spanhop_spark.common import TUNING
from spanhop_spark.graph import Adjacency, Digraph, edges_of, without_directions
from spanhop_spark.hierarchy import contraction_order, has_small_separators
from spanhop_spark.labels._peeling import Peeling
from spanhop_spark.labels._root_groups import BYTES_PER_GROUP, choose_groups
from spanhop_spark.search import distance_rows, seconds_to_search

_SAMPLES = 12
_SECONDS_FOR_SAMPLES = 0.6  # Of their searches.
# Far too long labels are given up after these samples. In a directed graph, many sources reach little.
_FIRST_SAMPLES, _FIRST_DIRECTED_SAMPLES = 2, 8
_ERROR_OF_FEW_SAMPLES, _SAVED_BY_GROUPS = 1.5, 8  # The factors by which labels may turn out shorter.
_ENTRIES_PER_BIT = 4  # Of the number of vertices. A road network's labels are about so long.
_ENTRIES_PER_GROUP = 2.5  # What a group costs a query.
_BYTES_PER_ENTRY = 5  # Where there are groups, a distance takes one byte.
Sample = tuple[Array, Adjacency]  # The distances of a search on one side, and the other side's lists.


@dataclass(frozen=True)
class HubOrder:
    name: str
    vertices: Array  # The most important first, beginning with the members of the groups.
    groups: list[Array]
    entries: float  # The entries to expect in the label of a vertex of the core.

    @property
    def cost(self) -> float:
        """What a label costs a query, in entries."""
        return self.entries + _ENTRIES_PER_GROUP * len(self.groups)


def choose_order(
    peeling: Peeling, may_group: bool, insist: bool, check: Callable[[float, bool], None]
) -> HubOrder:
    """The order by degree, or by contraction if routes have many hops and that gives shorter labels.

    Contracting a graph with no small separators is slow, so it is tried only if the caller ``insist``s.
    ``check`` raises if labels of so many entries, with a contraction or without, are not worth going on for.
    """
    core, candidates = peeling.core, np.flatnonzero(peeling.core.degrees)
    pairs_served = (core.forward.degrees + 1) * (core.backward.degrees + 1)
    by_degree = np.lexsort((uniform(np.arange(core.vertices), salt("hubs")), -pairs_served))
    if not len(candidates):
        return HubOrder("contraction", by_degree, groups=[], entries=1)
    first = _FIRST_DIRECTED_SAMPLES if core.is_directed else _FIRST_SAMPLES
    affordable = int(_SECONDS_FOR_SAMPLES / seconds_to_search(core.forward))
    sources = np.random.default_rng(0).choice(candidates, min(max(affordable, first), _SAMPLES))
    samples = _search_from(core, sources[:first])
    entries, hops = _foresee(samples, by_degree, least_ranks=np.zeros(1, np.int64))
    has_long_routes = hops > 1.5 * math.log2(len(candidates))
    may_contract = has_long_routes and (insist or has_small_separators(core, np.zeros))
    if may_contract:
        check(min(entries[0], _ENTRIES_PER_BIT * math.log2(len(candidates))), True)
    else:
        check(entries[0] / (_SAVED_BY_GROUPS if may_group else _ERROR_OF_FEW_SAMPLES), False)

    samples += _search_from(core, sources[first:])
    orders = [_by_degree(core, samples, by_degree, TUNING.most_hub_groups if may_group else 0)]
    if may_contract:
        by_contraction = contraction_order(without_directions(core).forward)
        entries = _foresee(samples, by_contraction, least_ranks=np.zeros(1, np.int64))[0]
        orders.append(HubOrder("contraction", by_contraction, [], entries[0]))
    return min(orders, key=lambda order: order.cost)


def _search_from(graph: Digraph, sources: Array) -> list[Sample]:
    """The sources take the graph's sides in turn."""
    sides = len(graph.sides)
    return [
        (row, graph[1 - side])
        for side in range(sides)
        for row in distance_rows(graph[side], sources[side::sides])
    ]


def with_the_trees(order: HubOrder, peeling: Peeling) -> Array:
    """All vertices: those of the core in their order, then the others in an order that suits trees."""
    trees = contraction_order(peeling.trees)
    return np.concatenate([order.vertices[peeling.in_core[order.vertices]], trees[~peeling.in_core[trees]]])


def _by_degree(core: Digraph, samples: list[Sample], by_degree: Array, most_groups: int) -> HubOrder:
    """The order by degree, with as many groups as make the labels smallest.

    A group takes its bytes at every vertex, but saves entries in the core alone.
    """
    degrees = core.degrees
    groups = [group for group in choose_groups(core, by_degree, most_groups) if degrees[group[0]]]
    counts = sorted({0, len(groups), *(count for count in (1, 2, 4, 8, 16, 32) if count < len(groups))})
    members = np.cumsum([0, *map(len, groups)])[counts]
    entries = _foresee(samples, _groups_first(by_degree, groups), members)[0]
    entry_bytes = _BYTES_PER_ENTRY * np.count_nonzero(degrees) * entries
    best = int(np.argmin(entry_bytes + BYTES_PER_GROUP * core.vertices * np.array(counts)))
    chosen = groups[: counts[best]]
    return HubOrder("degree", _groups_first(by_degree, chosen), chosen, entries[best])


def _groups_first(vertices: Array, groups: Sequence[Array]) -> Array:
    members = np.concatenate([vertices[:0], *groups])
    return np.concatenate([members, vertices[~np.isin(vertices, members)]])


def _foresee(samples: list[Sample], vertices: Array, least_ranks: Array) -> tuple[Array, float]:
    """The sampled sources' mean number of hubs from each of ``least_ranks`` on, and a route's mean hops."""
    ranks, entries, hops = scatter(np.arange(len(vertices)), vertices), np.zeros(len(least_ranks)), 0.0
    for distances, way_back in samples:
        reached = np.flatnonzero(distances < np.inf)
        nearest_first = reached[np.argsort(distances[reached])]
        is_hub, hop_counts = _hubs_of_source(way_back, distances, nearest_first, ranks)
        entries += (ranks[is_hub] >= least_ranks[:, None]).sum(axis=1)
        hops += hop_counts[reached].mean()
    return entries / len(samples), hops / len(samples)


@compiled
def _hubs_of_source(
    graph: Adjacency, distances: Array, nearest_first: Array, ranks: Array
) -> tuple[Array, Array]:
    """For each vertex, whether it is a hub of the source, and the hops of its route.

    Vertices that edges of weight 0 join lie on each other's shortest routes, so they go together.
    """
    best_on_the_way = np.full(len(ranks), -1)  # The best rank on any shortest route, once that is known.
    is_hub, hops = np.zeros(len(ranks), np.bool_), np.zeros(len(ranks), np.int32)
    is_taken, tied = np.zeros(len(ranks), np.bool_), np.empty(len(ranks), np.int64)
    for first in nearest_first:
        if is_taken[first]:
            continue
        tied[0], is_taken[first], size, at = first, True, 1, 0
        best, hops_before = ranks[first], 0
        while at < size:
            v, at = tied[at], at + 1
            best = min(best, ranks[v])
            for i in range(*edges_of(graph, v)):
                u = as_int64(vertex_at(graph.neighbours, i))
                if distances[u] + real_at(graph.weights, i) != distances[v]:
                    continue
                if distances[u] < distances[v]:
                    best, hops_before = min(best, best_on_the_way[u]), hops[u] + 1
                elif not is_taken[u]:
                    tied[size], is_taken[u], hops[u] = u, True, hops[v] + 1
                    size += 1
        for v in tied[:size]:
            best_on_the_way[v], is_hub[v] = best, best == ranks[v]
            hops[v] += hops_before
    return is_hub, hops
