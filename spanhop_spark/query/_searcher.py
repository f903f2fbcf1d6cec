"""Every kind of query, in vertex numbers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from spanhop_spark.arrays import Array, compiled, read_only
from spanhop_spark.common import for_each
from spanhop_spark.graph import (
    BACKWARD,
    SUMMING_ERROR,
    Digraph,
    LoadedArrays,
    NumberedGraph,
    check_each,
    weight_between,
)
from spanhop_spark.hierarchy import ByHierarchy, hierarchy_among
from spanhop_spark.labels import ByLabels
from spanhop_spark.query._carried import sums_along
from spanhop_spark.query._landmarks import Landmarks, Leg
from spanhop_spark.query._nearby import search_nearby
from spanhop_spark.search import NO_VERTICES, ByHeap, ByHops, Method, Routes, SearchSpace, routes_in_turn
from spanhop_spark.store import HierarchyFacts

if TYPE_CHECKING:
    import pyarrow as pa


class Searcher:
    """Safe to share between threads: the arrays are only read, and each thread has its own scratch space."""

    def __init__(self, loaded: LoadedArrays, queries: Mapping[str, Any] | None) -> None:
        """``queries`` is the manifest's entry of that name, which an index of format 1 lacks."""
        self.arrays = {name: read_only(array) for name, array in loaded.arrays.items()}
        self.graph = NumberedGraph.among(self.arrays, float(queries["common_weight"]) if queries else 0.0)
        self._space = SearchSpace(self.graph, loaded.guard, loaded.file)
        self.guard, self.check_all = loaded.guard, self._space.check_all
        self.queries, self.landmarks = queries, Landmarks.among(self.arrays)
        self.method: Method = ByHeap(self._space, self.arrays["guides"])
        if queries and queries["common_weight"] and not self.arrays["guides"].shape[1]:
            self.method = ByHops(self._space, queries["search_work"])
        self.hierarchy = hierarchy_among(self.arrays)
        if queries and self.hierarchy:
            self.method = ByHierarchy(self._space, self.hierarchy, HierarchyFacts(**queries["hierarchy"]))
        if queries and queries["labels"]:
            self.method = ByLabels(self.method, self.arrays, queries)
        self.carried: Sequence[str] = (queries or {}).get("carried") or ()
        self.left_out: Sequence[str] = (queries or {}).get("left_out") or ()

    def checked_ids(self, numbers: Array) -> pa.Array:
        check_each(self.guard, numbers)
        return self.graph.ids.take(numbers)

    def distance(self, source: int, target: int) -> float:
        found = self.method.distance(source, target)
        return self.landmarks.shortened(self.guard, source, target, found) if self.landmarks else found

    def legs(self, source: int, target: int) -> list[Leg] | None:
        """The edges of the route; None if there is no route."""
        check_each(self.guard, np.array([source, target]))
        if self.landmarks:
            legs = self.landmarks.legs(self.guard, source, target, self.method.distance(source, target))
            if legs is not None:
                return legs
        if not len(vertices := self.method.route(source, target)):
            return None
        check_each(self.guard, vertices)
        weights = _weights_along(self.graph.digraph, vertices)
        return list(zip(vertices[:-1].tolist(), vertices[1:].tolist(), weights.tolist(), strict=True))

    def routes(self, sources: Array, targets: Array) -> Iterator[Routes]:
        """The route of each pair, as ``legs`` has it, a few at a time."""
        sources, targets = (np.require(ends, np.int64, ["C", "W"]) for ends in (sources, targets))
        if self.landmarks:
            return routes_in_turn(map(self._route_by_legs, sources.tolist(), targets.tolist()))
        return self.method.routes(sources, targets)

    def _route_by_legs(self, source: int, target: int) -> Array:
        legs = self.legs(source, target)
        return NO_VERTICES if legs is None else np.array([source, *(leg[1] for leg in legs)])

    def sums_along(self, routes: Routes, positions: Sequence[int]) -> list[Array]:
        """Each route's sums of the ``carried`` columns at these positions."""
        return sums_along(routes, positions, self.arrays, self.graph.digraph, self.guard) if positions else []

    def distances(self, sources: Array, targets: Array, threads: int | None) -> Array:
        sources, targets = (np.require(ends, np.int64, ["C", "W"]) for ends in (sources, targets))
        found, method, landmarks = np.empty(len(sources)), self.method, self.landmarks

        def answer(rows: slice | Array) -> None:
            us, vs, part = sources[rows], targets[rows], found[rows]
            if by_target:
                method.pairs_by_target(us, vs, part)
            else:
                method.pairs(us, vs, part)
            if landmarks:
                landmarks.shorten(self.guard, us, vs, part)
            found[rows] = part

        by_target = method.shares_searches and _targets_repeat(sources, targets)
        with self._space.expecting(len(found)):
            size = method.pairs_to_a_task
            if method.shares_searches:
                for_each(_rows_by_vertex(targets if by_target else sources, size), answer, threads)
            else:
                for_each(
                    (slice(start, start + size) for start in range(0, len(found), size)), answer, threads
                )
        return found

    def from_source(self, source: int) -> Array:
        found = self.method.from_source(source)
        if self.landmarks:
            self.landmarks.shorten_from(self.guard, source, np.arange(len(found)), found)
        return found

    def to_target(self, target: int) -> Array:
        is_directed = self.graph.digraph.is_directed
        return self._space.search_all(target, BACKWARD) if is_directed else self.from_source(target)

    def matrix(self, sources: Array, targets: Array, threads: int | None) -> Array:
        sources, targets = sources.astype(np.int64), targets.astype(np.int64)
        found, landmarks = np.empty((len(sources), len(targets))), self.landmarks
        with self._space.expecting(found.size):
            self.method.matrix(sources, targets, found, threads)
            if landmarks:
                rows = zip(sources.tolist(), found, strict=True)
                for_each(
                    rows, lambda row: landmarks.shorten_from(self.guard, row[0], targets, row[1]), threads
                )
        return found

    def nearby(
        self, source: int, count: int | None, radius: float = np.inf, among: Array | None = None
    ) -> tuple[Array, Array]:
        """At most ``count`` vertices within the radius, nearest first, and their distances.

        The source itself counts only if it is ``among`` the vertices that are named.
        """
        if among is None or source not in among or count == 0:
            return self._others_nearby(source, count, radius, among)
        others, found = self._others_nearby(source, count and count - 1, radius, among)
        return np.append(source, others), np.append(0.0, found)

    def _others_nearby(
        self, source: int, count: int | None, radius: float, among: Array | None
    ) -> tuple[Array, Array]:
        vertices = self.graph.vertices
        count = vertices if count is None else min(count, vertices)
        among = None if among is None else np.unique(among).astype(np.int64)
        # A search that meets no wanted vertex for long reads more than their labels hold.
        are_few = among is not None and len(among) ** 2 < count * vertices
        if self.landmarks or (are_few and self.method.has_own_distances):
            targets = np.arange(vertices) if among is None else among
            found = self.matrix(np.array([source]), targets, threads=1)[0]
        elif self.method.rounds_otherwise:  # The search goes a little farther, and the method decides.
            targets, _ = search_nearby(self._space, source, count, radius * (1 + SUMMING_ERROR), among)
            found = self.distances(np.full(len(targets), source), targets, threads=1)
        else:
            return search_nearby(self._space, source, count, radius, among)
        rows = np.flatnonzero((found <= radius) & (found < np.inf) & (targets != source))
        rows = rows[np.argsort(found[rows], kind="stable")[:count]]
        return targets[rows], found[rows]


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
