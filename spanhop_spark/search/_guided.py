"""Goal-directed search: A* with the triangle inequality on a few far-apart vertices (Goldberg and Harrelson).

Searching from both ends is quickest where balls grow fast, as in social graphs. Where they do not, as in
roads and meshes, this visits a small part of what that would. A trial decides when the index is written.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled_in_place, read_only, real_at, vertex_at
from spanhop_spark.graph import BACKWARD, FORWARD, Digraph, Reach, Resources, best_in_each, check, edges_of
from spanhop_spark.search._frontier import (
    NO_ROOT,
    NO_SLOT,
    PairSearch,
    distance_at,
    entry_of,
    improve,
    make_room,
    queue,
    slot_at,
    start,
    take_next,
)
from spanhop_spark.search._heap import as_key
from spanhop_spark.search._pairs import mean_work
from spanhop_spark.search._whole_graph import search_whole_graph

_GUIDES = 16
_COST_OF_A_BOUND = 8  # In edges read.
_NO_ROUTE = float(np.finfo(np.float32).max)  # As a distance from a guide. It stands for greater ones too.


def choose_guides(graph: Digraph, reach: Reach, to_beat: float, resources: Resources) -> Array:
    """For each vertex its distances from the guides, as float32; no columns if they would not pay.

    ``to_beat`` is the work of a plain search, in edges that pass through a heap.
    In a directed graph, every other column has the distances *to* a guide instead, with a minus sign.
    """
    if to_beat <= max(graph.forward.half_edges // 20, 1000):
        return no_guides(graph)
    # A directed search takes an enormous bound to mean that there is no route.
    if graph.is_directed and float(graph.forward.weights.values.max()) * graph.vertices > _NO_ROUTE / 4:
        return no_guides(graph)
    guides = read_only(_farthest_points(graph, reach, resources))
    search = PairSearch.within(graph, resources, by_heap=True)

    def trial(source: int, target: int) -> int:
        guided_search(search, guides, graph.is_directed, source, target)
        return search.work

    return guides if mean_work(trial, reach) < to_beat else no_guides(graph)


def no_guides(graph: Digraph) -> Array:
    return np.empty((graph.vertices, 0), np.float32)


def _farthest_points(graph: Digraph, reach: Reach, resources: Resources) -> Array:
    """Each guide is as far as can be from those before it.

    Every component gets its own in the same search. In a directed graph only the largest strong part does.
    """
    parts = np.ascontiguousarray(reach.strong_parts)
    guided = [np.bincount(parts).argmax()] if graph.is_directed else slice(None)
    guides, found = resources.zeros((graph.vertices, _GUIDES), np.float32), np.empty(graph.vertices)
    nearest = np.zeros(graph.vertices, np.float32)
    for i in range(-1, _GUIDES):  # The first search only finds the rim of each part.
        side = i % len(graph.sides)
        search_whole_graph(graph[side], best_in_each(parts, nearest)[guided], found)
        np.minimum(found, _NO_ROUTE, out=found)
        np.minimum(nearest if i > 0 else np.inf, found, out=nearest)
        guides[:, max(i, 0)] = found if side == FORWARD else np.negative(found, out=found)
    return guides


@compiled_in_place
def _lower_bound(guides: Array, is_directed: bool, v: int, target: int) -> float:
    bound = 0.0
    for i in range(guides.shape[1]):
        a, b = np.float64(guides[v, i]), np.float64(guides[target, i])
        gap = b - a if is_directed else abs(b - a)
        through = gap - abs(a + b) * 2.0**-23  # Less what rounding to float32 may have added.
        bound = through if through > bound else bound
    return max(bound - 2.0**-148, 0.0)


@compiled_in_place
def guided_search(search: PairSearch, guides: Array, is_directed: bool, source: int, target: int) -> float:
    """As a traced ``distance_between``. A settled vertex may open again, so rounding is harmless."""
    lists, own = search.graph.forward, search.sides[FORWARD]
    search.state[0].root, search.state[0].turned = NO_ROOT, FORWARD
    start(search, FORWARD, source)
    own.meeting = start(search, BACKWARD, target)
    while own.waiting:
        slot = take_next(search, FORWARD)
        if slot == NO_SLOT:
            continue
        base = distance_at(search, FORWARD, slot)
        if slot == own.meeting:
            return base
        first, end = edges_of(lists, as_int64(search.vertices[slot]))
        make_room(search, end - first)
        own.work += 4 + end - first
        for i in range(first, end):
            u, through = vertex_at(lists.neighbours, i), base + real_at(lists.weights, i)
            entry = entry_of(search, u)
            if through < distance_at(search, FORWARD, search.table[entry]):
                check(search.guard, as_int64(u))
                own.work += _COST_OF_A_BOUND
                bound = _lower_bound(guides, is_directed, as_int64(u), target)
                if not (is_directed and bound > _NO_ROUTE / 2):
                    reached = slot_at(search, entry, u)
                    improve(search, FORWARD, reached, through, slot, i - first)
                    queue(search, FORWARD, reached, as_key(through + bound))
    return np.inf
