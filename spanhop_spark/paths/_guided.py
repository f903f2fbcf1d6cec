"""Goal-directed search: A* with the triangle inequality on a few far-apart vertices (Goldberg and Harrelson).

Searching from both ends is quickest where balls grow fast, as in social graphs. Where they do not, as in
roads and meshes, this visits a small part of what that would. A trial decides when the index is written.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.common import Array, as_int64, compiled_in_place, order, run_starts
from spanhop_spark.paths._adjacency import Adjacency, read_only
from spanhop_spark.paths._dijkstra import meet
from spanhop_spark.paths._frontier import BACKWARD, FORWARD, Frontier, distance_to, improve, settle, start
from spanhop_spark.paths._guard import UNGUARDED, Guard, check
from spanhop_spark.paths._threads import distance_rows

_GUIDES = 16
_TRIALS = 32
_COST_OF_A_BOUND = 8  # In edges read.


def choose_guides(graph: Adjacency, components: Array) -> Array:
    """For each vertex its distances to the guides, as float32; no columns if they would not pay."""
    none = np.empty((graph.vertices, 0), np.float32)
    pairs = np.random.default_rng(0).integers(
        max(graph.vertices, 1), size=(_TRIALS if graph.vertices else 0, 2)
    )
    pairs, frontier, plain = (
        pairs[components[pairs[:, 0]] == components[pairs[:, 1]]],
        Frontier.of(graph.vertices),
        0,
    )
    for source, target in pairs.tolist():
        start(frontier, FORWARD, source)
        meet(graph, UNGUARDED, frontier, target, 0.0, np.inf, 1)
        plain += int(frontier.sides["work"].sum())
    if plain <= len(pairs) * max(len(graph.neighbours) // 20, 1000):
        return none

    guides, guided = read_only(_farthest_points(graph, components)), 0
    for source, target in pairs.tolist():
        guided_search(graph, UNGUARDED, guides, frontier, source, target)
        guided += int(frontier.sides["work"].sum())
    return guides if guided < plain else none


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
