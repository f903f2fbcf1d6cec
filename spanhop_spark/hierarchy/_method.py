"""A hierarchy in an index: whether it pays, its stored arrays, and the method that answers from them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from spanhop_spark.arrays import AnyArray, Array, compiled_in_place, for_these_types
from spanhop_spark.common import TUNING, for_each, per_thread
from spanhop_spark.errors import option
from spanhop_spark.graph import BACKWARD, FORWARD, Adjacency, IndexArrays, NewIndex, Resources, size_of
from spanhop_spark.hierarchy._cells import has_small_separators
from spanhop_spark.hierarchy._check import check_hierarchy
from spanhop_spark.hierarchy._hierarchy import NO_CEILING, Hierarchy, UpwardSearch, hierarchy_search_work
from spanhop_spark.hierarchy._passes import Passes
from spanhop_spark.hierarchy._sweeps import SWEPT_TOGETHER, nearest_by_sweeps, sums_by_sweeps
from spanhop_spark.hierarchy._tables import Buckets, SearchSpaces, scan_buckets, spaces_of, sweep
from spanhop_spark.hierarchy._top import Router, Top, ceiling_of, cross_the_top, distance_by_climbing
from spanhop_spark.hierarchy._unpacking import routes_by_climbing
from spanhop_spark.search import (
    CELL,
    Bounds,
    Method,
    Routes,
    Summing,
    WayToNearest,
    WayToSum,
    Zeros,
    plain_work,
    seconds_for_nearest,
)
from spanhop_spark.store import HierarchyFacts

_PREFIX = "hierarchy_"
_SWEPT_PER_SEARCHED = 2  # A sweep reads so many edges in the time that a search takes for one.
_CELLS_PER_SEARCH = 500  # Buckets fill so many cells of a matrix in the time of a search for one pair.
_TOP_PER_SEARCHED = 1.3  # The top has so many edges for each one that a search for a pair would scan.
_ROOTS_TO_A_TASK = 64
_SAMPLED_TARGETS = 8
_SWEPT_EDGE = 6e-9  # Seconds.
_MOST_SWEEPS = 4  # For the nearest few.


def may_want_a_hierarchy(index: NewIndex, resources: Resources) -> bool:
    """Beside hub labels it serves routes and centrality, if the labels' order shows that routes are long."""
    labels = index.facts.labels
    if (labels and labels.order != "contraction") or plain_work(index) <= TUNING.work_worth_a_hierarchy:
        return False
    return has_small_separators(index.graph.digraph, resources.zeros)


def with_a_hierarchy(index: NewIndex, passes: Passes, insist: bool) -> NewIndex:
    """Unless the caller ``insist``s, trials must show that it does less work than a plain search."""
    if not (passes.reports and (insist or passes.leave_a_small_core)):
        advice = "" if insist else f"; {option('hierarchy', True)} takes longer, and keeps what it gets"
        return index.with_more({}, why_no_hierarchy=f"too much of the graph is too dense to contract{advice}")
    hierarchy = passes.hierarchy()
    if (work := hierarchy_search_work(hierarchy, index.graph.reach)) >= plain_work(index) and not insist:
        return index.with_more({}, why_no_hierarchy="a search of it was no quicker in trials")
    arrays, core = hierarchy_arrays(hierarchy), passes.core.graph.vertices
    facts = HierarchyFacts(len(passes.reports), hierarchy.lists.half_edges, core, size_of(arrays), work)
    method = index.facts.method if index.facts.labels else "contraction hierarchy"
    return index.with_more(arrays, hierarchy=facts, method=method)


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


def _hierarchy_in(stored: IndexArrays) -> Hierarchy:
    own = {
        name.removeprefix(_PREFIX): array for name, array in stored.arrays.items() if name.startswith(_PREFIX)
    }
    rows, sides = own["offsets"].shape
    offsets = own["offsets"].reshape(-1)[: (rows - 1) * sides + 1]
    return Hierarchy(
        Adjacency.over(offsets, own["neighbours"], own["weights"]),
        remainders=AnyArray.of(own["remainders"]) if "remainders" in own else AnyArray.repeating(0),
        middles=AnyArray.of(own["middles"]),
        ranks=AnyArray.of(own["ranks"]),
        vertices=AnyArray.of(own["vertices"]),
        sides=sides,
        guard=stored.guard,
    )


def by_hierarchy(below: Method) -> Method:
    return ByHierarchy(below.stored) if below.stored.queries.get("hierarchy") else below


class ByHierarchy(Method):
    has_own_distances = True

    def __init__(self, stored: IndexArrays) -> None:
        super().__init__(stored)
        self._facts = HierarchyFacts(**stored.queries["hierarchy"])
        self.hierarchy = hierarchy = _hierarchy_in(stored)
        self._upward = per_thread(partial(UpwardSearch.of, self.graph.vertices))
        self.rounds_otherwise = not hierarchy.is_whole
        search_work = max(self._facts.search_work, 1)
        self._swept_edges = hierarchy.lists.half_edges / hierarchy.sides + self.graph.vertices
        self._searches_per_sweep = self._swept_edges / _SWEPT_PER_SEARCHED / search_work
        self._ceiling = ceiling_of(hierarchy, self._facts.core, top_edges=_TOP_PER_SEARCHED * search_work)

    @cached_property
    def _top(self) -> Top:
        return Top.of(self.hierarchy, self._ceiling)

    def _router(self) -> Router:
        return Router(self.hierarchy, self.reach, self._top, self._upward())

    @property
    def _matrix_ceiling(self) -> int:
        return self._ceiling if self.hierarchy.is_whole else NO_CEILING

    def distance(self, source: int, target: int) -> float:
        return self._pair(self._router(), source, target, False)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(distance_by_climbing, self._router(), 0, 0, False)

    def route(self, source: int, target: int) -> Array:
        return next(self.routes(np.array([source]), np.array([target]))).vertices

    def routes(self, sources: Array, targets: Array) -> Iterator[Routes]:
        sources, targets = (np.require(ends, np.int64, ["C", "W"]) for ends in (sources, targets))
        done = 0
        while done < len(sources):
            # Each batch may be asked for by another thread.
            routes = routes_by_climbing(self._router(), sources[done:], targets[done:])
            yield routes
            done += routes.pairs

    def fill_pairs(self, sources: Array, targets: Array, found: Array, side: int = FORWARD) -> None:
        left = self._answer_runs(side, sources, targets, found, self._searches_per_sweep)
        _pairs(self._router(), sources, targets, left, found)

    def _from_root(self, side: int, root: int, others: Array | slice) -> Array:
        self.stored.check_all()
        by_rank = sweep(self.hierarchy, self._upward(), side, root)
        return by_rank[self.hierarchy.ranks.values[others]]

    def fill_matrix(self, sources: Array, targets: Array, found: Array, threads: int | None) -> None:
        by_buckets = sum(found.shape) / 2 + found.size / _CELLS_PER_SEARCH
        if by_buckets < min(found.shape) * self._searches_per_sweep:
            found[:] = np.inf
            together = self._targets_held_together(targets)
            for first in range(0, len(targets), together):
                columns = slice(first, first + together)
                self._by_buckets(sources, targets[columns], found[:, columns], threads)
            return
        side = FORWARD if len(sources) <= len(targets) else BACKWARD
        roots, others, rows = (sources, targets, found) if side == FORWARD else (targets, sources, found.T)

        def fill(i: int) -> None:
            rows[i] = self._from_root(side, int(roots[i]), others)

        for_each(range(len(roots)), fill, threads, "distances")

    def _targets_held_together(self, targets: Array) -> int:
        if len(targets) <= _SAMPLED_TARGETS:
            return _SAMPLED_TARGETS
        sample = targets[:: len(targets) // _SAMPLED_TARGETS].copy()
        entries = sum(len(each.ranks) for each in self._spaces(BACKWARD, sample))
        return max(TUNING.bucket_entries * len(sample) // entries, 1)

    def _by_buckets(self, sources: Array, targets: Array, found: Array, threads: int | None) -> None:
        parts: dict[int, list[SearchSpaces]] = {}

        def climb_from_targets(first: int) -> None:
            spaces = self._spaces(BACKWARD, targets[first : first + _ROOTS_TO_A_TASK])
            parts[first] = [each._replace(roots=each.roots + np.uint32(first)) for each in spaces]

        def fill_rows(first: int) -> None:
            rows = slice(first, first + _ROOTS_TO_A_TASK)
            block = np.ascontiguousarray(found[rows])
            for spaces in self._spaces(FORWARD, sources[rows]):
                scan_buckets(spaces, buckets, self.hierarchy.is_whole, self._matrix_ceiling, block)
                cross_the_top(self.hierarchy, self._matrix_ceiling, spaces, buckets, block)
            found[rows] = block

        for_each(range(0, len(targets), _ROOTS_TO_A_TASK), climb_from_targets, threads)
        buckets = Buckets.of(list(itertools.chain(*parts.values())))
        for_each(range(0, len(sources), _ROOTS_TO_A_TASK), fill_rows, threads, "distances")

    def _spaces(self, side: int, roots: Array) -> list[SearchSpaces]:
        return list(spaces_of(self.hierarchy, self._upward(), side, roots, self._matrix_ceiling))

    @property
    def seconds_for_a_row(self) -> float:
        return _SWEPT_EDGE * self._swept_edges

    @property
    def seconds_for_a_route(self) -> float:
        return TUNING.seconds_per_searched_edge * self._facts.search_work

    def seconds_for_a_matrix(self, sources: int, targets: int) -> float:
        by_buckets = sources * targets * CELL + (sources + targets) * self.seconds_for_a_route / 2
        return min(self._seconds_by_rows(sources, targets), by_buckets)

    def ways_to_sum(self, roots: Array, radius: float, memory: int) -> list[WayToSum]:
        name, seconds_each = (
            "sweeps of a contraction hierarchy, side by side",
            TUNING.seconds_per_swept_sum * self.graph.vertices,
        )
        return [
            *super().ways_to_sum(roots, radius, memory),
            WayToSum(name, seconds_each, SWEPT_TOGETHER, _sums),
        ]

    def ways_to_nearest(self, count: int) -> list[WayToNearest]:
        ways = super().ways_to_nearest(count)
        if not self._facts.core:  # A sweep would not follow a core's edges.
            seconds = seconds_for_nearest(self.graph.vertices, half_edges=0, count=count)
            ways.append(WayToNearest("one sweep from all targets", seconds, _MOST_SWEEPS, False, _nearest))
        return ways

    def checked(self, folder: Path) -> Method:
        check_hierarchy(folder, self.stored.graph, self.hierarchy, self._facts.core)
        return self


def _sums(method: Method, roots: Array, summing: Summing, zeros: Zeros) -> Array:
    return sums_by_sweeps(_hierarchy_in(method.stored), method.side, roots, summing, zeros)


def _nearest(method: Method, sources: Array, bounds: Bounds, zeros: Zeros) -> tuple[Array, Array]:
    hierarchy = _hierarchy_in(method.stored)
    return nearest_by_sweeps(hierarchy, method.side, bounds, zeros), hierarchy.ranks.values[sources]


@compiled_in_place
def _pairs(router: Router, sources: Array, targets: Array, rows: Array, found: Array) -> None:
    for i in rows:
        found[i] = distance_by_climbing(router, sources[i], targets[i], with_route=False)
