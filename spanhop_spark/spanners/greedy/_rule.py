"""The greedy rule on the coordinator: take edges in turn, and keep one only if it has no detour.

The edges come in small batches. All cores look for detours in the spanner as it was before the batch. Those
that have none are then taken in turn, with a short search for a detour over the batch's own edges. A detour
that either search misses costs an edge too many, and never any stretch.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import AnyArray, Array, Records, as_int64, compiled_in_place, real_at, vertex_at
from spanhop_spark.certify import Detours, allowance, full_budget
from spanhop_spark.graph import (
    BACKWARD,
    FORWARD,
    Adjacency,
    Digraph,
    components,
    edges_of,
    joining_edges,
    with_edges,
)
from spanhop_spark.search import PairSearch, is_exhausted, length_between

_WORK_IN_TURN = 2**25  # Shared among n edges' searches, so that in a small graph none is cut short.
_LEAST_BUDGET = 192
_MOST_WAYPOINTS = 16
_NEEDLESS, _NEEDED, _UNDECIDED = 0, 1, 2


class _Growing(NamedTuple):
    """Lists with room for more edges. A search reads the same memory as an ``Adjacency``."""

    starts: Array
    ends: Array
    neighbours: Array
    weights: Array  # Empty if all are equal.

    def adjacency(self, each_weight: float) -> Adjacency:
        weights = AnyArray.repeating(each_weight) if each_weight else AnyArray.of(self.weights)
        starts, ends, neighbours = map(AnyArray.of, self[:3])
        return Adjacency(len(self.starts), starts, ends, neighbours, weights)


def add_needed(spanner: Digraph, batch: Records, stretch: float) -> Digraph:
    """``batch`` has distinct edges, in the order in which they are to be taken: any of weight 0 first."""
    if (is_zero := batch.weight == 0).any() and not spanner.is_directed:
        spanner, batch = _add_zeros(spanner, batch[is_zero]), batch[~is_zero]
    while len(batch):
        # Any waypoint beyond the first must have more edges than a search can afford to scan.
        too_busy = int(np.count_nonzero(spanner.degrees > full_budget(spanner.vertices)))
        detours = Detours.of(spanner, waypoints=min(max(too_busy, 1), _MOST_WAYPOINTS))
        batch = batch[detours.lacking(batch, stretch, threads=None)]
        verdicts = _take_in_turn(detours, batch, stretch)
        spanner = with_edges(spanner, batch[verdicts == _NEEDED])
        batch = batch[verdicts == _UNDECIDED]
    return spanner


def _add_zeros(spanner: Digraph, edges: Records) -> Digraph:
    """Add a forest of the edges of weight 0, since only other such edges can be their detours."""
    groups = components(spanner, heaviest=0.0)
    return with_edges(spanner, edges[joining_edges(groups[edges.src], groups[edges.dst], len(groups))])


def _take_in_turn(detours: Detours, edges: Records, stretch: float) -> Array:
    graph, (near, far) = detours.graph, detours.ends(edges)
    each_weight = graph.each_weight if graph.edge_count else float(edges.weight.max(initial=0))
    each_weight = each_weight if (edges.weight == each_weight).all() else 0.0
    new_ends = [near, far] if graph.is_directed else [np.append(near, far)]
    sides = [
        _with_room(side, ends, not each_weight) for side, ends in zip(graph.sides, new_ends, strict=True)
    ]
    growing, searched = (sides[0], sides[-1]), Digraph.of(*(side.adjacency(each_weight) for side in sides))
    search = PairSearch.of(searched)
    budget = min(max(_WORK_IN_TURN // graph.vertices, _LEAST_BUDGET), full_budget(graph.vertices))
    parts = detours.reach.components.values[near], detours.reach.components.values[far]
    verdicts = np.where(joining_edges(*parts, graph.vertices), _NEEDED, _NEEDLESS)
    allowed = allowance(edges.weight, stretch)
    _offer(growing, search, near, far, edges.weight, allowed, parts[0] != parts[1], budget, verdicts)
    return verdicts


def _with_room(graph: Adjacency, new_ends: Array, is_weighted: bool) -> _Growing:
    """A copy in which a vertex can gain an edge for each time that it is among the ``new_ends``."""
    room = np.bincount(new_ends, minlength=graph.vertices)
    starts, size = graph.starts.values + (np.cumsum(room) - room), graph.half_edges + int(room.sum())
    growing = _Growing(starts, starts.copy(), np.empty(size, np.uint32), np.empty(size if is_weighted else 0))
    _copy_lists(graph, growing)
    return growing


@compiled_in_place
def _copy_lists(graph: Adjacency, growing: _Growing) -> None:
    for v in range(graph.vertices):
        for i in range(*edges_of(graph, v)):
            _insert(growing, v, as_int64(vertex_at(graph.neighbours, i)), real_at(graph.weights, i))


@compiled_in_place
def _insert(growing: _Growing, v: int, u: int, weight: float) -> None:
    """Put the edge into the list of v, after the edges that are no heavier."""
    starts, ends, neighbours, weights = growing
    at = ends[v]
    if len(weights):
        while at > starts[v] and weights[at - 1] > weight:
            neighbours[at], weights[at] = neighbours[at - 1], weights[at - 1]
            at -= 1
        weights[at] = weight
    neighbours[at] = u
    ends[v] += 1


@compiled_in_place
def _offer(
    growing: tuple[_Growing, _Growing],
    search: PairSearch,
    near: Array,
    far: Array,
    weight: Array,
    allowed: Array,
    were_apart: Array,
    budget: int,
    verdicts: Array,
) -> None:
    """Give each edge its verdict in turn. An edge that joins two components comes marked as needed."""
    for i in range(len(near)):
        if verdicts[i] != _NEEDED:
            most = allowed[i]
            if length_between(search, as_int64(near[i]), as_int64(far[i]), most, most, 1, budget) > most:
                # An edge whose ends this batch has connected has not had its full search yet.
                verdicts[i] = _UNDECIDED if were_apart[i] and is_exhausted(search, budget) else _NEEDED
        if verdicts[i] == _NEEDED:
            _insert(growing[FORWARD], as_int64(near[i]), as_int64(far[i]), weight[i])
            _insert(growing[BACKWARD], as_int64(far[i]), as_int64(near[i]), weight[i])
