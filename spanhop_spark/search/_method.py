"""What the ways of answering a query have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.common import for_each, per_thread
from spanhop_spark.graph import BLOCK, FORWARD, Guard, MappedFile, NumberedGraph, check_each
from spanhop_spark.search._frontier import Frontier
from spanhop_spark.search._routes import Routes, routes_in_turn
from spanhop_spark.search._whole_graph import search_whole_graph

NO_VERTICES = np.empty(0, np.int64)
_FEW_TARGETS = 4  # With this many sources for each target, a matrix is searched from its targets.


class SearchSpace:
    """The graph, with scratch space for each thread that searches it."""

    def __init__(self, graph: NumberedGraph, guard: Guard, file: MappedFile | None) -> None:
        self.graph, self.reach = graph.digraph, graph.reach
        self.guard, self._file = guard, file
        self.frontier = per_thread(partial(Frontier.of, self.graph.vertices))

    def check_all(self) -> None:
        if not self.guard.passed.all():
            with self._file.reading_ahead() if self._file else nullcontext():
                check_each(self.guard, np.flatnonzero(~self.guard.passed) * BLOCK)

    def search_all(self, root: int, side: int = FORWARD) -> Array:
        """The distance from the root to every vertex; or on the backward side, from every vertex to it."""
        self.check_all()
        found = np.empty(self.graph.vertices)
        search_whole_graph(self.graph[side], np.array([root]), found)
        return found

    def expecting(self, pairs: int) -> AbstractContextManager[None]:
        """Let the system read ahead, if there are so many pairs that they touch most of the file."""
        if self._file and self._file.is_mostly_read_by(pairs):
            return self._file.reading_ahead()
        return nullcontext()


class Method(ABC):
    """Exact distances in the index's graph. Each call tests the checksums of its sources and targets."""

    shares_searches = True  # Whether pairs with one source are quicker if they are consecutive.
    pairs_to_a_task = 256  # A thread takes about this many pairs of a batch at a time.
    has_own_distances = False  # Whether it answers from stored distances, and not from the edges alone.
    rounds_otherwise = False  # Whether its sums can round to less than those of a search from the source.

    def __init__(self, space: SearchSpace) -> None:
        self.space = space

    @abstractmethod
    def distance(self, source: int, target: int) -> float: ...

    @abstractmethod
    def route(self, source: int, target: int) -> Array:
        """The vertices of a shortest route; none if there is no route."""

    def routes(self, sources: Array, targets: Array) -> Iterator[Routes]:
        """The ``route`` of each pair, a few at a time."""
        return routes_in_turn(map(self.route, sources.tolist(), targets.tolist()))

    @abstractmethod
    def pairs(self, sources: Array, targets: Array, found: Array) -> None:
        """Fill in the distance of each pair."""

    def pairs_by_target(self, sources: Array, targets: Array, found: Array) -> None:
        """As ``pairs``, for pairs that are consecutive if they have one target."""
        self.pairs(sources, targets, found)

    def row(self, source: int, targets: Array, found: Array) -> None:
        """Fill in the distance from one source to each target."""
        self.pairs(np.full(len(targets), source, np.int64), targets, found)

    def matrix(self, sources: Array, targets: Array, found: Array, threads: int | None) -> None:
        """Fill in a row for each source."""

        def fill_column(j: int) -> None:
            column = np.empty(len(sources))
            self.pairs_by_target(sources, np.full(len(sources), targets[j]), column)
            found[:, j] = column

        if self.shares_searches and _FEW_TARGETS * len(targets) < len(sources):
            for_each(range(len(targets)), fill_column, threads)
        else:
            for_each(range(len(sources)), lambda i: self.row(int(sources[i]), targets, found[i]), threads)

    def from_source(self, source: int) -> Array:
        """The distance to every vertex."""
        return self._from_root(FORWARD, source, slice(None))

    def _from_root(self, side: int, root: int, others: Array | slice) -> Array:
        """By way of all vertices: the distances to the others, or on the backward side from them."""
        return self.space.search_all(root, side)[others]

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
