"""Goal-directed search: A* with the triangle inequality on a few far-apart vertices (Goldberg and Harrelson).

Searching from both ends is quickest where balls grow fast, as in social graphs. Where they do not, as in
roads and meshes, this visits a small part of what that would. A trial decides when the index is written.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled_in_place, read_only, real_at, vertex_at
from spanhop_spark.paths._adjacency import Adjacency, edges_of
from spanhop_spark.paths._breadth_first import hops_between
from spanhop_spark.paths._components import best_in_each
from spanhop_spark.paths._dijkstra import meet
from spanhop_spark.paths._frontier import (
    BACKWARD,
    FORWARD,
    UNLIMITED,
    Frontier,
    distance_to,
    improve,
    settle,
    start,
)
from spanhop_spark.paths._guard import UNGUARDED, Guard, check
from spanhop_spark.paths._resources import Resources
from spanhop_spark.paths._whole_graph import search_whole_graph

_GUIDES = 16
_TRIALS = 32
_DRAWS = 4096  # Vertices, among which each trial looks for a target in its source's component.
_COST_OF_A_HEAP = 4  # An edge takes so many times as long with one as in a breadth-first search.
_COST_OF_A_BOUND = 8  # In edges read.


def choose_guides(graph: Adjacency, components: Array, search_work: float, resources: Resources) -> Array:
    """For each vertex its distances to the guides, as float32; no columns if they would not pay."""
    plain = search_work / (_COST_OF_A_HEAP if graph.each_weight else 1)
    if plain <= max(graph.half_edges // 20, 1000):
        return no_guides(graph)
    guides = read_only(_farthest_points(graph, components, resources))
    frontier, work = Frontier.of(graph.vertices), []
    for source, target in _trial_pairs(components):
        guided_search(graph, UNGUARDED, guides, frontier, source, target)
        work.append(frontier.sides["work"].sum())
    return guides if np.mean(work) < plain else no_guides(graph)


def no_guides(graph: Adjacency) -> Array:
    return np.empty((graph.vertices, 0), np.float32)


def mean_search_work(graph: Adjacency, components: Array) -> float:
    """The edges that a search from both ends of a random pair scans."""
    frontier, work = Frontier.of(graph.vertices), []
    for source, target in _trial_pairs(components):
        if graph.each_weight:
            hops_between(graph, UNGUARDED, frontier, source, target, graph.vertices, False, UNLIMITED)
        else:
            start(frontier, FORWARD, source)
            meet(graph, UNGUARDED, frontier, target, 0.0, np.inf, 1, UNLIMITED)
        work.append(int(frontier.sides["work"].sum()))
    return sum(work) / max(len(work), 1)


def _trial_pairs(components: Array) -> list[tuple[int, int]]:
    """Random vertices, each with a random one of its component. In a tiny component that may be itself."""
    if not len(components):
        return []
    random = np.random.default_rng(0)
    drawn = random.integers(len(components), size=_DRAWS)
    return [
        (source, int(random.choice(drawn[components[drawn] == components[source]])))
        for source in drawn[:_TRIALS].tolist()
    ]


def _farthest_points(graph: Adjacency, components: Array, resources: Resources) -> Array:
    """Each guide is as far as can be from those before it.

    Every component gets its own in the same search.
    """
    guides, found = resources.zeros((graph.vertices, _GUIDES), np.float32), np.empty(graph.vertices)
    nearest = np.zeros(graph.vertices, np.float32)
    for i in range(-1, _GUIDES):  # The first search only finds the rim of each component.
        search_whole_graph(graph, best_in_each(components, nearest), found)
        np.minimum(found, np.finfo(np.float32).max, out=found)
        guides[:, max(i, 0)] = found
        np.minimum(nearest if i > 0 else np.inf, found, out=nearest)
    return guides


@compiled_in_place
def _lower_bound(guides: Array, v: int, target: int) -> float:
    bound = 0.0
    for i in range(guides.shape[1]):
        a, b = np.float64(guides[v, i]), np.float64(guides[target, i])
        through = abs(a - b) - (a + b) * 2.0**-23  # Less what rounding to float32 may have added.
        bound = through if through > bound else bound
    return max(bound - 2.0**-148, 0.0)


@compiled_in_place
def guided_search(
    graph: Adjacency, guard: Guard, guides: Array, frontier: Frontier, source: int, target: int
) -> float:
    """The distance, leaving the route as ``meet`` does.

    A settled vertex may open again, so rounding is harmless.
    """
    start(frontier, FORWARD, source)
    start(frontier, BACKWARD, target)
    state = frontier.sides[FORWARD]
    while state.size:
        v, base = settle(frontier, FORWARD)
        if v == target:
            return base
        first, end = edges_of(graph, v)
        state.work += 4 + end - first
        for i in range(first, end):
            u, weight = as_int64(vertex_at(graph.neighbours, i)), real_at(graph.weights, i)
            through = base + weight
            if through < distance_to(frontier, FORWARD, u):
                check(guard, u)
                state.work += _COST_OF_A_BOUND
                improve(frontier, FORWARD, u, through, through + _lower_bound(guides, u, target), v, weight)
    return np.inf
