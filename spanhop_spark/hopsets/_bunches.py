"""Two ways to find the same bunches.

The bunch of a vertex of A_i holds its pivot, which is the nearest vertex of A_(i+1), and the vertices of A_i
that are nearer than that. Both ways return tables of labels, and mark as ``wanted`` those that become edges
of the hopset.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from spanhop_spark.common import Array, Records, concatenate, match, minima, salt, uniform
from spanhop_spark.exploration import (
    Exploration,
    Network,
    Rank,
    Search,
    as_labels,
    explore,
    explore_on,
    network_for,
)
from spanhop_spark.hopsets._shortcuts import as_shortcuts, with_shortcuts
from spanhop_spark.mpc import Graph, OverCap, Table

_FIRST_PASS = 6  # Rounds. Each pass may take twice as many as the one before.
_SPARE = 7  # Labels share a machine with offers, and where degrees are low it holds far more vertices.
_PATIENCE = 32  # Rounds for a batch.
_BATCHES = 16  # To aim at.


@dataclass(frozen=True)
class NestedSets:
    rank: Rank
    bunch_sizes: list[float]  # To expect of each set.


def by_doubling(graph: Graph, sets: NestedSets, search: int) -> tuple[list[Table], int]:
    """Section 3.1: a few rounds at a time, each time with the hopset of the time before. Also, the passes.

    The paper's β is so large that it would let every exploration run to its end. So the passes here are
    short, and go on until one does converge. All sets share the rounds, on as many machines as that takes.
    """
    machines, reserve, per_vertex = graph.half_edges.machines, graph.reserve, sum(sets.bunch_sizes)
    labels = roots = graph.vertices().assign(lambda each: {"rank": sets.rank(each.v)})

    def is_lasting(e: Records) -> Array:
        return e.origin < search if "origin" in e.names else np.ones(len(e), bool)

    for passes in itertools.count(1):
        with machines.step(f"pass {passes}"):
            exploration = explore(
                graph, labels, Search(rounds=_FIRST_PASS * 2 ** (passes - 1), per_vertex=per_vertex)
            )
            if exploration.converged and passes > 1 and exploration.leans_on(search):
                # Only inexact sums let a shortcut beat its own path. Those of the passes are not stored.
                exploration = explore(
                    exploration.graph, roots, Search(over=is_lasting, per_vertex=per_vertex)
                )
            labels = exploration.labels.map(
                lambda each: each.drop("fresh").assign(wanted=_in_bunch(each, sets.rank))
            )
            if exploration.converged:
                break
            spare = max(
                _SPARE * per_vertex * graph.vertex_count * exploration.copies.width, exploration.graph.load
            )
            lasting = exploration.graph.half_edges.where(is_lasting)
            graph = with_shortcuts(lasting, [as_shortcuts(labels, search)], reserve, spare)
    return [labels], passes


def directly(graph: Graph, sets: NestedSets) -> list[Table] | None:
    """Section 2.2: set after set from the sparsest, in batches of roots, on few machines.

    This is far quicker where a machine holds a connected region, as it does when neighbours have close ids.
    It gives up as soon as a batch takes many rounds.
    """
    vertices = graph.vertices().assign(lambda each: {"rank": sets.rank(each.v)})
    room = max(6, sum(sets.bunch_sizes) / _BATCHES)
    network = network_for(graph, Search(per_vertex=room), vertices.schema)
    nearest = network.graph.vertices().map(
        lambda each: as_labels(each.assign(rank=sets.rank(each.v))[:0], True)
    )
    tables = []
    for i, size in reversed(list(enumerate(sets.bunch_sizes))):
        pivots, low, width = nearest, 0.0, (network.roots_at_once - 1) / (1.5 * size)
        tables.append(_wanted(network.graph.on_first_machines(pivots), sets.rank, i, None))
        while low < 1:
            try:
                exploration = _batch(network, pivots, sets.rank, i, low, low + width)
            except OverCap:
                if width < 2**-20:
                    raise
                width = min(width, 1 - low) * 0.6
                continue
            low += width
            if not exploration.converged:
                return None
            tables.append(_wanted(exploration.labels, sets.rank, i, i))
            nearest = _nearer(nearest, exploration.copies) if i else nearest
    return tables


def _batch(network: Network, pivots: Table, rank: Rank, i: int, low: float, high: float) -> Exploration:
    """The pivots are settled, and serve only to bound the new roots."""

    def start(settled: Records, vertices: Records) -> Records:
        share, ranked = uniform(vertices.v, salt("batch")), vertices.assign(rank=rank(vertices.v))
        roots = as_labels(ranked[(ranked.rank == i) & (low <= share) & (share < high)], True)
        return concatenate([roots, settled])

    with pivots.machines.step(f"set {i}"):
        return explore_on(network, pivots.map(start, network.graph.vertices()), Search(rounds=_PATIENCE))


def _nearer(pivots: Table, labels: Table) -> Table:
    """No two ranks tie, since a root does not reach a vertex that a higher one is as near to."""
    both = labels.map(lambda *parts: concatenate(parts), pivots)
    with both.machines.step("pivots"):
        return both.map(lambda each: each[_nearest(each, np.ones(len(each), bool))]).stored()


def _nearest(labels: Records, among: Array) -> Array:
    """For each vertex, the row that is least in (distance, rest, root)."""
    rows = minima([labels.v], [labels.distance], among)
    tied = among & (labels.distance == match([labels.v[rows]], [labels.v]).spread(labels.distance[rows]))
    return minima([labels.v], [labels.rest, labels.root], tied)


def _wanted(labels: Table, rank: Rank, of: int, roots: int | None) -> Table:
    """The labels, or those from roots of one rank. The vertices of the rank ``of`` want theirs."""
    labels = labels if roots is None else labels.where(lambda each: each.rank == roots)
    return labels.assign(lambda each: {"wanted": rank(each.v) == of})


def _in_bunch(labels: Records, rank: Rank) -> Array:
    """B(u), for u in A_i but not in A_(i+1): the roots of its own set, and its pivot."""
    own = rank(labels.v)
    wanted = labels.rank == own
    wanted[_nearest(labels, labels.rank > own)] = True
    return wanted
