"""Any method against the directions of the edges, with no second index."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from spanhop_spark.arrays import Array
from spanhop_spark.graph import BACKWARD, FORWARD
from spanhop_spark.search._method import Leg, Method, Routes, WayToNearest, WayToSum


class Turned(Method):
    """For the source u and the target v, it gives the distance and the route from v to u."""

    side = BACKWARD

    def __init__(self, below: Method) -> None:
        super().__init__(below.stored)
        self._below = below
        self.shares_searches, self.pairs_to_a_task = below.shares_searches, below.pairs_to_a_task
        self.has_own_distances, self.follows_the_edges = below.has_own_distances, below.follows_the_edges
        # A search from u adds up the route from its far end.
        self.rounds_otherwise = below.rounds_otherwise or self.may_have_fractions

    def distance(self, source: int, target: int) -> float:
        return self._below.distance(target, source)

    def route(self, source: int, target: int) -> Array:
        return self._below.route(target, source)

    def routes(self, sources: Array, targets: Array) -> Iterator[Routes]:
        return self._below.routes(targets, sources)

    def has_sums(self, positions: Sequence[int]) -> bool:
        return self._below.has_sums(positions)

    def sums(self, sources: Array, targets: Array, position: int) -> Array:
        return self._below.sums(targets, sources, position)

    def legs(self, source: int, target: int) -> list[Leg] | None:
        return self._below.legs(target, source)

    def fill_pairs(self, sources: Array, targets: Array, found: Array, side: int = FORWARD) -> None:
        self._below.fill_pairs(targets, sources, found, 1 - side)

    def fill_matrix(self, sources: Array, targets: Array, found: Array, threads: int | None) -> None:
        found[:] = self._below.matrix(targets, sources, threads).T

    def from_source(self, source: int) -> Array:
        return self._below.to_target(source)

    def to_target(self, target: int) -> Array:
        return self._below.from_source(target)

    @property
    def seconds_for_a_row(self) -> float:
        return self._below.seconds_for_a_row

    @property
    def seconds_for_a_route(self) -> float:
        return self._below.seconds_for_a_route

    def seconds_for_a_matrix(self, sources: int, targets: int) -> float:
        return self._below.seconds_for_a_matrix(targets, sources)

    def ways_to_sum(self, roots: Array, radius: float, memory: int) -> list[WayToSum]:
        return self._below.ways_to_sum(roots, radius, memory)

    def ways_to_nearest(self, count: int) -> list[WayToNearest]:
        return self._below.ways_to_nearest(count)
