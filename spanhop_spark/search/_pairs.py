"""A search for a pair, by a heap or breadth-first as the graph allows; and trials of what one costs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place
from spanhop_spark.graph import BACKWARD, FORWARD, Reach
from spanhop_spark.search._breadth_first import NO_ROUTE, hops_between, route_of_hops
from spanhop_spark.search._dijkstra import meet, route_of_labels
from spanhop_spark.search._frontier import UNLIMITED, PairSearch

_HOPS_FOR_A_HEAP_STEP = 8  # Edges that a breadth-first search scans while one with a heap scans one.
_TRIALS = 32
_ENOUGH_WORK = 2**24  # No further trial starts after this much work.
_DRAWS = 4096  # Vertices, among which each trial looks for a target that its source may reach.


@compiled_in_place
def length_between(
    search: PairSearch, source: int, target: int, enough: float, limit: float, sharers: int, budget: int
) -> float:
    """The distance, or else the length of a route that is no longer than ``enough``.

    A distance may come out too long if it is above the ``limit``, or if the ``budget`` is spent.
    ``sharers`` counts the searches in a row from this one on that have its source, and may share their work.
    """
    if not search.each_weight:
        return meet(search, FORWARD, source, target, enough, limit, sharers, budget)
    most = as_int64(min(limit / search.each_weight, search.graph.forward.vertices))
    budget = min(budget, UNLIMITED // _HOPS_FOR_A_HEAP_STEP) * _HOPS_FOR_A_HEAP_STEP
    return _length_of_hops(hops_between(search, source, target, most, budget, False), search.each_weight)


@compiled_in_place
def distance_between(
    search: PairSearch, source: int, target: int, side: int, sharers: int, traced: bool
) -> float:
    """The ``sharers`` have the source in common, or on the backward side the target."""
    if search.each_weight:
        hops = hops_between(search, source, target, search.graph.forward.vertices, UNLIMITED, traced)
        return _length_of_hops(hops, search.each_weight)
    root, other = (source, target) if side == FORWARD else (target, source)
    return meet(search, side, root, other, 0.0, np.inf, sharers, UNLIMITED)


@compiled_in_place
def _length_of_hops(hops: int, weight: float) -> float:
    """The length of a route, added up edge by edge as any other search would."""
    length = 0.0
    for _ in range(hops):
        length += weight
    return np.inf if hops == NO_ROUTE else length


@compiled
def last_route(search: PairSearch) -> Array:
    """The vertices of the route that the last search found, which must have been ``traced``."""
    return route_of_hops(search) if search.each_weight else route_of_labels(search)


@compiled_in_place
def is_exhausted(search: PairSearch, budget: int) -> bool:
    """Whether the last search, which shared no work, ran out of its budget."""
    work = search.sides[FORWARD].work + search.sides[BACKWARD].work
    return work > (_HOPS_FOR_A_HEAP_STEP * budget if search.each_weight else budget)


def mean_work(search: Callable[[int, int], int], reach: Reach) -> float:
    """The mean over random pairs of the edges that ``search`` has scanned, which no computer changes."""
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
