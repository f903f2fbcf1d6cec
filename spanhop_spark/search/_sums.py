"""What centrality is made of: for each vertex, sums over the vertices that it reaches.

Sums have a row for each vertex, with the four columns named here and then one for each column of *values*.
A vertex reaches itself. Where a function takes *roots*, it adds the distances from every vertex to those.

Where every edge weighs the same, hundreds of roots share one breadth-first search, with a bit for each (Then
and others). A level with few edges is pushed along them, and in one with many each vertex pulls.
"""

from __future__ import annotations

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


def sums_of_pairs(pairs: Records, values: Array) -> tuple[Array, Array]:
    """For each run of rows (source, vertex, distance) with one source: that source, and its sums."""
    starts = run_starts([pairs.source])
    sums = no_sums(len(starts), values)
    _add_runs(np.append(starts, len(pairs)), pairs.vertex, pairs.distance, read_only(values), sums)
    return pairs.source[starts], sums


@compiled_in_place
def _add_runs(offsets: Array, vertices: Array, distances: Array, values: Array, sums: Array) -> None:
    for run, own in enumerate(sums):
        add_distances(own, distances[offsets[run] : offsets[run + 1]], _LARGEST)
        for column in range(values.shape[1]):
            for v in vertices[offsets[run] : offsets[run + 1]]:
                own[FIRST_VALUE + column] += values[v, column]


def add_root(sums: Array, distances: Array, radius: float, values_of_root: Array) -> None:
    """``distances`` are those from every vertex to the root."""
    _add_to_each(sums, distances.reshape(-1, 1), finite(radius), values_of_root.reshape(-1, 1).copy())


@compiled_in_place
def _add_to_each(sums: Array, distances: Array, radius: float, values: Array) -> None:
    for v in range(len(sums)):
        add_distances(sums[v], distances[v], radius)
        add_values(sums[v], distances[v], radius, values)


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
def add_values(sums: Array, distances: Array, radius: float, values: Array) -> None:
    """``values`` has a row for each column of values, with an entry beside each distance."""
    for column in range(len(values)):
        total = 0.0
        for i in range(len(distances)):
            total += values[column, i] if distances[i] <= radius else 0.0
        sums[FIRST_VALUE + column] += total


def sums_by_hops(graph: Digraph, roots: Array, radius: float, values: Array, words: int) -> Array:
    """Each search serves 64 roots for each of its ``words``. All checksums must have passed."""
    sums, together = no_sums(graph.vertices, values), 64 * words
    bits, lists = np.empty((3, graph.vertices, words), np.uint64), np.empty((2, graph.vertices), np.uint32)
    for first in range(0, len(roots), together):
        some = roots[first : first + together].astype(np.uint32)
        bits[:] = 0
        _search(graph, graph.each_weight, some, float(radius), bits, lists, sums)
        if values.shape[1]:
            _add_values(bits[0], np.ascontiguousarray(values[some]), sums)
    return sums


@compiled_in_place
def _search(
    graph: Digraph,
    weight: float,
    roots: Array,
    radius: float,
    bits: Array,
    lists: Array,
    sums: Array,
) -> None:
    """``level`` has the bits that have just reached the ``active`` vertices, and is zero for all others."""
    seen, level, offered, active, candidates = bits[0], bits[1], bits[2], lists[0], lists[1]
    for bit, root in enumerate(roots):
        offered[root, bit // 64], candidates[bit] = np.uint64(1) << np.uint64(bit % 64), root
    count, distance = len(roots), 0.0
    while count and distance <= radius:
        size = edges = 0
        for v in candidates[:count]:
            arrivals = _take_offers(seen[v], level[v], offered[v])
            if arrivals:
                sums[v, REACHED] += arrivals
                sums[v, TOTAL] += arrivals * distance
                sums[v, HARMONIC] += arrivals / distance if distance else 0.0
                sums[v, FARTHEST] = max(sums[v, FARTHEST], distance)
                active[size], size, edges = v, size + 1, edges + degree(graph.backward, as_int64(v))
        distance += weight
        if distance > radius:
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
def _add_values(seen: Array, values_by_root: Array, sums: Array) -> None:
    for v in range(len(seen)):
        for column in range(values_by_root.shape[1]):
            total = 0.0
            for word in range(seen.shape[1]):
                bits = seen[v, word]
                while bits:
                    without_lowest = bits & (bits - np.uint64(1))
                    total += values_by_root[64 * word + _ones((bits ^ without_lowest) - np.uint64(1)), column]
                    bits = without_lowest
            sums[v, FIRST_VALUE + column] += total


@compiled_inline
def _ones(bits: np.uint64) -> int:
    """How many bits are set. The compiler knows this loop, and makes it one instruction."""
    count = 0
    while bits:
        bits, count = bits & (bits - np.uint64(1)), count + 1
    return count
