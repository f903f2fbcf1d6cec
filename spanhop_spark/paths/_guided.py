"""Goal-directed search: A* with the triangle inequality on a few far-apart vertices (Goldberg and Harrelson).

Searching from both ends is quickest where balls grow fast, as in social graphs. Where they do not, as in
roads and meshes, this visits a small part of what that would. A trial decides when the index is written.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled_in_place, order, run_starts
from spanhop_spark.paths._adjacency import Adjacency, common_weight, read_only
from spanhop_spark.paths._breadth_first import hops_between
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
from spanhop_spark.paths._threads import distance_rows

_GUIDES = 16
_TRIALS = 32
_COST_OF_A_HEAP = 4  # An edge takes so many times as long with one as in a breadth-first search.
_COST_OF_A_BOUND = 8  # In edges read.


def choose_guides(graph: Adjacency, components: Array, search_work: float) -> Array:
    """For each vertex its distances to the guides, as float32; no columns if they would not pay."""
    plain = search_work / (_COST_OF_A_HEAP if common_weight(graph.weights) else 1)
    if plain <= max(len(graph.neighbours) // 20, 1000):
        return no_guides(graph)
    guides, frontier, work = read_only(_farthest_points(graph, components)), Frontier.of(graph.vertices), []
    for source, target in _trial_pairs(components):
        guided_search(graph, UNGUARDED, guides, frontier, source, target)
        work.append(frontier.sides["work"].sum())
    return guides if np.mean(work) < plain else no_guides(graph)


def no_guides(graph: Adjacency) -> Array:
    return np.empty((graph.vertices, 0), np.float32)


def mean_search_work(graph: Adjacency, components: Array) -> float:
    """The edges that a search from both ends of a random pair scans."""
    frontier, by_hops, work = Frontier.of(graph.vertices), common_weight(graph.weights) > 0, []
    for source, target in _trial_pairs(components):
        if by_hops:
            hops_between(graph, UNGUARDED, frontier, source, target, graph.vertices, False, UNLIMITED)
        else:
            start(frontier, FORWARD, source)
            meet(graph, UNGUARDED, frontier, target, 0.0, np.inf, 1, UNLIMITED)
        work.append(int(frontier.sides["work"].sum()))
    return sum(work) / max(len(work), 1)


def _trial_pairs(components: Array) -> list[list[int]]:
    """Random vertices, each with a random one of its component."""
    random, by_component = np.random.default_rng(0), np.argsort(components, kind="stable")
    sources = random.integers(max(len(components), 1), size=_TRIALS if len(components) else 0)
    first, last = (
        np.searchsorted(components[by_component], components[sources], side) for side in ("left", "right")
    )
    return np.column_stack([sources, by_component[random.integers(first, last)]]).tolist()


def _farthest_points(graph: Adjacency, components: Array) -> Array:
    """Each guide is as far as can be from those before it.

    Every component gets its own in the same search.
    """
    guides = np.empty((graph.vertices, _GUIDES), np.float32)
    nearest = distance_rows(graph, [np.unique(components, return_index=True)[1]])[0]
    for i in range(_GUIDES):
        # Doubles that are not negative sort as their bits.
        ranked = order([components, -nearest.view(np.int64)])
        found = distance_rows(graph, [ranked[run_starts([components[ranked]])]])[0]
        guides[:, i] = np.minimum(found, np.finfo(np.float32).max)
        nearest = np.minimum(nearest, found) if i else found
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
        v = settle(frontier, FORWARD)
        base = frontier.labels[FORWARD, v].distance
        if v == target:
            return base
        state.work += 4 + graph.ends[v] - graph.starts[v]
        for i in range(graph.starts[v], graph.ends[v]):
            u, through = as_int64(graph.neighbours[i]), base + graph.weights[i]
            if through < distance_to(frontier, FORWARD, u):
                check(guard, u)
                state.work += _COST_OF_A_BOUND
                improve(
                    frontier,
                    FORWARD,
                    u,
                    through,
                    through + _lower_bound(guides, u, target),
                    v,
                    graph.weights[i],
                )
    return np.inf
