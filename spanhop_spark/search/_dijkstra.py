"""Dijkstra's algorithm: from one side, and from both."""

import numpy as np

from spanhop_spark.arrays import (
    Array,
    as_int64,
    compiled,
    compiled_in_place,
    compiled_inline,
    integer_at,
    prefetch_items,
    real_at,
    vertex_at,
)
from spanhop_spark.graph import BACKWARD, FORWARD, Adjacency, Digraph, Guard, check, degree, edges_of
from spanhop_spark.search._frontier import (
    OVERDRAFT,
    Frontier,
    distance_to,
    improve,
    least_key,
    next_vertex,
    settle,
    start,
    way_back,
)

_PREFETCHED = 6  # Edges of a vertex.


@compiled_in_place
def settle_next(graph: Adjacency, frontier: Frontier) -> tuple[int, float]:
    """One step of the forward search. It returns the vertex and its distance."""
    v, base = settle(frontier, FORWARD)
    for i in range(*edges_of(graph, v)):
        u, weight = as_int64(vertex_at(graph.neighbours, i)), real_at(graph.weights, i)
        if base + weight < distance_to(frontier, FORWARD, u):
            improve(frontier, FORWARD, u, base + weight, base + weight, v, weight)
    return v, base


@compiled_in_place
def meet(
    graph: Digraph,
    guard: Guard,
    frontier: Frontier,
    target: int,
    enough: float,
    limit: float,
    targets: int,
    budget: int,
) -> float:
    """The distance from the forward side's root to ``target``, by bidirectional search.

    The forward side goes on from where it stands, so the ``targets`` that share a root share its work,
    and it takes that many times the backward side's part. The search ends early at any route no longer
    than ``enough``, or with some value above ``limit`` once the distance is known to be so. If it
    has used up its ``budget``, or would on one vertex, it ends with the best route so far.

    The backward side's ``root`` is left at the vertex where the two halves of the route meet.
    """
    start(frontier, BACKWARD, target)
    sides = frontier.sides
    best, middle = distance_to(frontier, FORWARD, target), target
    earlier_work = sides[FORWARD].work
    while best > enough and sides[FORWARD].work - earlier_work + sides[BACKWARD].work <= budget:
        near, far = least_key(frontier, FORWARD), least_key(frontier, BACKWARD)
        if near + far >= best or near + far > limit:
            break
        forward, backward = next_vertex(frontier, FORWARD), next_vertex(frontier, BACKWARD)
        check(guard, forward)
        check(guard, backward)
        forward_work = sides[FORWARD].work + degree(graph.forward, forward)
        backward_work = sides[BACKWARD].work + degree(graph.backward, backward)
        side = FORWARD if forward_work <= backward_work * targets else BACKWARD
        beyond = far if side == FORWARD else near
        # What later targets will go on from must be complete.
        prunes = side == BACKWARD or targets == 1

        lists = graph[side]
        first, end = edges_of(lists, forward if side == FORWARD else backward)
        # Later targets help to pay for a forward scan. A scan that prunes ends at the limit.
        most_edges = OVERDRAFT * budget * (1 if prunes else targets)
        if end - first > most_edges:
            first_unaffordable = real_at(lists.weights, first + as_int64(most_edges))
            if not prunes or least_key(frontier, side) + first_unaffordable <= limit:
                sides[BACKWARD].work += budget + 1
                break
        v, base = settle(frontier, side)
        if sides[side].size:  # Most of a search's time is spent waiting for memory.
            _prefetch_edges(lists, next_vertex(frontier, side))
        sides[side].work += 4
        for i in range(first, end):
            u, weight = as_int64(vertex_at(lists.neighbours, i)), real_at(lists.weights, i)
            through = base + weight
            if prunes and (through >= best or through > limit):
                break
            sides[side].work += 1
            whole = through + distance_to(frontier, 1 - side, u)
            hopeless = prunes and whole >= best and (through + beyond >= best or through + beyond > limit)
            if not hopeless and through < distance_to(frontier, side, u):
                improve(frontier, side, u, through, through, v, weight)
                prefetch_items(lists.starts, u, u + 2)
                if whole < best:
                    best, middle = whole, u
    sides[BACKWARD].root = middle
    return best


@compiled_inline
def _prefetch_edges(graph: Adjacency, v: int) -> None:
    first = integer_at(graph.starts, v)
    prefetch_items(graph.neighbours, first, first + _PREFETCHED)
    prefetch_items(graph.weights, first, first + _PREFETCHED)


@compiled_in_place
def length_of_route(frontier: Frontier, side: int) -> float:
    """The route that ``meet`` found, summed from one side's end on, as a search from that end would."""
    v = frontier.sides[BACKWARD].root
    total = distance_to(frontier, side, v)
    while True:
        parent, step = way_back(frontier, 1 - side, v)
        if parent == v:
            return total
        total, v = total + step, parent


@compiled
def route(frontier: Frontier) -> Array:
    """The vertices of the route that the last search found."""
    middle = frontier.sides[BACKWARD].root
    vertices = [middle]
    for side in (FORWARD, BACKWARD):
        v = middle
        while way_back(frontier, side, v)[0] != v:
            v = way_back(frontier, side, v)[0]
            vertices.append(v)
        if side == FORWARD:
            vertices.reverse()
    return np.array(vertices)
