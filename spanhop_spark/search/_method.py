"""What every technique offers. Pairs, matrices, routes, the nearest few and centrality use no more.

Its costs are seconds for one core. They come from counts, so that a query always gets the same plan.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, compiled
from spanhop_spark.common import TUNING, for_each, per_thread
from spanhop_spark.graph import (
    BACKWARD,
    FORWARD,
    SUMMING_ERROR,
    Digraph,
    IndexArrays,
    check_each,
    weight_between,
)
from spanhop_spark.search._balls import BallSearch, Bounds
from spanhop_spark.search._nearest import find_nearest, seconds_for_nearest
from spanhop_spark.search._sums import Summing, add_root, no_sums, sums_by_hops
from spanhop_spark.search._whole_graph import search_whole_graph, seconds_to_search

Leg = tuple[int, int, float]  # An edge of a route, and its weight.
Zeros = Callable[..., Array]
NO_VERTICES = np.empty(0, np.int64)
CELL = 1e-7  # Seconds for one cell of a matrix, from stored distances.
_COPIED_CELL = 5e-9
_ADDING = 1e-8  # For a vertex, to add one root's distance to its sums.
_FEW_TARGETS = 4  # With this many sources for each target, a matrix is searched from its targets.


class Routes(NamedTuple):
    """Consecutive pairs' routes. Route i is ``vertices[offsets[i]:offsets[i + 1]]``, empty if none exists."""

    offsets: Array
    vertices: Array

    @property
    def pairs(self) -> int:
        return len(self.offsets) - 1


def routes_in_turn(each: Iterable[Array]) -> Iterator[Routes]:
    """Put single routes together."""
    held, offsets = list[Array](), [0]
    for route in each:
        if offsets[-1] >= TUNING.route_vertices_at_a_time:
            yield Routes(np.array(offsets), np.concatenate(held))
            held, offsets = [], [0]
        held.append(route)
        offsets.append(offsets[-1] + len(route))
    if held:
        yield Routes(np.array(offsets), np.concatenate(held))


def joined(batches: Iterable[Routes]) -> Routes:
    parts = list(batches)
    sizes = np.concatenate([[0], *(np.diff(each.offsets) for each in parts)])
    return Routes(np.cumsum(sizes), np.concatenate([NO_VERTICES, *(each.vertices for each in parts)]))


class WayToSum(NamedTuple):
    """A way to every vertex's sums over some roots."""

    name: str
    seconds_each: float  # For a root.
    together: int  # Roots to a search.
    run: Callable[[Method, Array, Summing, Zeros], Array]  # It takes the roots.


class WayToNearest(NamedTuple):
    """A way to the nearest few targets of all vertices at once."""

    name: str
    seconds: float
    most_parts: int  # Each part repeats the work, and shares out only the rows and routes.
    leaves_routes: bool  # Whether its finds make a ``Forest``.
    run: Callable[[Method, Array, Bounds, Zeros], tuple[Array, Array]]  # The finds, and each source's row.


class Method(ABC):
    """Distances in vertex numbers. Each call tests the checksums of its sources and targets.

    A technique gives the three abstract methods, and overrides what else it does better. Threads may share
    one: the arrays are only read, and each thread has its own scratch space.
    """

    side = FORWARD  # Which of the stored lists have the edges that leave a vertex of its ``graph``.
    shares_searches = True  # Whether pairs with one source are quicker if they are consecutive.
    pairs_to_a_task = 256  # A thread takes about this many pairs of a batch at a time.
    has_own_distances = False  # Whether it answers from stored distances, and not from the edges alone.
    rounds_otherwise = False  # Whether its sums can round to less than those of a search from the source.
    follows_the_edges = True  # Whether a search of the index's edges gives the same distances.

    def __init__(self, stored: IndexArrays) -> None:
        self.stored, self.guard = stored, stored.guard
        sides = stored.graph.digraph
        self.graph, self.reach = Digraph(sides[self.side], sides[1 - self.side]), stored.graph.reach
        self._balls = per_thread(partial(BallSearch, self.graph.forward, self.guard))

    @abstractmethod
    def distance(self, source: int, target: int) -> float: ...

    @abstractmethod
    def route(self, source: int, target: int) -> Array:
        """The vertices of a shortest route; none if there is no route."""

    @abstractmethod
    def fill_pairs(self, sources: Array, targets: Array, found: Array, side: int = FORWARD) -> None:
        """Pairs with one source are consecutive, or on the backward side those with one target."""

    def routes(self, sources: Array, targets: Array) -> Iterator[Routes]:
        """The ``route`` of each pair, a few at a time."""
        return routes_in_turn(map(self.route, sources.tolist(), targets.tolist()))

    def has_sums(self, positions: Sequence[int]) -> bool:
        """Whether ``sums`` serves the carried columns at these positions, so that they need no routes."""
        return not positions

    def sums(self, sources: Array, targets: Array, position: int) -> Array:
        """A carried column's sum over a shortest route of each pair; NaN where there is none."""
        raise NotImplementedError

    def legs(self, source: int, target: int) -> list[Leg] | None:
        """The edges of the route; None if there is no route."""
        if not len(vertices := self.route(source, target)):
            return None
        check_each(self.guard, vertices)
        weights = _weights_along(self.graph, vertices)
        return list(zip(vertices[:-1].tolist(), vertices[1:].tolist(), weights.tolist(), strict=True))

    def lower_bound(self, source: int, target: int) -> float:
        """What the stored distances prove of the distance in the input, beyond the index's stretch."""
        return 0.0

    def distances(self, sources: Array, targets: Array, threads: int | None) -> Array:
        sources, targets = (np.require(ends, np.int64, ["C", "W"]) for ends in (sources, targets))
        found, size = np.empty(len(sources)), self.pairs_to_a_task
        side = BACKWARD if self.shares_searches and _targets_repeat(sources, targets) else FORWARD

        def answer(rows: slice | Array) -> None:
            self.fill_pairs(sources[rows], targets[rows], part := found[rows], side)
            found[rows] = part

        with self.stored.expecting(len(found)):
            if self.shares_searches:
                for_each(_rows_by_vertex((sources, targets)[side], size), answer, threads, "distances")
            else:
                parts = (slice(first, first + size) for first in range(0, len(found), size))
                for_each(parts, answer, threads, "distances")
        return found

    def matrix(self, sources: Array, targets: Array, threads: int | None) -> Array:
        found = np.empty((len(sources), len(targets)))
        with self.stored.expecting(found.size):
            self.fill_matrix(sources.astype(np.int64), targets.astype(np.int64), found, threads)
        return found

    def fill_matrix(self, sources: Array, targets: Array, found: Array, threads: int | None) -> None:
        def fill_column(j: int) -> None:
            column = np.empty(len(sources))
            self.fill_pairs(sources, np.full(len(sources), targets[j]), column, BACKWARD)
            found[:, j] = column

        def fill_row(i: int) -> None:
            self.fill_pairs(np.full(len(targets), sources[i]), targets, found[i])

        if self.shares_searches and _FEW_TARGETS * len(targets) < len(sources):
            for_each(range(len(targets)), fill_column, threads, "distances")
        else:
            for_each(range(len(sources)), fill_row, threads, "distances")

    def from_source(self, source: int) -> Array:
        """The distance to every vertex."""
        return self._from_root(FORWARD, source, slice(None))

    def to_target(self, target: int) -> Array:
        """The distance from every vertex."""
        if self.graph.is_directed:
            return self._from_root(BACKWARD, target, slice(None))
        return self.from_source(target)

    def _from_root(self, side: int, root: int, others: Array | slice) -> Array:
        """By way of all vertices: the distances to the others, or on the backward side from them."""
        self.stored.check_all()
        search_whole_graph(self.graph[side], np.array([root]), found := np.empty(self.graph.vertices))
        return found[others]

    def _answer_runs(self, side: int, sources: Array, targets: Array, found: Array, least: float) -> Array:
        """Answer by ``_from_root`` where ``least`` consecutive pairs or more have one end on this side.

        Return the rows that are left.
        """
        roots, others = (sources, targets) if side == FORWARD else (targets, sources)
        starts = np.flatnonzero(np.diff(roots, prepend=-1, append=-1))
        is_left = np.ones(len(found), bool)
        for run in np.flatnonzero(np.diff(starts) >= max(least, 2)).tolist():
            rows = slice(starts[run], starts[run + 1])
            found[rows], is_left[rows] = self._from_root(side, int(roots[rows.start]), others[rows]), False
        return np.flatnonzero(is_left)

    def nearby(
        self, source: int, count: int | None, radius: float = np.inf, among: Array | None = None
    ) -> tuple[Array, Array]:
        """At most ``count`` vertices within the radius, nearest first, and their distances.

        The source itself counts only if it is ``among`` the vertices that are named.
        """
        count = self.graph.vertices if count is None else min(count, self.graph.vertices)
        among = None if among is None else np.unique(among).astype(np.int64)
        # A search that meets no wanted vertex for long reads more than their stored distances are.
        are_few = among is not None and len(among) ** 2 < count * self.graph.vertices
        if not self.follows_the_edges or (are_few and self.has_own_distances):
            targets = np.arange(self.graph.vertices) if among is None else among
            found = self.matrix(np.array([source]), targets, threads=1)[0]
        elif self.rounds_otherwise:  # The search goes a little farther, and the method decides.
            targets, _ = self._ball(source, count, radius * (1 + SUMMING_ERROR), among)
            found = self.distances(np.full(len(targets), source), targets, threads=1)
        else:
            targets, found = self._ball(source, count, radius, among)
        rows = np.flatnonzero(
            (found <= radius) & (found < np.inf) & ((targets != source) | (among is not None))
        )
        rows = rows[np.lexsort((targets[rows], found[rows]))[:count]]
        return targets[rows], found[rows]

    def _ball(self, source: int, count: int, radius: float, among: Array | None) -> tuple[Array, Array]:
        bounds = Bounds(radius=radius, nearest=count + 1)
        if among is not None:  # The search ends once it has all that it can reach.
            check_each(self.guard, np.append(among, source))
            wanted = np.zeros(self.graph.vertices, bool)
            ends = np.full(len(among), source), among
            wanted[in_reach := among[self.reach.may_join(ends[self.side], ends[1 - self.side])]] = True
            bounds = Bounds(wanted, radius, nearest=min(count, len(in_reach)))
        if not bounds.nearest:
            return NO_VERTICES, np.empty(0)
        ball = next(self._balls().around(np.array([source]), bounds))
        return ball.vertex.astype(np.int64), ball.distance

    @property
    def may_have_fractions(self) -> bool:
        """Whether the order in which a route's weights are added can matter, as far as their type tells."""
        weights = self.graph.forward.weights
        return weights.values.dtype.kind == "f" and not weights.is_repeated

    @property
    def seconds_for_a_search(self) -> float:
        """Of the whole graph, from one vertex."""
        return seconds_to_search(self.graph.forward)

    @property
    def seconds_for_a_row(self) -> float:
        """All distances from one source."""
        return self.seconds_for_a_search

    @property
    def _seconds_for_a_pair(self) -> float:
        return TUNING.seconds_per_searched_edge * (
            self.stored.queries.get("search_work") or self.graph.forward.half_edges / 2
        )

    @property
    def seconds_for_a_route(self) -> float:
        return TUNING.seconds_per_call + self._seconds_for_a_pair

    def seconds_for_a_matrix(self, sources: int, targets: int) -> float:
        return min(self._seconds_by_rows(sources, targets), sources * targets * self._seconds_for_a_pair)

    def _seconds_by_rows(self, sources: int, targets: int) -> float:
        return min(sources, targets) * self.seconds_for_a_row + sources * targets * _COPIED_CELL

    def ways_to_sum(self, roots: Array, radius: float, memory: int) -> list[WayToSum]:
        """The first way asks for the method's own distances. A way may keep ``memory`` bytes in one array."""
        graph = self.graph
        seconds_each = self.seconds_for_a_row + _ADDING * graph.vertices
        ways = [WayToSum("searches of the whole graph, one by one", seconds_each, 1, _sums_one_by_one)]
        if graph.each_weight:
            words = min(
                max(memory // (24 * graph.vertices), 1), TUNING.most_words_of_bits, math.ceil(len(roots) / 64)
            )
            # A vertex is on as many levels as it has different distances to the roots.
            rows = map(self.to_target, {int(roots[0]), int(roots[-1])})
            farthest = min(max(row.max(where=row < np.inf, initial=0) for row in rows), radius)
            levels = min(farthest / graph.each_weight + 1, 64 * words)
            seconds_each = (
                TUNING.seconds_per_level * levels * (graph.forward.half_edges + 4 * graph.vertices) / 64
            )
            by_bits = partial(_sums_by_bits, words)
            ways.append(
                WayToSum("breadth-first searches, side by side as bits", seconds_each, 64 * words, by_bits)
            )
        return ways

    def ways_to_nearest(self, count: int) -> list[WayToNearest]:
        seconds = seconds_for_nearest(self.graph.vertices, self.graph.forward.half_edges, count)
        return [WayToNearest("one search from all targets", seconds, 1, True, _nearest_by_one_search)]

    def checked(self, folder: Path) -> Method:
        """For ``verify``: check the technique's own arrays, and return what answers by the index's edges."""
        return self


def _sums_one_by_one(method: Method, roots: Array, summing: Summing, _: Zeros) -> Array:
    sums = no_sums(method.graph.vertices, summing.values)
    for root in roots.tolist():
        add_root(sums, root, method.to_target(root), summing)
    return sums


def _sums_by_bits(words: int, method: Method, roots: Array, summing: Summing, _: Zeros) -> Array:
    return sums_by_hops(method.graph, roots, summing, words)


def _nearest_by_one_search(
    method: Method, sources: Array, bounds: Bounds, zeros: Zeros
) -> tuple[Array, Array]:
    return find_nearest(method.graph, bounds, zeros), sources


def _targets_repeat(sources: Array, targets: Array) -> bool:
    return len(sources) > 64 and 4 * len(np.unique(targets[:4096])) < len(np.unique(sources[:4096]))


def _rows_by_vertex(ends: Array, size: int) -> list[Array]:
    """The rows in parts of about this size. Those with the same end are consecutive in one part."""
    rows = np.argsort(ends)
    return np.split(rows, np.unique(np.searchsorted(ends[rows], ends[rows[::size]]))[1:])


@compiled
def _weights_along(graph: Digraph, vertices: Array) -> Array:
    weights = np.empty(len(vertices) - 1)
    for step in range(len(weights)):
        weights[step] = weight_between(graph, vertices[step], vertices[step + 1])
    return weights
