"""Hub labels in an index: their stored arrays, and the method that answers from them with no search."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from spanhop_spark.arrays import Array, for_these_types
from spanhop_spark.common import TUNING, for_each, per_thread
from spanhop_spark.graph import FORWARD, IndexArrays, NewIndex, Resources, size_of
from spanhop_spark.labels._hub_labels import HubLabels, label_distances, label_rows, single_label_distance
from spanhop_spark.labels._labelling import LabelBudget, NoLabels, make_labels
from spanhop_spark.labels._sums import LabelSums, fill_sums, sums_for
from spanhop_spark.search import CELL, NO_VERTICES, Method, Routes, WayToNearest, WayToSum, whole_search_work
from spanhop_spark.store import LabelFacts

_ARRAYS = HubLabels._fields[: HubLabels._fields.index("unit")]
_ROWS_TOGETHER = 32  # Of a matrix.
_BY_LABEL = ("climbs", "offsets", "group_hops", "group_masks")
_LARGEST_EXACT_UNIT = 2**28  # Narrow labels count at most 2^25 units, and a double holds 2^53.


def with_labels(index: NewIndex, wanted: bool | None, resources: Resources, budget: LabelBudget) -> NewIndex:
    """True insists on labels, False skips them, and None makes them if they pay and fit the ``budget``."""
    if wanted is False:
        return index.with_more({}, why_no_labels="they were not wanted")
    graph, components = index.graph.digraph, index.graph.reach.components.values
    try:
        labels, order, vertices = make_labels(
            graph, components, index.facts.search_work, resources.memory, None if wanted else budget
        )
    except NoLabels as refusal:
        return replace(index.with_more({}, why_no_labels=str(refusal)), bytes_for_labels=refusal.needed)
    arrays = _label_arrays(labels)
    facts = LabelFacts(order, len(labels.hubs), size_of(arrays), labels.unit)
    return replace(index.with_more(arrays, method="hub labels", labels=facts), hub_vertices=vertices)


def with_label_sums(index: NewIndex, position: int, resources: Resources) -> NewIndex:
    """Add the sums of a carried column to any labels, unless those count hops."""
    graph, facts = index.graph.digraph, index.facts.labels
    if facts is None or index.hub_vertices is None or graph.each_weight:
        return index
    sums = sums_for(
        _labels_in(index.opened()), index.hub_vertices, graph, index.arrays[f"carried_{position}"], resources
    )
    arrays = {
        "label_sums": sums.by_entry,
        "label_climb_sums": sums.by_climb.reshape(index.arrays["label_climbs"].shape),
    }
    return index.with_more(
        arrays, labels=replace(facts, bytes=facts.bytes + size_of(arrays), summed=position)
    )


def _label_arrays(labels: HubLabels) -> dict[str, Array]:
    """The checksums go by vertex, so the two labels of a directed graph's vertex share a row."""
    arrays = {name: getattr(labels, name) for name in _ARRAYS}
    if labels.sides > 1:
        arrays["offsets"] = np.append(labels.offsets, labels.offsets[-1])
        for name in _BY_LABEL:
            rows, *rest = arrays[name].shape
            arrays[name] = arrays[name].reshape(rows // 2, 2, *rest)
    return {f"label_{name}": array for name, array in arrays.items()}


def _labels_in(stored: IndexArrays) -> HubLabels:
    graph, fields = stored.graph.digraph, {name: stored.arrays[f"label_{name}"] for name in _ARRAYS}
    for name in _BY_LABEL if graph.is_directed else ():
        vertices, sides, *rest = fields[name].shape
        fields[name] = fields[name].reshape(vertices * sides, *rest)
    return HubLabels(
        **fields, unit=float(stored.queries["labels"]["unit"]), sides=len(graph.sides), guard=stored.guard
    )


def by_labels(below: Method) -> Method:
    return ByLabels(below) if below.stored.queries.get("labels") else below


class ByLabels(Method):
    shares_searches = False
    pairs_to_a_task = 2**14
    has_own_distances = True

    def __init__(self, below: Method) -> None:
        """The method ``below`` does what labels would be slower at."""
        super().__init__(below.stored)
        self._below, self._labels = below, _labels_in(self.stored)
        self._slots = per_thread(partial(np.zeros, self.graph.vertices, np.uint32))
        graph, labels = self.graph, self._labels

        entries = len(labels.hubs) / max(labels.sides * graph.vertices, 1)
        work_per_target = 10 + entries + 2 * labels.group_hops.shape[1]
        self._most_targets = whole_search_work(graph.forward) / work_per_target
        # Labels add up a route in another order than a search does. If that can round differently, the
        # labels give every answer, so that all queries agree.
        is_whole = labels.distances.dtype != np.float64 and labels.unit.is_integer()
        self.rounds_otherwise = not (is_whole and labels.unit < _LARGEST_EXACT_UNIT)
        if self.rounds_otherwise:
            self._most_targets = np.inf

    def distance(self, source: int, target: int) -> float:
        return self._pair(self._labels, source, target)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(single_label_distance, self._labels, 0, 0)

    def route(self, source: int, target: int) -> Array:
        return self._below.route(source, target) if self.distance(source, target) < np.inf else NO_VERTICES

    def routes(self, sources: Array, targets: Array) -> Iterator[Routes]:
        return self._below.routes(sources, targets)

    def has_sums(self, positions: Sequence[int]) -> bool:
        return set(positions) <= {self.stored.queries["labels"].get("summed")}

    def sums(self, sources: Array, targets: Array, position: int) -> Array:
        sums = LabelSums(self.stored.arrays["label_sums"], self.stored.arrays["label_climb_sums"].reshape(-1))
        fill_sums(
            self._labels,
            sums,
            sources.astype(np.int64),
            targets.astype(np.int64),
            found := np.empty(len(sources)),
        )
        return found

    def fill_pairs(self, sources: Array, targets: Array, found: Array, side: int = FORWARD) -> None:
        label_distances(self._labels, sources, targets, found)

    def fill_matrix(self, sources: Array, targets: Array, found: Array, threads: int | None) -> None:
        def fill(first: int) -> None:
            rows = slice(first, first + _ROWS_TOGETHER)
            if len(sources[rows]) == 1 and len(targets) > self._most_targets:
                found[first] = self._below.from_source(int(sources[first]))[targets]
            else:
                label_rows(self._labels, self._slots(), sources[rows], targets, found[rows])

        for_each(range(0, len(sources), _ROWS_TOGETHER), fill, threads, "distances")

    def from_source(self, source: int) -> Array:
        if self.graph.vertices > self._most_targets:
            return self._below.from_source(source)
        return self.matrix(np.array([source]), np.arange(self.graph.vertices), threads=1)[0]

    @property
    def seconds_for_a_row(self) -> float:
        return self._below.seconds_for_a_row

    @property
    def seconds_for_a_route(self) -> float:
        return self._below.seconds_for_a_route

    def seconds_for_a_matrix(self, sources: int, targets: int) -> float:
        return sources * (TUNING.seconds_per_call + min(self.seconds_for_a_row, targets * CELL))

    def ways_to_sum(self, roots: Array, radius: float, memory: int) -> list[WayToSum]:
        return self._below.ways_to_sum(roots, radius, memory)

    def ways_to_nearest(self, count: int) -> list[WayToNearest]:
        return self._below.ways_to_nearest(count)

    def checked(self, folder: Path) -> Method:
        self._below.checked(folder)
        return self
