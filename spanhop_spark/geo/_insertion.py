"""An index with points inserted as vertices, on which the bulk queries then run as on any other.

The roads that have points become chains of edges. A search goes over that graph, and listed pairs and
matrices still come from the index's own technique.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records, concatenate, look_up, minima, order, run_starts, sums_by_key
from spanhop_spark.geo._roads import NO_ROAD, Roads, part_of
from spanhop_spark.geo._spots import fill_table, journeys, spots_among, spots_on
from spanhop_spark.graph import (
    FORWARD,
    IN_MEMORY,
    UNKNOWN,
    Adjacency,
    EdgeLists,
    IndexArrays,
    Resources,
    digraph_of_chunks,
    places_of_edges_in,
)
from spanhop_spark.query import NumberedIndex
from spanhop_spark.search import BySearch, Zeros


@dataclass(frozen=True)
class Insertion:
    """The new graph is directed, whether or not the index is."""

    arrays: dict[str, Array]  # Of its own index.
    common_weight: float
    spots: Records  # Of the new vertices, in the order of their roads and shares.
    chains: Records  # The new edges: src, dst, and the ``part`` that each is of a ``road``'s ``way``.

    @classmethod
    def of(cls, index: NumberedIndex, roads: Roads, points: Records, zeros: Zeros) -> tuple[Insertion, Array]:
        """Also each point's vertex. Points at one place share it, and a road's end needs no new one."""
        count, graph = len(index.ids), index.stored.graph
        is_inside = (points.road != NO_ROAD) & (points.share > 0) & (points.share < 1)
        inside = points[is_inside]
        inside = inside[order([inside.road, inside.share])]
        inside = inside[run_starts([inside.road, inside.share])]
        numbers = np.where(
            points.road == NO_ROAD, UNKNOWN, roads.ends[points.road, (points.share >= 1).astype(int)]
        )
        numbers[is_inside] = count + look_up(
            [inside.road, inside.share], [points.road[is_inside], points.share[is_inside]]
        )
        spots = spots_on(roads, inside.road, inside.share)
        chains = _chains(spots, count)
        is_split = np.zeros(len(roads.ends) + 1, bool)  # The last entry is that of no road.
        is_split[spots.road] = True

        def kept_edges() -> Iterator[Records]:
            done = 0
            for edges in graph.digraph.forward.half_edge_chunks():
                places = np.arange(done, done := done + len(edges))
                yield edges.assign(place=places)[~is_split[roads.edges[places] // 2]]

        new = digraph_of_chunks(
            count + len(spots),
            lambda: itertools.chain(kept_edges(), [chains]),
            True,
            Resources(IN_MEMORY.memory, zeros),
        )
        arrays = (
            _lists(new.forward).arrays("") | _lists(new.backward).arrays("backward_") | graph.ids.arrays()
        )
        arrays |= {
            name: np.concatenate([each, each[spots.first]]) for name, each in graph.reach.arrays().items()
        }
        arrays["guides"] = np.empty((new.vertices, 0), index.stored.arrays["guides"].dtype)
        for position in range(roads.carried.shape[2]):
            name = f"carried_{position}"
            column = arrays[name] = zeros((new.forward.half_edges,), np.float64)
            for e in kept_edges():
                column[places_of_edges_in(new.forward, e.src, e.dst, e.weight)] = index.stored.arrays[name][
                    e.place
                ]
            values = part_of(roads.carried[chains.road, chains.way, position], chains.part)
            column[places_of_edges_in(new.forward, chains.src, chains.dst, chains.weight)] = values
        return cls(arrays, new.each_weight, spots, chains), numbers

    def __call__(self, index: NumberedIndex) -> NumberedIndex:
        """The index with the points. A point's id is that of the nearer end of its road."""
        queries = {"common_weight": self.common_weight, "carried": index.stored.queries.get("carried")}
        stored = IndexArrays(self.arrays, queries)
        stand_ins = np.where(self.spots.share <= 0.5, self.spots.first, self.spots.last)
        return index.with_points(stored, _WithPoints(stored, index, self.spots), stand_ins)

    def on_the_roads(
        self, index: NumberedIndex, ends: Sequence[Array], loads: Array
    ) -> tuple[list[Array], Array]:
        """The loads of the index's own vertices or edges. A trip counts for the part that it uses."""
        if len(ends) == 1:
            return [ends[0][: len(index.ids)]], loads[: len(index.ids)]
        e, chains = Records(src=np.array(ends[0]), dst=np.array(ends[1]), load=np.array(loads)), self.chains
        rows, road_ends = look_up([e.src, e.dst], [chains.src, chains.dst]), Roads.of(index).ends
        e.src[rows], e.dst[rows] = road_ends[chains.road, chains.way], road_ends[chains.road, 1 - chains.way]
        e.load[rows] *= chains.part
        if not index.method.graph.is_directed:
            e = e.assign(src=np.minimum(e.src, e.dst), dst=np.maximum(e.src, e.dst))
        e = sums_by_key(e[e.src != e.dst], ("src", "dst"))
        return [e.src, e.dst], e.load


def _lists(graph: Adjacency) -> EdgeLists:
    weights = graph.each_weight if graph.weights.is_repeated else graph.weights.values
    return EdgeLists(np.append(0, graph.ends.values), graph.neighbours.values, weights)


def _chains(spots: Records, vertices: int) -> Records:
    """An edge leads to each spot from the one before it on its road, and from the last to the road's end."""
    own = (vertices + np.arange(len(spots))).astype(np.int32)
    is_first, is_last = np.diff(spots.road, prepend=-1) != 0, np.diff(spots.road, append=-1) != 0
    before = np.where(is_first, spots.first, own - 1).astype(np.int32)
    arriving = spots.assign(
        src=before, dst=own, part=spots.share - np.where(is_first, 0, np.roll(spots.share, 1))
    )
    e = concatenate(
        [arriving, spots.assign(src=own, dst=spots.last.astype(np.int32), part=1 - spots.share)[is_last]]
    )
    there = e.select("road", "part", "src", "dst").assign(
        weight=e.part * e.there, way=np.zeros(len(e), np.int64)
    )
    back = e.select("road", "part", src="dst", dst="src").assign(
        weight=e.part * e.back, way=np.ones(len(e), np.int64)
    )
    e = concatenate([there, back])
    e = e[e.weight < np.inf]
    return e[minima([e.src, e.dst], [e.weight])]  # A loop with one spot has two edges to it.


class _WithPoints(BySearch):
    rounds_otherwise = True

    def __init__(self, stored: IndexArrays, index: NumberedIndex, spots: Records) -> None:
        super().__init__(stored)
        self._below, self._roads, self._new_spots, self._count = (
            index.method,
            Roads.of(index),
            spots,
            len(index.ids),
        )
        self.has_own_distances, self.shares_searches = self._below.has_own_distances, False

    def _spots(self, numbers: Array) -> Records:
        return spots_among(numbers, self._count, self._new_spots)

    def distance(self, source: int, target: int) -> float:
        return float(self.distances(np.array([source]), np.array([target]), threads=1)[0])

    def fill_pairs(self, sources: Array, targets: Array, found: Array, side: int = FORWARD) -> None:
        found[:] = journeys(self._below, self._spots(sources), self._spots(targets)).distances

    def fill_matrix(self, sources: Array, targets: Array, found: Array, threads: int | None) -> None:
        if found.size:
            fill_table(self._below, self._spots(sources), self._spots(targets), found, threads)

    def has_sums(self, positions: Sequence[int]) -> bool:
        return self._below.has_sums(positions)

    def sums(self, sources: Array, targets: Array, position: int) -> Array:
        found = journeys(self._below, self._spots(sources), self._spots(targets))
        return found.carried(self._roads, position, self._below.sums(found.exits, found.entries, position))

    def seconds_for_a_matrix(self, sources: int, targets: int) -> float:
        return self._below.seconds_for_a_matrix(2 * sources, 2 * targets)
