"""What centrality is made of: for each vertex, sums over the vertices that it reaches.

Sums have a row for each vertex, with the four columns named here and then one for each column of *values*.
A vertex reaches itself. Where a function takes *roots*, it adds the distances from every vertex to those.

Where every edge weighs the same, hundreds of roots share one breadth-first search, with a bit for each (Then
and others). A level with few edges is pushed along them, and in one with many each vertex pulls.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    Array,
    Records,
    as_int64,
    compiled_in_any_order,
    compiled_in_place,
    compiled_inline,
    read_only,
    run_starts,
    vertex_at,
)
from spanhop_spark.graph import Adjacency, Digraph, degree, edges_of
from spanhop_spark.search._heap import as_distance, as_key

# The count, the sum of the distances, the sum of their inverses, and the greatest.
REACHED, TOTAL, HARMONIC, FARTHEST, FIRST_VALUE = range(5)
_LARGEST = float(np.finfo(np.float64).max)
_COST_OF_A_PUSH = 3  # Pushing along an edge costs this many times as much as pulling.


class Decay(NamedTuple):
    """How a value's share falls with the distance. By default it stays whole."""

    slope: float = 0.0  # What it loses over one unit of distance.
    halvings: float = 0.0  # How often it is halved over one.


class Summing(NamedTuple):
    radius: float
    values: Array  # A row for each vertex. It may have no columns.
    decay: Decay = Decay()


@compiled_inline
def _share_at(decay: Decay, distance: float) -> float:
    return (1 - decay.slope * distance) * (2.0 ** (-decay.halvings * distance) if decay.halvings else 1.0)


def finite(radius: float) -> float:
    """A radius that leaves out what cannot be reached."""
    return min(float(radius), _LARGEST)


def no_sums(vertices: int, values: Array) -> Array:
    return np.zeros((vertices, FIRST_VALUE + values.shape[1]))


@compiled_in_place
def merge_sums(sums: Array, vertices: Array, more: Array) -> None:
    """``more`` has a row for each of the ``vertices``."""
    for row, v in enumerate(vertices):
        for column in range(sums.shape[1]):
            before, addition = sums[v, column], more[row, column]
            sums[v, column] = max(before, addition) if column == FARTHEST else before + addition


def sums_of_pairs(pairs: Records, summing: Summing) -> tuple[Array, Array]:
    """For each run of rows (source, vertex, distance) with one source: that source, and its sums."""
    starts = run_starts([pairs.source])
    offsets, sums = np.append(starts, len(pairs)), no_sums(len(starts), summing.values)
    _add_runs(offsets, pairs.vertex, pairs.distance, read_only(summing.values), summing.decay, sums)
    return pairs.source[starts], sums


@compiled_in_place
def _add_runs(
    offsets: Array, vertices: Array, distances: Array, values: Array, decay: Decay, sums: Array
) -> None:
    for run, own in enumerate(sums):
        add_distances(own, distances[offsets[run] : offsets[run + 1]], _LARGEST)
        for row in range(offsets[run], offsets[run + 1] if values.shape[1] else 0):
            _add_share(own, values[vertices[row]], _share_at(decay, distances[row]))


@compiled_inline
def _add_share(sums: Array, values: Array, share: float) -> None:
    for column in range(len(values)):
        sums[FIRST_VALUE + column] += share * values[column]


def add_root(sums: Array, root: int, distances: Array, summing: Summing) -> None:
    """``distances`` are those from every vertex to the root."""
    values = summing.values[root].reshape(-1, 1).copy()
    _add_to_each(sums, distances.reshape(-1, 1), finite(summing.radius), values, summing.decay)


@compiled_in_place
def _add_to_each(sums: Array, distances: Array, radius: float, values: Array, decay: Decay) -> None:
    for v in range(len(sums)):
        add_distances(sums[v], distances[v], radius)
        add_values(sums[v], distances[v], radius, values, decay)


@compiled_in_any_order
def add_distances(sums: Array, distances: Array, radius: float) -> None:
    reached, total, harmonic, farthest = 0, 0.0, 0.0, 0
    for i in range(len(distances)):
        is_reached = distances[i] <= radius
        distance = distances[i] if is_reached else 0.0
        reached, total = reached + is_reached, total + distance
        harmonic += 1 / (distance if distance > 0 else np.inf)
        farthest = max(farthest, as_key(distance))  # Integers compare side by side.
    sums[REACHED] += reached
    sums[TOTAL] += total
    sums[HARMONIC] += harmonic
    sums[FARTHEST] = max(sums[FARTHEST], as_distance(farthest))


@compiled_in_any_order
def add_values(sums: Array, distances: Array, radius: float, values: Array, decay: Decay) -> None:
    """``values`` has a row for each column of values, with an entry beside each distance."""
    for column in range(len(values)):
        total = 0.0
        if decay.halvings:
            for i in range(len(distances)):
                if distances[i] <= radius and values[column, i]:
                    total += values[column, i] * _share_at(decay, distances[i])
        else:  # With no power to work out, the processor adds several at once.
            for i in range(len(distances)):
                total += (
                    values[column, i] * (1 - decay.slope * distances[i]) if distances[i] <= radius else 0.0
                )
        sums[FIRST_VALUE + column] += total


def sums_by_hops(graph: Digraph, roots: Array, summing: Summing, words: int) -> Array:
    """Each search serves 64 roots for each of its ``words``. All checksums must have passed."""
    sums, together = no_sums(graph.vertices, summing.values), 64 * words
    bits, lists = np.empty((3, graph.vertices, words), np.uint64), np.empty((2, graph.vertices), np.uint32)
    for first in range(0, len(roots), together):
        some = roots[first : first + together].astype(np.uint32)
        bits[:] = 0
        by_root = Summing(float(summing.radius), np.ascontiguousarray(summing.values[some]), summing.decay)
        _search(graph, graph.each_weight, some, by_root, bits, lists, sums)
    return sums


@compiled_in_place
def _search(
    graph: Digraph,
    weight: float,
    roots: Array,
    by_root: Summing,
    bits: Array,
    lists: Array,
    sums: Array,
) -> None:
    """``level`` has the bits that have just reached the ``active`` vertices, and is zero for all others."""
    seen, level, offered, active, candidates = bits[0], bits[1], bits[2], lists[0], lists[1]
    for bit, root in enumerate(roots):
        offered[root, bit // 64], candidates[bit] = np.uint64(1) << np.uint64(bit % 64), root
    count, distance = len(roots), 0.0
    while count and distance <= by_root.radius:
        size, edges, share = 0, 0, _share_at(by_root.decay, distance)
        for v in candidates[:count]:
            arrivals = _take_offers(seen[v], level[v], offered[v])
            if arrivals:
                sums[v, REACHED] += arrivals
                sums[v, TOTAL] += arrivals * distance
                sums[v, HARMONIC] += arrivals / distance if distance else 0.0
                sums[v, FARTHEST] = max(sums[v, FARTHEST], distance)
                if by_root.values.shape[1]:
                    _add_arrivals(sums[v], level[v], by_root.values, share)
                active[size], size, edges = v, size + 1, edges + degree(graph.backward, as_int64(v))
        distance += weight
        if distance > by_root.radius:
            break
        if _COST_OF_A_PUSH * edges < edges_of(graph.forward, len(seen) - 1)[1]:
            count = _push(graph.backward, active[:size], level, offered, candidates)
        else:
            count = _pull(graph.forward, len(roots), seen, level, offered, candidates)
        for v in active[:size]:
            level[v] = 0


@compiled_inline
def _take_offers(seen: Array, level: Array, offered: Array) -> int:
    """Move the offered bits that have not been seen into the ``level``, and return how many they are."""
    arrivals = 0
    for word in range(len(seen)):
        level[word], offered[word] = offered[word] & ~seen[word], 0
        seen[word] |= level[word]
        arrivals += _ones(level[word])
    return arrivals


@compiled_in_place
def _push(graph: Adjacency, active: Array, level: Array, offered: Array, candidates: Array) -> int:
    count = 0
    for v in active:
        for i in range(*edges_of(graph, v)):
            u, before = vertex_at(graph.neighbours, i), np.uint64(0)
            for word in range(level.shape[1]):
                before |= offered[u, word]
                offered[u, word] |= level[v, word]
            if not before:
                candidates[count], count = u, count + 1
    return count


@compiled_in_place
def _pull(graph: Adjacency, roots: int, seen: Array, level: Array, offered: Array, candidates: Array) -> int:
    count = 0
    for v in range(len(seen)):
        missing = roots
        for word in seen[v]:
            missing -= _ones(word)
        if missing:
            for i in range(*edges_of(graph, v)):
                u = vertex_at(graph.neighbours, i)
                for word in range(level.shape[1]):
                    offered[v, word] |= level[u, word]
            candidates[count], count = v, count + 1
    return count


@compiled_in_place
def _add_arrivals(sums: Array, arrived: Array, values_by_root: Array, share: float) -> None:
    for word in range(len(arrived)):
        bits = arrived[word]
        while bits:
            without_lowest = bits & (bits - np.uint64(1))
            _add_share(sums, values_by_root[64 * word + _ones((bits ^ without_lowest) - np.uint64(1))], share)
            bits = without_lowest


@compiled_inline
def _ones(bits: np.uint64) -> int:
    """How many bits are set. The compiler knows this loop, and makes it one instruction."""
    count = 0
    while bits:
        bits, count = bits & (bits - np.uint64(1)), count + 1
    return count
