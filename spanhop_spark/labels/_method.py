"""Answering from hub labels, with no search."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array, for_these_types
from spanhop_spark.common import per_thread
from spanhop_spark.labels._hub_labels import (
    HubLabels,
    label_distances,
    label_route,
    label_row,
    single_label_distance,
)
from spanhop_spark.search import NO_VERTICES, Method, Routes, whole_search_work

_ARRAYS = HubLabels._fields[:-2]  # The last two fields are numbers.
_BY_LABEL = ("climbs", "offsets", "group_hops", "group_masks")
_LARGEST_EXACT_UNIT = 2**28  # Narrow labels count at most 2^25 units, and a double holds 2^53.


def label_arrays(labels: HubLabels) -> dict[str, Array]:
    """The checksums go by vertex, so the two labels of a directed graph's vertex share a row."""
    arrays = {name: getattr(labels, name) for name in _ARRAYS}
    if labels.sides > 1:
        arrays["offsets"] = np.append(labels.offsets, labels.offsets[-1])
        for name in _BY_LABEL:
            rows, *rest = arrays[name].shape
            arrays[name] = arrays[name].reshape(rows // 2, 2, *rest)
    return {f"label_{name}": array for name, array in arrays.items()}


class ByLabels(Method):
    shares_searches = False
    pairs_to_a_task = 2**14
    has_own_distances = True

    def __init__(self, searches: Method, arrays: dict[str, Array], queries: Mapping[str, Any]) -> None:
        """``searches`` does what the labels would be slower at. ``queries`` is the manifest's entry."""
        super().__init__(searches.space)
        self._searches = searches
        self._to_hubs = per_thread(partial(np.full, self.space.graph.vertices, np.inf))
        graph, fields = self.space.graph, {name: arrays[f"label_{name}"] for name in _ARRAYS}
        for name in _BY_LABEL if graph.is_directed else ():
            vertices, sides, *rest = fields[name].shape
            fields[name] = fields[name].reshape(vertices * sides, *rest)
        labels = HubLabels(**fields, unit=float(queries["labels"]["unit"]), sides=len(graph.sides))
        self._labels = labels

        entries = len(labels.hubs) / max(labels.sides * graph.vertices, 1)
        work_per_target = 10 + entries + 2 * labels.group_hops.shape[1]
        self._most_targets = whole_search_work(graph.forward) / work_per_target
        # Labels add up a route in another order than a search does. If that can round differently, the
        # labels give every answer, so that all queries agree.
        is_whole = labels.distances.dtype != np.float64 and labels.unit.is_integer()
        self.rounds_otherwise = not (is_whole and labels.unit < _LARGEST_EXACT_UNIT)
        if self.rounds_otherwise:
            self._most_targets = np.inf
        self._patience = int(queries["search_work"] / work_per_target)

    def distance(self, source: int, target: int) -> float:
        return self._pair(self._labels, self.space.guard, source, target)

    @cached_property
    def _pair(self) -> Callable[..., float]:
        return for_these_types(single_label_distance, self._labels, self.space.guard, 0, 0)

    def route(self, source: int, target: int) -> Array:
        if self._searches.has_own_distances:  # A hierarchy finds a route sooner than labels can.
            return self._searches.route(source, target)
        if self.distance(source, target) == np.inf:
            return NO_VERTICES
        space = self.space
        vertices = label_route(
            space.graph, self._labels, space.guard, space.frontier(), source, target, self._patience
        )
        return vertices if len(vertices) else self._searches.route(source, target)

    def routes(self, sources: Array, targets: Array) -> Iterator[Routes]:
        if self._searches.has_own_distances:
            return self._searches.routes(sources, targets)
        return super().routes(sources, targets)

    def pairs(self, sources: Array, targets: Array, found: Array) -> None:
        label_distances(self._labels, self.space.guard, sources, targets, found)

    def row(self, source: int, targets: Array, found: Array) -> None:
        if len(targets) > self._most_targets:
            found[:] = self._searches.from_source(source)[targets]
        else:
            label_row(self._labels, self.space.guard, self._to_hubs(), source, targets, found)

    def from_source(self, source: int) -> Array:
        vertices = self.space.graph.vertices
        if vertices > self._most_targets:
            return self._searches.from_source(source)
        found = np.empty(vertices)
        self.row(source, np.arange(vertices), found)
        return found
