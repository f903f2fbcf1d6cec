"""An order of a graph's vertices in which every stretch is a compact region. This runs on one machine.

Neighbouring clusters are joined in pairs, again and again, until each component is one cluster. Every cluster
that was made on the way then gets consecutive places.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import Array, Records, compiled, look_up, order, run_starts, scatter

_WORTH_KEEPING = 0.7  # A level's edges are kept if they are at most this share of those kept before.


def order_by_region(edges: Records) -> Records:
    """From (src, dst, count), where a loop counts the edges inside a vertex, to (v, place)."""
    ids = np.union1d(edges.src, edges.dst)
    edges = edges.assign(src=look_up([ids], [edges.src]), dst=look_up([ids], [edges.dst]))
    sizes = _sum_at_ends(edges, edges.count, edges.count, len(ids))
    edges = edges[edges.src != edges.dst]

    levels: list[tuple[Array, Records]] = []
    most_edges = float(len(edges))
    while len(edges):
        parents = _join_neighbours(edges, sizes)
        is_kept = len(edges) <= most_edges
        most_edges = len(edges) * _WORTH_KEEPING if is_kept else most_edges
        levels.append((parents, edges if is_kept else edges.emptied()))
        edges, sizes = _quotient(edges, parents), np.bincount(parents, sizes)

    places = np.arange(len(sizes))
    while levels:
        places = _places_of_children(places, *levels.pop())
    return Records(v=ids, place=places.astype(ids.dtype))


def _join_neighbours(edges: Records, sizes: Array) -> Array:
    """Each cluster's parent. The pairs that share most edges for their size go first."""
    closeness = edges.count / (sizes[edges.src] + sizes[edges.dst])
    return _pair_up(edges.src, edges.dst, np.argsort(-closeness, kind="stable"), len(sizes))


@compiled
def _pair_up(src: Array, dst: Array, closest_first: Array, clusters: int) -> Array:
    parents, count = np.full(clusters, -1, np.int32), 0
    for i in closest_first:
        if parents[src[i]] < 0 and parents[dst[i]] < 0:
            parents[src[i]] = parents[dst[i]] = count
            count += 1
    # A cluster that found no partner joins its closest neighbour, so that a star shrinks too.
    for i in closest_first:
        if parents[src[i]] < 0 or parents[dst[i]] < 0:
            parents[src[i]] = parents[dst[i]] = max(parents[src[i]], parents[dst[i]])
    for cluster in range(clusters):
        if parents[cluster] < 0:
            parents[cluster] = count
            count += 1
    return parents


def _quotient(edges: Records, parents: Array) -> Records:
    a, b = parents[edges.src], parents[edges.dst]
    edges = edges.assign(src=np.minimum(a, b), dst=np.maximum(a, b))[a != b]
    edges = edges[order([edges.src, edges.dst])]
    starts = run_starts([edges.src, edges.dst])
    return edges[starts].assign(count=np.add.reduceat(edges.count, starts))


def _places_of_children(parent_places: Array, parents: Array, edges: Records) -> Array:
    """The sibling with more edges to earlier clusters goes first, which keeps the order unbroken."""
    places = parent_places[parents]
    forward = edges.count * np.sign(places[edges.dst] - places[edges.src])
    pull = _sum_at_ends(edges, forward, -forward, len(parents)).astype(np.int64)
    return scatter(np.arange(len(places)), order([places, pull]))


def _sum_at_ends(edges: Records, at_src: Array, at_dst: Array, clusters: int) -> Array:
    return np.bincount(edges.src, at_src, clusters) + np.bincount(edges.dst, at_dst, clusters)
