"""Routes through a landmark, and the bounds that the triangle inequality gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanhop_spark.common import Array, compiled_in_place
from spanhop_spark.paths import Guard, check

Leg = tuple[int, int, float]
_ROUNDING = 2.0**-40  # More than the stored distances can be off, as a share of their size.


@dataclass(frozen=True)
class Landmarks:
    """A row for each vertex and a column for each landmark. The rows asked for must have passed the guard."""

    distances: Array
    parents: Array
    steps: Array  # The weight of the edge to the parent.

    @classmethod
    def among(cls, arrays: dict[str, Array]) -> Landmarks | None:
        names = [f"landmark_{name}" for name in ("distances", "parents", "steps")]
        return cls(*(arrays[name] for name in names)) if names[0] in arrays else None

    def shorten(self, sources: Array, targets: Array, found: Array) -> None:
        _shorten(self.distances, sources, targets, found)

    def shorten_from(self, source: int, found: Array) -> None:
        """``found`` has a distance for every vertex."""
        self.shorten(np.full(len(found), source, np.int64), np.arange(len(found)), found)

    def through(self, source: int, target: int) -> float:
        return _through(self.distances, source, target)

    def lower_bound(self, source: int, target: int) -> float:
        a, b = self.distances[[source, target]][:, self.distances[source] + self.distances[target] < np.inf]
        return float((np.abs(a - b) - (a + b) * _ROUNDING).max(initial=0))

    def legs(self, guard: Guard, source: int, target: int) -> list[Leg]:
        """The route through the best landmark. It may use an edge there and back."""
        best = int(np.argmin(self.distances[source] + self.distances[target]))
        there, back = (self._towards(guard, best, end) for end in (source, target))
        return there + [(b, a, weight) for a, b, weight in reversed(back)]

    def _towards(self, guard: Guard, landmark: int, v: int) -> list[Leg]:
        legs = []
        while (parent := self.parents.item(v, landmark)) != v:
            legs.append((v, parent, self.steps.item(v, landmark)))
            check(guard, v := parent)
        return legs


@compiled_in_place
def _through(distances: Array, source: int, target: int) -> float:
    best = np.inf
    for i in range(distances.shape[1]):
        best = min(best, distances[source, i] + distances[target, i])
    return best


@compiled_in_place
def _shorten(distances: Array, sources: Array, targets: Array, found: Array) -> None:
    for i in range(len(found)):
        found[i] = min(found[i], _through(distances, sources[i], targets[i]))
