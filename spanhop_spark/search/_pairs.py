"""A search for a pair: breadth-first if every edge weighs the same, and else Dijkstra's."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, compiled_inline, vertex_at
from spanhop_spark.graph import BACKWARD, FORWARD, Reach, check, degree, edges_of
from spanhop_spark.search._dijkstra import meet, route_of_labels
from spanhop_spark.search._frontier import UNLIMITED, PairSearch

_HOPS_FOR_A_HEAP_STEP = 8  # Edges that a breadth-first search scans while one with a heap scans one.
_TRIALS = 32
_ENOUGH_WORK = 2**24  # No further trial starts after this much work.
_DRAWS = 4096  # Vertices, among which each trial looks for a target that its source may reach.
NO_ROUTE = -1
_OVERDRAFT = 2.0  # A search gives up at a vertex whose edges alone would take this many budgets.
_LAST_MARK = np.iinfo(np.uint16).max
_COUNTED_AT_A_TIME = 4  # Vertices, whose degrees the processor can fetch together.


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


@compiled_in_place
def hops_between(search: PairSearch, source: int, target: int, most: int, budget: int, traced: bool) -> int:
    """The fewest edges from source to target, or NO_ROUTE if that exceeds ``most`` or the ``budget``.

    Each step adds a level to the side that has fewer edges to scan. The levels before are complete, so the
    first edge between the two sides is on a shortest route. Its ends are left as the sides' ``meeting``s, and
    if ``traced`` the parents lead from there to the source and the target.
    """
    graph, guard, sides, marks, queues = search.graph, search.guard, search.sides, search.marks, search.queues
    sides[FORWARD].meeting, sides[BACKWARD].meeting = source, target
    sides[FORWARD].work = sides[BACKWARD].work = 0
    if traced:
        search.parents[source], search.parents[target] = source, target
    if source == target:
        return 0
    first_mark = _two_new_marks(marks)
    for side, root in enumerate((source, target)):
        check(guard, root)
        marks[root], queues[side, 0] = first_mark + side, root
        level = sides[side]
        level.first, level.counted, level.end, level.edges = 0, 1, 1, degree(graph[side], root)

    for hops in range(1, most + 1):
        side = _side_with_fewer_edges(search)
        level = sides[side]
        if not level.edges:
            break
        lists, queue, size = graph[side], queues[side], np.uint64(level.end)
        own_mark, other_mark = np.uint16(first_mark + side), np.uint16(first_mark + 1 - side)
        for v in queue[level.first : level.end]:
            if sides[FORWARD].work + sides[BACKWARD].work > budget:
                return NO_ROUTE
            check(guard, as_int64(v))
            first, end = edges_of(lists, v)
            level.work += end - first
            if end - first > _OVERDRAFT * budget:
                return NO_ROUTE
            before = size
            for i in range(first, end):
                u = vertex_at(lists.neighbours, i)
                mark = marks[u]
                if mark == other_mark:
                    sides[side].meeting, sides[1 - side].meeting = v, u
                    return hops
                # No branch, since whether u is new cannot be foreseen.
                marks[u], queue[size] = own_mark, u
                size += np.uint64(mark != own_mark)
            for i in range(before, size if traced else before):
                search.parents[queue[i]] = v
        level.first = level.counted = level.end
        level.end = as_int64(size)
        level.edges = level.end - level.first
    return NO_ROUTE


@compiled_inline
def _side_with_fewer_edges(search: PairSearch) -> int:
    """The side whose last level has fewer edges.

    It looks up no more degrees than it must, since each may take a page from the disk. Only the choice of a
    side depends on them, so they need no checksum.
    """
    sides = search.sides
    while True:
        side = FORWARD if sides[FORWARD].edges <= sides[BACKWARD].edges else BACKWARD
        level = sides[side]
        if level.counted == level.end:
            return side
        more, until = 0, min(level.counted + _COUNTED_AT_A_TIME, level.end)
        for at in range(level.counted, until):
            more += max(degree(search.graph[side], search.queues[side, at]) - 1, 0)
        level.edges, level.counted = level.edges + more, until


@compiled_in_place
def _two_new_marks(marks: Array) -> int:
    """The first of two marks that no vertex has. The last entry of ``marks`` holds the highest so far.

    Marks are narrow, so that they stay in the cache.
    """
    if marks[-1] >= _LAST_MARK - 1:
        marks[:] = 0
    marks[-1] += 2
    return as_int64(marks[-1]) - 1


@compiled
def route_of_hops(search: PairSearch) -> Array:
    near, far = search.sides[FORWARD].meeting, search.sides[BACKWARD].meeting
    vertices = [near]
    while search.parents[vertices[-1]] != vertices[-1]:
        vertices.append(as_int64(search.parents[vertices[-1]]))
    vertices.reverse()
    if far != near:
        vertices.append(far)
        while search.parents[vertices[-1]] != vertices[-1]:
            vertices.append(as_int64(search.parents[vertices[-1]]))
    return np.array(vertices)
