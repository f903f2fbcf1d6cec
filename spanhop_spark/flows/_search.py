"""The flows from one root to all that it reaches (Brandes, "A Faster Algorithm for Betweenness Centrality").

A search lists its *links*: the edges that lie on a shortest route, each after all that lead to its tail.
One pass along the list counts the routes to each vertex. One pass back shares out what ends or goes on there.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, real_at, vertex_at
from spanhop_spark.graph import Adjacency, edges_of, lightest_edge, scratch_zeros
from spanhop_spark.search import as_key, drop_stale, pop, push

_TIE = 2.0**-40  # Lengths that differ by less than this share are equal, so that rounding breaks no tie.
_BELOW, _ABOVE = 1 - _TIE, 1 + _TIE
_MOST_ROUTES = 1e290  # A large grid has more routes than a double can count, but not their logarithm.
_LEFT_OUT = -1.0  # As a distance, which no route can match.
_LINK = np.dtype([("length", "f8"), ("edge", "i8"), ("tail", "u4"), ("head", "u4")])


class Trips(NamedTuple):
    """Those of vertex v are ``offsets[v]:offsets[v + 1]``. With no offsets, there is no table of trips."""

    offsets: Array
    others: Array  # The end that is not the root.
    counts: Array


class FlowSearch(NamedTuple):
    """One thread's search. Each array but the last three has an entry for each vertex."""

    graph: Adjacency
    each_weight: float
    lightest: float
    distances: Array
    demands: Array  # What is to end at the vertex.
    routes: Array
    onward: Array  # What passes through it.
    keys: Array
    queued: Array
    links: Array

    @classmethod
    def of(cls, graph: Adjacency, sizes: Array | None) -> FlowSearch:
        """``sizes`` says how many vertices each one stands for. With none, the trips set the demands."""
        vertices, room = graph.vertices, 2 * graph.vertices + 8
        distances, demands = np.full(vertices, np.inf), np.zeros(vertices)
        if sizes is not None:
            distances[sizes == 0], demands[:] = _LEFT_OUT, sizes
        return cls(
            graph,
            graph.each_weight,
            lightest_edge(graph)[2],
            distances,
            demands,
            routes=np.zeros(vertices),
            onward=np.zeros(vertices),
            keys=np.empty(room + 4, np.int64),
            queued=np.empty(room, np.uint32),
            links=scratch_zeros((graph.half_edges + 1,), _LINK),
        )


@compiled
def add_flows(
    search: FlowSearch, roots: Array, scales: Array, trips: Trips, radius: float, of_edges: bool, loads: Array
) -> None:
    """``loads`` has an entry for each vertex or half-edge, and a last one for the trips with no route."""
    flat_steps, first_links = (
        np.empty(search.graph.vertices, np.int64),
        np.empty(search.graph.vertices, np.int64),
    )
    for at, root in enumerate(roots):
        first, end = (trips.offsets[root], trips.offsets[root + 1]) if len(trips.offsets) else (0, 0)
        for i in range(first, end):
            search.demands[trips.others[i]] = trips.counts[i]
        size, farthest = _list_links(search, root, radius * _ABOVE, end - first)
        links = search.links[:size]
        if search.lightest <= 2 * _TIE * farthest:
            links = _with_fewest_flat_steps(search, root, links, flat_steps, first_links)
        for i in range(first, end):
            if search.distances[trips.others[i]] == np.inf:
                loads[-1] += scales[at] * trips.counts[i]
        _share_out(search, root, links, scales[at], of_edges, loads)
        for i in range(first, end):
            search.demands[trips.others[i]] = 0


@compiled_in_place
def _list_links(search: FlowSearch, root: int, radius: float, wanted: int) -> tuple[int, float]:
    """Dijkstra's search, or a breadth-first one. Return the number of links, and the greatest distance.

    If ``wanted`` is above 0, it ends once it has found so many vertices with a demand.
    """
    graph, distances, links, keys, queued = (
        search.graph,
        search.distances,
        search.links,
        search.keys,
        search.queued,
    )
    bits, by_heap = distances.view(np.int64), not search.each_weight
    distances[root], base, size = 0.0, 0.0, np.uint64(0)
    done, waiting = np.uint64(0), push(keys, queued, np.uint64(0), 0, np.uint32(root))
    while done < waiting:
        key, v = keys[0], queued[done]
        if by_heap:
            waiting = pop(keys, queued, waiting)
            if key != bits[v]:
                continue
        else:
            done += np.uint64(1)
        if distances[v] > radius:
            break
        base, before = distances[v], size
        if wanted and search.demands[v]:
            wanted -= 1
            radius = radius if wanted else min(radius, base * _ABOVE)
        for i in range(*edges_of(graph, v)):
            through = base + real_at(graph.weights, i)
            if through > radius:
                break
            links[size].edge = i
            size += np.uint64(through * _BELOW <= distances[vertex_at(graph.neighbours, i)])
        if by_heap and waiting + size - before > np.uint64(len(queued)):
            waiting = drop_stale(keys, queued, waiting, bits)
        for j in range(before, size):
            link = links[j]
            u, through = vertex_at(graph.neighbours, link.edge), base + real_at(graph.weights, link.edge)
            link.tail, link.head, link.length = v, u, through
            if through < distances[u]:
                distances[u] = through
                if by_heap:
                    waiting = push(keys, queued, waiting, as_key(through), u)
                else:
                    queued[waiting], waiting = u, waiting + np.uint64(1)
    kept = np.uint64(0)
    for j in range(size):  # A shorter route has since been found to the heads of some.
        links[kept] = links[j]
        kept += np.uint64(links[j].length * _BELOW <= distances[links[j].head])
    return as_int64(kept), base


@compiled
def _with_fewest_flat_steps(
    search: FlowSearch, root: int, links: Array, steps: Array, first_links: Array
) -> Array:
    """A *flat* link leads no farther from the root, so routes could run in circles over such links.

    Only the routes with the fewest count, as if each weighed a very little. A second search finds those.
    """
    keys, queued, unknown = search.keys, search.queued, len(steps)
    is_flat = search.distances[links["tail"]] >= search.distances[links["head"]] * _BELOW
    first_links[root] = len(links)
    for link in links:
        steps[link.head], first_links[link.head] = unknown, len(links)
    for j in range(len(links) - 1, -1, -1):
        first_links[links[j].tail] = j
    steps[root], waiting = 0, push(keys, queued, np.uint64(0), 0, np.uint32(root))
    while waiting:
        key, v = keys[0], queued[0]
        waiting, j = pop(keys, queued, waiting), first_links[v]
        while key == steps[v] and j < len(links) and links[j].tail == v:
            if key + is_flat[j] < steps[links[j].head]:
                steps[links[j].head] = key + is_flat[j]
                waiting = push(keys, queued, waiting, key + is_flat[j], links[j].head)
            j += 1
    kept = links[steps[links["tail"]] + is_flat == steps[links["head"]]]
    return kept[np.argsort(steps[kept["tail"]], kind="mergesort")]


@compiled_in_place
def _share_out(
    search: FlowSearch, root: int, links: Array, scale: float, of_edges: bool, loads: Array
) -> None:
    """Add the root's flows to the loads, and clear the search for the next root."""
    routes, onward = search.routes, search.onward
    in_logarithms = _count_routes(routes, root, links) > _MOST_ROUTES
    if in_logarithms:
        _count_in_logarithms(routes, root, links)
    for j in range(len(links) - 1, -1, -1):
        tail, head = links[j].tail, links[j].head
        share = math.exp(routes[tail] - routes[head]) if in_logarithms else routes[tail] / routes[head]
        flow = share * (search.demands[head] + onward[head])
        onward[tail] += flow
        if of_edges:
            loads[links[j].edge] += scale * flow
    for j in range(len(links)):
        head = links[j].head
        if not of_edges:
            loads[head] += scale * onward[head]
        search.distances[head], routes[head], onward[head] = np.inf, 0.0, 0.0
    search.distances[root], routes[root], onward[root] = np.inf, 0.0, 0.0


@compiled_in_place
def _count_routes(routes: Array, root: int, links: Array) -> float:
    """Return the greatest count."""
    routes[root] = most = 1.0
    for j in range(len(links)):
        routes[links[j].head] += routes[links[j].tail]
        most = max(most, routes[links[j].head])
    return most


@compiled_in_place
def _count_in_logarithms(routes: Array, root: int, links: Array) -> None:
    for j in range(len(links)):
        routes[links[j].head] = -np.inf
    routes[root] = 0.0
    for j in range(len(links)):
        routes[links[j].head] = np.logaddexp(routes[links[j].head], routes[links[j].tail])
