"""The random vertices from which a centrality is estimated. Each component has a sample of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, places_in_runs, salt, uniform

_CHECKED = 16  # The number of vertices that measure the error.


@dataclass(frozen=True)
class Sample:
    size: int  # For each component that is larger.
    seed: int
    components: Array  # Each vertex's.
    sizes: Array  # Each vertex's component's.
    roots: Array
    checked: Array  # The vertices that are estimated, and worked out exactly too.

    @classmethod
    def of(cls, components: Array, size: int, seed: int) -> Sample | None:
        """None if no component is larger than the sample."""
        sizes = np.bincount(components)[components]
        if not len(estimated := np.flatnonzero(sizes > size).astype(np.int32)):
            return None
        roots, _ = _first_in_each(estimated, components, uniform(estimated, salt(seed, "samples")), size)
        checked = estimated[np.argsort(uniform(estimated, salt(seed, "checked")))[:_CHECKED]]
        return cls(size, seed, components, sizes, roots, np.sort(checked))

    @property
    def exact(self) -> Array:
        """The vertices of the small components."""
        return np.flatnonzero(self.sizes <= self.size)

    def scales(self) -> Array:
        """For each vertex, how many other vertices each root but itself stands for."""
        others = np.full(len(self.sizes), self.size)
        others[self.roots] = max(self.size - 1, 1)
        return (self.sizes - 1) / others

    def of_values(self, values: Array, zeros: Callable[..., Array]) -> tuple[Array, list[bool]]:
        """Values that few vertices have, with the same expected sums; and which columns are unchanged.

        This is Duffield, Lund and Thorup's priority sampling: a vertex is drawn the more likely the greater
        its value is, and all are drawn if at most ``size`` have one.
        """
        drawn, are_whole = zeros(values.shape, np.float64), []
        for position, column in enumerate(values.T):
            valued = np.flatnonzero((column != 0) & (self.sizes > self.size)).astype(np.int32)
            keys = (1 - uniform(valued, salt(self.seed, "values"))) / np.abs(column[valued])
            chosen, next_keys = _first_in_each(valued, self.components, keys, self.size)
            least = 1 / next_keys[self.components[chosen]]
            drawn[chosen, position] = np.sign(column[chosen]) * np.maximum(np.abs(column[chosen]), least)
            are_whole.append(len(chosen) == len(valued))
        return drawn, are_whole


def _first_in_each(vertices: Array, components: Array, keys: Array, count: int) -> tuple[Array, Array]:
    """Each component's ``count`` vertices with the least keys, in order; and each component's next key."""
    order = np.lexsort((keys, components[vertices]))
    vertices, keys = vertices[order], keys[order]
    places = places_in_runs(components[vertices].astype(np.int64))
    next_keys = np.full(int(components.max()) + 1, np.inf)
    next_keys[components[vertices[places == count]]] = keys[places == count]
    return np.sort(vertices[places < count]), next_keys
