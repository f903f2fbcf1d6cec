"""What centrality is made of: for each vertex, sums over the vertices that it reaches.

Sums have a row for each vertex, with the four columns named here and then one for each column of *values*.
A vertex reaches itself. Where a function takes *roots*, it adds the distances from every vertex to those.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import (
    Array,
    Records,
    compiled_in_any_order,
    compiled_in_place,
    read_only,
    run_starts,
)
from spanhop_spark.search._heap import as_distance, as_key

# The count, the sum of the distances, the sum of their inverses, and the greatest.
REACHED, TOTAL, HARMONIC, FARTHEST, FIRST_VALUE = range(5)
_LARGEST = float(np.finfo(np.float64).max)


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
