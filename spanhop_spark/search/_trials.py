"""Measuring what a search costs, in edges scanned, so that the same graph always gets the same answer."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spanhop_spark.graph import FORWARD, UNGUARDED, Digraph, Reach, Resources
from spanhop_spark.search._breadth_first import hops_between
from spanhop_spark.search._dijkstra import meet
from spanhop_spark.search._frontier import UNLIMITED, Frontier, start

_TRIALS = 32
_ENOUGH_WORK = 2**24  # No further trial starts after this much work.
_DRAWS = 4096  # Vertices, among which each trial looks for a target that its source may reach.


def mean_search_work(graph: Digraph, reach: Reach, resources: Resources) -> float:
    """The mean work of a plain search from both ends of a random pair."""
    vertices = graph.vertices
    frontier = Frontier.of(vertices) if graph.each_weight else Frontier.within(vertices, resources)

    def search(source: int, target: int) -> int:
        if graph.each_weight:
            hops_between(
                graph, UNGUARDED, frontier, source, target, most=vertices, traced=False, budget=UNLIMITED
            )
        else:
            start(frontier, FORWARD, source)
            meet(graph, UNGUARDED, frontier, target, enough=0.0, limit=np.inf, targets=1, budget=UNLIMITED)
        return int(frontier.sides["work"].sum())

    return mean_work(search, reach)


def mean_work(search: Callable[[int, int], int], reach: Reach) -> float:
    """The mean over random pairs of the work that ``search`` returns."""
    work: list[int] = []
    for source, target in _trial_pairs(reach):
        if sum(work) < _ENOUGH_WORK:
            work.append(search(source, target))
    return sum(work) / max(len(work), 1)


def _trial_pairs(reach: Reach) -> list[tuple[int, int]]:
    """Random vertices, each with a random one that it may reach. If there are few, that may be itself."""
    if not (vertices := len(reach.components.values)):
        return []
    random = np.random.default_rng(0)
    drawn = random.integers(vertices, size=_DRAWS)
    return [
        (source, int(random.choice(drawn[reach.may_join(np.full(_DRAWS, source), drawn)])))
        for source in drawn[:_TRIALS].tolist()
    ]
