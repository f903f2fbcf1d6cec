"""Routes through a landmark, and the bounds that the triangle inequality gives.

The stored routes to a landmark form a tree. Where the landmark offers a shorter way than the spanner, the
answer is the route in that tree, which turns as soon as its two halves meet and so visits no vertex twice.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place
from spanhop_spark.common import TUNING, for_each
from spanhop_spark.graph import FORWARD, UNGUARDED, Guard, IndexArrays, check
from spanhop_spark.search import NO_VERTICES, Leg, Method, WayToSum

_ROUNDING = 2.0**-40  # More than the stored distances can be off, as a share of their size.
_ARRAYS = ("distances", "parents", "steps")
_NONE = -1  # In place of a landmark.


class Landmarks(NamedTuple):
    """A row for each vertex and a column for each landmark. The rows asked for must have passed the guard."""

    distances: Array
    parents: Array
    steps: Array  # The weight of the edge to the parent.
    guard: Guard = UNGUARDED

    @classmethod
    def among(cls, stored: IndexArrays) -> Landmarks | None:
        if "landmark_distances" not in stored.arrays:
            return None
        distances, parents, steps = (stored.arrays[f"landmark_{name}"] for name in _ARRAYS)
        return cls(distances, parents, steps, stored.guard)

    def arrays(self) -> dict[str, Array]:
        return {f"landmark_{name}": getattr(self, name) for name in _ARRAYS}

    def shorten_from(self, source: int, targets: Array, found: Array) -> None:
        """Lower the spanner's distances from the source, wherever a landmark offers a shorter way."""
        if TUNING.vertices_per_target_worth_a_row * len(targets) < len(self.distances):
            _shorten_pairs(self, np.full(len(targets), source, np.int64), targets, found)
        else:
            _shorten_row(self, source, targets, found)


def through_landmarks(below: Method) -> Method:
    landmarks = Landmarks.among(below.stored)
    return ThroughLandmarks(below, landmarks) if landmarks else below


class ThroughLandmarks(Method):
    """The answers of the method ``below``, or a landmark's where that is shorter."""

    follows_the_edges = False

    def __init__(self, below: Method, landmarks: Landmarks) -> None:
        super().__init__(below.stored)
        self._below, self._landmarks = below, landmarks
        self.shares_searches, self.pairs_to_a_task = below.shares_searches, below.pairs_to_a_task
        self.rounds_otherwise = below.rounds_otherwise

    def distance(self, source: int, target: int) -> float:
        return _shortened(self._landmarks, source, target, self._below.distance(source, target))

    def route(self, source: int, target: int) -> Array:
        legs = self.legs(source, target)
        return NO_VERTICES if legs is None else np.array([source, *(leg[1] for leg in legs)])

    def legs(self, source: int, target: int) -> list[Leg] | None:
        landmarks, in_the_spanner = self._landmarks, self._below.distance(source, target)
        if _shortened(landmarks, source, target, in_the_spanner) == in_the_spanner:
            return self._below.legs(source, target)
        landmark = _best_landmark(landmarks.distances, source, target, in_the_spanner)
        up, down = _halves(landmarks, landmark, source, target)
        parents, steps = landmarks.parents[:, landmark], landmarks.steps[:, landmark]
        there = [(v, parents.item(v), steps.item(v)) for v in up]
        return there + [(parents.item(v), v, steps.item(v)) for v in down]

    def lower_bound(self, source: int, target: int) -> float:
        both = self._landmarks.distances[[source, target]]
        a, b = both[:, both.sum(axis=0) < np.inf]
        return float((np.abs(a - b) - (a + b) * _ROUNDING).max(initial=0))

    def fill_pairs(self, sources: Array, targets: Array, found: Array, side: int = FORWARD) -> None:
        self._below.fill_pairs(sources, targets, found, side)
        _shorten_pairs(self._landmarks, sources, targets, found)

    def fill_matrix(self, sources: Array, targets: Array, found: Array, threads: int | None) -> None:
        def shorten(i: int) -> None:
            self._landmarks.shorten_from(int(sources[i]), targets, found[i])

        self._below.fill_matrix(sources, targets, found, threads)
        for_each(range(len(sources)), shorten, threads)

    def from_source(self, source: int) -> Array:
        found = self._below.from_source(source)
        self._landmarks.shorten_from(source, np.arange(len(found)), found)
        return found

    def seconds_for_a_matrix(self, sources: int, targets: int) -> float:
        return self._below.seconds_for_a_matrix(sources, targets)

    def ways_to_sum(self, roots: Array, radius: float, memory: int) -> list[WayToSum]:
        return self._below.ways_to_sum(roots, radius, memory)[:1]

    def checked(self, folder: Path) -> Method:
        return self._below.checked(folder)


@compiled_in_place
def _best_landmark(distances: Array, source: int, target: int, to_beat: float) -> int:
    """A tie goes to the spanner, however the caller's search has rounded ``to_beat``."""
    best, least = _NONE, to_beat * (1 - _ROUNDING)
    for landmark in range(distances.shape[1]):
        through = distances[source, landmark] + distances[target, landmark]
        if through < least:
            best, least = landmark, through
    return best


@compiled
def _way_to(landmarks: Landmarks, landmark: int, v: int) -> list[int]:
    """The vertices from v to the landmark, with both ends."""
    way = [as_int64(v)]
    while landmarks.parents[way[-1], landmark] != way[-1]:
        way.append(as_int64(landmarks.parents[way[-1], landmark]))
        check(landmarks.guard, way[-1])
    return way


@compiled
def _halves(landmarks: Landmarks, landmark: int, source: int, target: int) -> tuple[list[int], list[int]]:
    """The vertices of the route in the landmark's tree before it turns, and those after the turn."""
    up, down = _way_to(landmarks, landmark, source), _way_to(landmarks, landmark, target)
    while len(up) and len(down) and up[-1] == down[-1]:
        up.pop()
        down.pop()
    down.reverse()
    return up, down


@compiled
def _shortened(landmarks: Landmarks, source: int, target: int, distance: float) -> float:
    landmark = _best_landmark(landmarks.distances, source, target, distance)
    if landmark == _NONE:
        return distance
    length = 0.0
    for half in _halves(landmarks, landmark, source, target):
        for v in half:
            length += landmarks.steps[v, landmark]
    return min(distance, length)


@compiled
def _shorten_pairs(landmarks: Landmarks, sources: Array, targets: Array, found: Array) -> None:
    for i in range(len(found)):
        found[i] = _shortened(landmarks, sources[i], targets[i], found[i])


@compiled
def _shorten_row(landmarks: Landmarks, source: int, targets: Array, found: Array) -> None:
    """The same sums as ``_shortened`` makes, but each edge of a tree is added once for all targets."""
    best = np.empty(len(targets), np.int32)
    for i, target in enumerate(targets):
        best[i] = _best_landmark(landmarks.distances, source, target, found[i])
    lengths, unknown = np.empty(len(landmarks.distances)), np.empty(len(landmarks.distances), np.int32)
    for landmark in range(landmarks.distances.shape[1]):
        rows = np.flatnonzero(best == landmark)
        if not len(rows):
            continue
        lengths[:], length = np.inf, 0.0
        for v in _way_to(landmarks, landmark, source):
            lengths[v] = length
            length += landmarks.steps[v, landmark]
        for row in rows:
            v, count = as_int64(targets[row]), 0
            while lengths[v] == np.inf:
                unknown[count], count = v, count + 1
                v = as_int64(landmarks.parents[v, landmark])
                check(landmarks.guard, v)
            for at in range(count - 1, -1, -1):
                u = unknown[at]
                lengths[u] = lengths[landmarks.parents[u, landmark]] + landmarks.steps[u, landmark]
            found[row] = min(found[row], lengths[targets[row]])
