"""Answering from a contraction hierarchy."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from spanhop_spark.common import AnyArray, Array, compiled_in_place, for_these_types
from spanhop_spark.index._method import NO_VERTICES, Method, SearchSpace
from spanhop_spark.paths import (
    BACKWARD,
    FORWARD,
    Adjacency,
    Buckets,
    Climbs,
    Guard,
    Hierarchy,
    Reach,
    Spaces,
    check,
    for_each,
    may_reach,
    meet_at_the_top,
    ranks_on_the_way,
    scan_buckets,
    spaces_of,
    sweep,
    unpacked,
)

_PREFIX = "hierarchy_"
_SWEPT_PER_SEARCHED = 2  # A sweep reads so many edges in the time that a search takes for one.
_CELLS_PER_SEARCH = 500  # Buckets fill so many cells of a matrix in the time of a search for one pair.
_ROOTS_TO_A_TASK = 128
_SEARCH_WORK_HELD = 2**25  # The targets whose buckets are held together have about so much, as pairs.


def hierarchy_arrays(hierarchy: Hierarchy) -> dict[str, Array]:
    """The checksums go by vertex, so the offsets of a rank's two lists share a row."""
    lists, sides = hierarchy.lists, hierarchy.sides
    starts = lists.starts.values
    arrays = {
        "ranks": hierarchy.ranks.values,
        "vertices": hierarchy.vertices.values,
        "offsets": np.append(starts, np.full(sides, lists.half_edges, starts.dtype)).reshape(-1, sides),
        "neighbours": lists.neighbours.values,
        "weights": lists.weights.values,
        "middles": hierarchy.middles.values,
    }
    if not hierarchy.is_whole:
        arrays["remainders"] = hierarchy.remainders.values
    return {_PREFIX + name: array for name, array in arrays.items()}


def hierarchy_among(arrays: Mapping[str, Array]) -> Hierarchy | None:
    own = {name.removeprefix(_PREFIX): array for name, array in arrays.items() if name.startswith(_PREFIX)}
    if not own:
        return None
    rows, sides = own["offsets"].shape
    return Hierarchy(
        Adjacency.over(
            own["offsets"].reshape(-1)[: (rows - 1) * sides + 1], own["neighbours"], own["weights"]
        ),
        remainders=AnyArray.of(own["remainders"]) if "remainders" in own else AnyArray.repeating(0),
        middles=AnyArray.of(own["middles"]),
        ranks=AnyArray.of(own["ranks"]),
        vertices=AnyArray.of(own["vertices"]),
        sides=sides,
    )


class ByHierarchy(Method):
    has_own_distances = True

    def __init__(self, space: SearchSpace, hierarchy: Hierarchy, search_work: float) -> None:
        """A search of the hierarchy for one pair scans ``search_work`` edges."""
        super().__init__(space)
        self.hierarchy, self._arguments = hierarchy, (hierarchy, space.guard, space.reach)
        self._local = threading.local()
        self.rounds_otherwise = not hierarchy.is_whole
        swept = hierarchy.lists.half_edges / hierarchy.sides + space.graph.vertices
        self._searches_per_sweep = swept / _SWEPT_PER_SEARCHED / max(search_work, 1)
        self._most_targets = max(int(_SEARCH_WORK_HELD / max(search_work, 1)), 1)

    def _climbs(self) -> Climbs:
        try:
            return self._local.climbs
        except AttributeError:
            self._local.climbs = Climbs.of(self.space.graph.vertices)
            return self._local.climbs

    def distance(self, source: int, target: int) -> float:
        return self._pair(*self._arguments, self._climbs(), source, target)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(_pair, *self._arguments, self._climbs(), 0, 0)

    def route(self, source: int, target: int) -> Array:
        if self.distance(source, target) == np.inf:
            return NO_VERTICES
        return unpacked(self.hierarchy, self.space.guard, ranks_on_the_way(self._climbs()))

    def pairs(self, sources: Array, targets: Array, found: Array) -> None:
        left = self._answer_runs(FORWARD, sources, targets, found, self._searches_per_sweep)
        _pairs(*self._arguments, self._climbs(), sources, targets, left, found)

    def pairs_by_target(self, sources: Array, targets: Array, found: Array) -> None:
        left = self._answer_runs(BACKWARD, sources, targets, found, self._searches_per_sweep)
        _pairs(*self._arguments, self._climbs(), sources, targets, left, found)

    def _from_root(self, side: int, root: int, others: Array | slice) -> Array:
        space = self.space
        space.check_all()
        by_rank = sweep(self.hierarchy, space.guard, self._climbs(), side, root)
        return by_rank[self.hierarchy.ranks.values[others]]

    def matrix(self, sources: Array, targets: Array, found: Array, threads: int | None) -> None:
        by_buckets = sum(found.shape) / 2 + found.size / _CELLS_PER_SEARCH
        if by_buckets < min(found.shape) * self._searches_per_sweep:
            found[:] = np.inf
            for first in range(0, len(targets), self._most_targets):
                columns = slice(first, first + self._most_targets)
                self._by_buckets(sources, targets[columns], found[:, columns], threads)
            return
        side = FORWARD if len(sources) <= len(targets) else BACKWARD
        roots, others, rows = (sources, targets, found) if side == FORWARD else (targets, sources, found.T)

        def fill(i: int) -> None:
            rows[i] = self._from_root(side, int(roots[i]), others)

        for_each(range(len(roots)), fill, threads)

    def _by_buckets(self, sources: Array, targets: Array, found: Array, threads: int | None) -> None:
        parts: dict[int, list[Spaces]] = {}

        def climb_from_targets(first: int) -> None:
            spaces = self._spaces(BACKWARD, targets[first : first + _ROOTS_TO_A_TASK])
            parts[first] = [each._replace(roots=each.roots + np.uint32(first)) for each in spaces]

        def fill_rows(first: int) -> None:
            rows = slice(first, first + _ROOTS_TO_A_TASK)
            block = np.ascontiguousarray(found[rows])
            for spaces in self._spaces(FORWARD, sources[rows]):
                scan_buckets(spaces, buckets, self.hierarchy.is_whole, block)
            found[rows] = block

        for_each(range(0, len(targets), _ROOTS_TO_A_TASK), climb_from_targets, threads)
        buckets = Buckets.of(list(itertools.chain(*parts.values())))
        for_each(range(0, len(sources), _ROOTS_TO_A_TASK), fill_rows, threads)

    def _spaces(self, side: int, roots: Array) -> list[Spaces]:
        return list(spaces_of(self.hierarchy, self.space.guard, self._climbs(), side, roots))


@compiled_in_place
def _pair(
    hierarchy: Hierarchy, guard: Guard, reach: Reach, climbs: Climbs, source: int, target: int
) -> float:
    check(guard, source)
    check(guard, target)
    if not may_reach(reach, source, target):
        return np.inf
    return meet_at_the_top(hierarchy, guard, climbs, source, target)


@compiled_in_place
def _pairs(
    hierarchy: Hierarchy,
    guard: Guard,
    reach: Reach,
    climbs: Climbs,
    sources: Array,
    targets: Array,
    rows: Array,
    found: Array,
) -> None:
    for i in rows:
        found[i] = _pair(hierarchy, guard, reach, climbs, sources[i], targets[i])
