"""Routes through a landmark, and the bounds that the triangle inequality gives.

The stored routes to a landmark form a tree. Where the landmark offers a shorter way than the spanner, the
answer is the route in that tree, which turns as soon as its two halves meet and so visits no vertex twice.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place, read_only
from spanhop_spark.graph import Guard, check

Leg = tuple[int, int, float]
_ROUNDING = 2.0**-40  # More than the stored distances can be off, as a share of their size.
_NONE = -1  # In place of a landmark.
_WORTH_A_ROW = 64  # With a target among every so many vertices, their routes are best summed together.


class Landmarks(NamedTuple):
    """A row for each vertex and a column for each landmark. The rows asked for must have passed the guard."""

    distances: Array
    parents: Array
    steps: Array  # The weight of the edge to the parent.

    @classmethod
    def among(cls, arrays: dict[str, Array]) -> Landmarks | None:
        names = [f"landmark_{name}" for name in cls._fields]
        return cls(*(read_only(arrays[name]) for name in names)) if names[0] in arrays else None

    def arrays(self) -> dict[str, Array]:
        return {f"landmark_{name}": array for name, array in self._asdict().items()}

    def shorten(self, guard: Guard, sources: Array, targets: Array, found: Array) -> None:
        """Lower the spanner's distances in ``found`` wherever a landmark offers a shorter way."""
        _shorten_pairs(self, guard, sources, targets, found)

    def shorten_from(self, guard: Guard, source: int, targets: Array, found: Array) -> None:
        """As ``shorten``, for pairs that all have this source."""
        if _WORTH_A_ROW * len(targets) < len(self.distances):
            self.shorten(guard, np.full(len(targets), source, np.int64), targets, found)
        else:
            _shorten_row(self, guard, source, targets, found)

    def shortened(self, guard: Guard, source: int, target: int, distance: float) -> float:
        return _shortened(self, guard, source, target, distance)

    def lower_bound(self, source: int, target: int) -> float:
        a, b = self.distances[[source, target]][:, self.distances[source] + self.distances[target] < np.inf]
        return float((np.abs(a - b) - (a + b) * _ROUNDING).max(initial=0))

    def legs(self, guard: Guard, source: int, target: int, distance: float) -> list[Leg] | None:
        """The route of ``shortened``, or None if that is the spanner's, whose length is ``distance``."""
        if self.shortened(guard, source, target, distance) == distance:
            return None
        landmark = _best_landmark(self.distances, source, target, distance)
        up, down = _halves(self, guard, landmark, source, target)
        parents, steps = self.parents[:, landmark], self.steps[:, landmark]
        there = [(v, parents.item(v), steps.item(v)) for v in up]
        return there + [(parents.item(v), v, steps.item(v)) for v in down]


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
def _way_to(landmarks: Landmarks, guard: Guard, landmark: int, v: int) -> list[int]:
    """The vertices from v to the landmark, with both ends."""
    way = [as_int64(v)]
    while landmarks.parents[way[-1], landmark] != way[-1]:
        way.append(as_int64(landmarks.parents[way[-1], landmark]))
        check(guard, way[-1])
    return way


@compiled
def _halves(
    landmarks: Landmarks, guard: Guard, landmark: int, source: int, target: int
) -> tuple[list[int], list[int]]:
    """The vertices of the route in the landmark's tree before it turns, and those after the turn."""
    up, down = _way_to(landmarks, guard, landmark, source), _way_to(landmarks, guard, landmark, target)
    while len(up) and len(down) and up[-1] == down[-1]:
        up.pop()
        down.pop()
    down.reverse()
    return up, down


@compiled
def _shortened(landmarks: Landmarks, guard: Guard, source: int, target: int, distance: float) -> float:
    landmark = _best_landmark(landmarks.distances, source, target, distance)
    if landmark == _NONE:
        return distance
    length = 0.0
    for half in _halves(landmarks, guard, landmark, source, target):
        for v in half:
            length += landmarks.steps[v, landmark]
    return min(distance, length)


@compiled
def _shorten_pairs(landmarks: Landmarks, guard: Guard, sources: Array, targets: Array, found: Array) -> None:
    for i in range(len(found)):
        found[i] = _shortened(landmarks, guard, sources[i], targets[i], found[i])


@compiled
def _shorten_row(landmarks: Landmarks, guard: Guard, source: int, targets: Array, found: Array) -> None:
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
        for v in _way_to(landmarks, guard, landmark, source):
            lengths[v] = length
            length += landmarks.steps[v, landmark]
        for row in rows:
            v, count = as_int64(targets[row]), 0
            while lengths[v] == np.inf:
                unknown[count], count = v, count + 1
                v = as_int64(landmarks.parents[v, landmark])
                check(guard, v)
            for at in range(count - 1, -1, -1):
                u = unknown[at]
                lengths[u] = lengths[landmarks.parents[u, landmark]] + landmarks.steps[u, landmark]
            found[row] = min(found[row], lengths[targets[row]])
