"""Bulk queries as jobs. Those that find pairs give rows of (source, vertex, distance), in numbers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records, places_in_runs
from spanhop_spark.common import TUNING
from spanhop_spark.graph import FORWARD, SUMMING_ERROR, check_each, scratch_zeros
from spanhop_spark.search import UNLIMITED, BallSearch, Bounds, Method, WayToNearest, rows_of_finds

SECONDS_FOR_A_PART = 0.2


@dataclass(frozen=True)
class Job(ABC):
    """A plan depends on the index and the query alone, so every engine gives the same rows."""

    name: str  # In words, for the summary.
    seconds: float  # An estimate, for one core.
    rows: int  # An estimate too, unless the job says otherwise.

    @property
    @abstractmethod
    def parts(self) -> int: ...

    @abstractmethod
    def run(self, method: Method, part: int) -> Iterator[Records]:
        """The rows of one part, a few at a time, on one thread."""


def cuts_for(items: int, step: int) -> Array:
    """Where parts of ``step`` items start, and where the last one ends."""
    return np.append(np.arange(0, items, max(step, 1)), items)


@dataclass(frozen=True)
class PairJob(Job):
    roots: Array  # The sources, or on the backward side the targets. The rows of each are consecutive.
    cuts: Array  # Where each part starts among the roots, and where the last one ends.
    side: int
    seconds_for_a_tree: float  # The time of a search from a root to the other ends of all its rows.

    @property
    def parts(self) -> int:
        return len(self.cuts) - 1

    def seconds_for_routes(self, method: Method) -> float:
        return min(self.rows * method.seconds_for_a_route, self._seconds_for_trees)

    def prefers_trees(self, method: Method) -> bool:
        """Whether the routes of each root are quicker to find in one search than pair by pair."""
        return self._seconds_for_trees <= self.rows * method.seconds_for_a_route

    @property
    def _seconds_for_trees(self) -> float:
        return len(self.roots) * self.seconds_for_a_tree

    def run(self, method: Method, part: int) -> Iterator[Records]:
        return self.rows_and_finds(method, part)[0]

    @abstractmethod
    def rows_and_finds(self, method: Method, part: int) -> tuple[Iterator[Records], Array | None]:
        """The rows, and any finds that have their routes."""

    def _roots_of(self, part: int) -> Array:
        return self.roots[self.cuts[part] : self.cuts[part + 1]]

    def _as_pairs(self, found: Records) -> Records:
        """The job's rows, from a search's rows (root, vertex, distance)."""
        source, target = ("root", "vertex") if self.side == FORWARD else ("vertex", "root")
        return found.select(source=source, vertex=target, distance="distance")


@dataclass(frozen=True)
class Matrix(PairJob):
    """The index's own answer for every pair. With ``bounds``, only the pairs within them get a row."""

    others: Array  # The other set.
    columns: int  # How many of the others are taken together. For the nearest few, all are.
    bounds: Bounds | None

    def rows_and_finds(self, method: Method, part: int) -> tuple[Iterator[Records], None]:
        return self._rows(method, self._roots_of(part)), None

    def _rows(self, method: Method, roots: Array) -> Iterator[Records]:
        for first in range(0, len(self.others), self.columns):
            others = self.others[first : first + self.columns]
            if self.side == FORWARD:
                found = method.matrix(roots, others, threads=1)
            else:
                found = method.matrix(others, roots, threads=1).T
            step = max(TUNING.result_rows_at_a_time // len(others), 1)
            for row in range(0, len(roots), step):
                rows = self._within_bounds(roots[row : row + step], others, found[row : row + step])
                yield from self._as_pairs(rows).chunks(TUNING.result_rows_at_a_time)

    def _within_bounds(self, roots: Array, others: Array, found: Array) -> Records:
        rows = Records(
            root=np.repeat(roots, len(others)), vertex=np.tile(others, len(roots)), distance=found.ravel()
        )
        if self.bounds is None:
            return rows
        radius, count = self.bounds.radius, self.bounds.nearest
        is_kept = (found <= radius) & (found < np.inf)
        if count == UNLIMITED:
            return rows[is_kept.ravel()]
        rows = rows[(is_kept & (found <= np.partition(found, count - 1)[:, count - 1 : count])).ravel()]
        rows = rows[np.lexsort((rows.distance, rows.root))]
        return rows[places_in_runs(rows.root) < count]


@dataclass(frozen=True)
class Search(PairJob):
    """A ball around each root, unless there is a ``way`` to the nearest targets of all sources at once."""

    bounds: Bounds
    way: WayToNearest | None = None

    def rows_and_finds(self, method: Method, part: int) -> tuple[Iterator[Records], Array | None]:
        check_each(method.guard, roots := self._roots_of(part).astype(np.int64))
        bounds = self._searched_bounds(method)
        if self.way is None:
            balls = BallSearch(method.graph[self.side], method.guard).around(roots, bounds)
            return self._rows(method, balls), None
        method.stored.check_all()
        finds, places = self.way.run(method, roots, bounds, scratch_zeros)
        return self._rows(
            method, rows_of_finds(roots, places, finds)
        ), finds if self.way.leaves_routes else None

    def seconds_for_routes(self, method: Method) -> float:
        return 0.0 if self.way and self.way.leaves_routes else super().seconds_for_routes(method)

    def _searched_bounds(self, method: Method) -> Bounds:
        """A sum of fractions depends on its order. So at the radius, the index's own distance decides."""
        if self._may_round_otherwise(method):
            return self.bounds._replace(radius=self.bounds.radius * (1 + SUMMING_ERROR))
        return self.bounds

    def _may_round_otherwise(self, method: Method) -> bool:
        sums_backward = self.side != FORWARD or self.way is not None
        return method.rounds_otherwise or (method.may_have_fractions and sums_backward)

    def _rows(self, method: Method, batches: Iterator[Records]) -> Iterator[Records]:
        radius, may_differ = self.bounds.radius, self._may_round_otherwise(method)
        for found in batches:
            rows = self._as_pairs(found)
            if not method.follows_the_edges:  # The search has only found which pairs have a route.
                rows = rows.assign(distance=method.distances(rows.source, rows.vertex, threads=1))
            if may_differ and len(near := np.flatnonzero(rows.distance > radius * (1 - SUMMING_ERROR))):
                rows.distance[near] = method.distances(rows.source[near], rows.vertex[near], threads=1)
                rows = rows[rows.distance <= radius]
            yield from rows.chunks(TUNING.result_rows_at_a_time)
