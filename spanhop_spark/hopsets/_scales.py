"""The scales of path lengths for the hopset of stars and cliques (Miller et al., section 5).

Scales lie a factor of n^(1/3) apart, so weights of a polynomial range make O(1) of them. Each has its own
copy of the graph, and all copies are one graph, so that the scales share their rounds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records
from spanhop_spark.rounds import Graph, contract_graph, distinct_values, least_cap

_MOST_AT_ONCE = 8
_WIDER_IDS_BYTES = 8  # Both ends of a half-edge may grow from 32 to 64 bits in the copies.


@dataclass(frozen=True)
class Scales:
    """Copy i is the graph as it looks to paths of ``step ** powers[i]`` and more, of at most ``hops`` edges.

    The vertices are numbered from 0, and each copy's numbers follow those of the copy before.
    """

    powers: list[int]
    vertices: int
    hops: int
    epsilon: float

    @property
    def growth(self) -> int:
        """From one level of a scale's recursion to the next, β grows by this factor."""
        return max(4, round(1 / self.epsilon))

    @property
    def step(self) -> float:
        return max(self.growth, self.vertices ** (1 / 3))

    def copy_of(self, v: Array) -> Array:
        return v // self.vertices

    def identity(self, v: Array) -> Array:
        """A number for each vertex's random choices, whichever scales share its graph."""
        return np.take(self.powers, self.copy_of(v)) * self.vertices + v % self.vertices

    def is_usable(self, e: Records) -> Array:
        return (e.weight <= self.step * self._length(e)) & (e.v != e.u)

    def rounded(self, e: Records) -> Array:
        """Weights rounded up to units. A scale's shortest path has ``hops / epsilon`` units (lemma 5.2).

        Edges so light that no path would notice are contracted (appendix B).
        """
        length = self._length(e)
        units = np.ceil(np.minimum(e.weight, self.step * length) / (self.epsilon * length / self.hops))
        return np.where(e.weight < self.epsilon * length / self.vertices, 0, units)

    def _length(self, e: Records) -> Array:
        exponents = np.clip(np.array(self.powers) * math.log10(self.step), -290, 305 - math.log10(self.step))
        return np.take(10.0**exponents, self.copy_of(e.v))

    def categories(self, graph: Graph) -> list[int]:
        """The powers of ``step`` that the weights lie between."""
        base = math.log(self.step)

        def category(e: Records) -> Array:
            return np.floor(np.log(np.clip(e.weight[e.weight > 0], 1e-280, 1e280)) / base)

        return distinct_values(graph.half_edges, category) or [0]

    def with_paths(self, categories: list[int]) -> list[int]:
        """The scales that can have a path: some edge is neither too light nor too heavy (appendix B)."""
        above = math.ceil(math.log(self.hops, self.step) - 1e-9)
        return sorted({category + i for category in categories for i in range(1, above + 1)})

    def copies(self, graph: Graph) -> Graph:
        count = len(self.powers)
        ids = np.int32 if count * self.vertices < 2**31 else np.int64

        def multiply(e: Records) -> Records:
            first = np.repeat(np.arange(count) * self.vertices, len(e))
            e = e[np.tile(np.arange(len(e)), count)]
            return e.assign(v=(e.v + first).astype(ids), u=(e.u + first).astype(ids))

        half_edges = graph.half_edges.rebalance(count * (graph.half_edges.width + _WIDER_IDS_BYTES)).stored()
        with half_edges.machines.step("copies"):
            copies = half_edges.map(multiply, rows=count * half_edges.rows)
            return contract_graph(copies, ("weight",), graph.reserve)


def scales_at_once(graph: Graph) -> int:
    """The most scales whose copies would fit under half the cap."""
    cap, rows = graph.half_edges.machines.cap, graph.half_edges.rows
    return max(
        count
        for count in range(1, _MOST_AT_ONCE + 1)
        if count == 1 or cap >= 2 * least_cap(count * rows, graph.room)
    )
