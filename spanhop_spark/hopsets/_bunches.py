"""Two ways to find the same bunches.

The bunch of a vertex of A_i holds its pivot, which is the nearest vertex of A_(i+1), and the vertices of A_i
that are nearer than that. Both ways return tables of labels, and mark as ``wanted`` those that become edges
of the hopset.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from spanhop_spark.arrays import Array, Records, concatenate, match, minima, salt, uniform
from spanhop_spark.bellman_ford import (
    Exploration,
    NeedsPlaces,
    Network,
    Rank,
    Search,
    as_labels,
    explore,
    explore_on,
    lay_out_by_place,
    network_for,
    with_shortcuts,
)
from spanhop_spark.common import TUNING
from spanhop_spark.hopsets._shortcuts import as_shortcuts
from spanhop_spark.rounds import Graph, OverCap, Table, resumable, send_home

_FIRST_PASS = 6  # The rounds of the first pass. Each pass may take twice as many as the one before.
_SPARE = 7  # Labels share a machine with offers, and where degrees are low it holds far more vertices.
_BATCHES = 16  # How many batches to aim at.


@dataclass(frozen=True)
class NestedSets:
    rank: Rank
    bunch_sizes: list[float]  # The expected size of a bunch, for each set.


@resumable
@dataclass(frozen=True)
class Passes:
    """How far ``_by_doubling`` has come."""

    graph: Graph  # With the shortcuts of the last pass.
    labels: Table
    count: int


@resumable
@dataclass(frozen=True)
class Sweep:
    """How far ``_directly`` has come."""

    graph: Graph
    level: int  # The set whose roots are being searched from.
    share: float  # The share of that set's roots that is done.
    pivots: Table  # Each vertex's label from its nearest root in a higher set.
    nearest: Table  # As ``pivots``, but counting this set's roots so far.
    labels: list[Table]


@dataclass(frozen=True)
class Bunches:
    graph: Graph  # As it was laid out in the end, perhaps with shortcuts that were of use on the way.
    labels: list[Table]
    passes: int


Save = Callable[[Sweep | Passes], None]


def find_bunches(
    graph: Graph, sets: NestedSets, search: int, progress: Sweep | Passes | None, save: Save
) -> Bunches:
    """``save`` is called now and then with a ``progress`` from which this can go on."""
    if not isinstance(progress, Passes):
        sweep = _directly(graph, sets, progress, save)
        if sweep.level < 0:
            return Bunches(sweep.graph, sweep.labels, passes=1)
        progress = Passes(sweep.graph, _as_roots(sweep.graph, sets), count=0)
    return _by_doubling(progress, sets, search, graph.reserve, save)


def lasting_part(graph: Graph, search: int) -> Graph:
    """For ``with_shortcuts``: the graph without the shortcuts that this search made on its way."""
    return replace(graph, half_edges=graph.half_edges.where(_is_older_than(search)))


def _is_older_than(search: int) -> Callable[[Records], Array]:
    return lambda e: e.origin < search if "origin" in e.names else np.ones(len(e), bool)


def _as_roots(graph: Graph, sets: NestedSets) -> Table:
    return graph.vertices().assign(lambda each: {"rank": sets.rank(each.v)})


def _by_doubling(passes: Passes, sets: NestedSets, search: int, reserve: int, save: Save) -> Bunches:
    """Section 3.1: a few rounds at a time, each time with the hopset of the time before.

    The paper's β is so large that it would let every exploration run to its end. So the passes here are
    short, and go on until one does converge. All sets share the rounds, on as many machines as that takes.
    """
    machines, per_vertex = passes.graph.half_edges.machines, sum(sets.bunch_sizes)
    while True:
        with machines.step(f"pass {passes.count + 1}"):
            short_search = Search(rounds=_FIRST_PASS * 2**passes.count, per_vertex=per_vertex)
            exploration = explore(passes.graph, passes.labels, short_search)
            if exploration.converged and passes.count and exploration.leans_on(search):
                # Only inexact sums let a shortcut beat its own path. Those of the passes are not stored.
                plain_search = Search(over=_is_older_than(search), per_vertex=per_vertex)
                exploration = explore(exploration.graph, _as_roots(exploration.graph, sets), plain_search)
            graph = exploration.graph
            labels = exploration.labels.map(
                lambda each: each.drop("fresh").assign(wanted=_in_bunch(each, sets.rank))
            )
            if exploration.converged:
                return Bunches(graph, [labels], passes.count + 1)
            spare = max(_SPARE * per_vertex * graph.vertex_count * exploration.copies.width, graph.load)
            graph = with_shortcuts(
                lasting_part(graph, search), [as_shortcuts(labels, search)], reserve, spare
            )
        passes = Passes(graph, labels, passes.count + 1)
        save(passes)


def _directly(graph: Graph, sets: NestedSets, sweep: Sweep | None, save: Save) -> Sweep:
    """Section 2.2: set after set from the sparsest, in batches of roots, on few machines.

    This is far quicker where a machine holds a connected region. It gives up if a batch takes many rounds all
    the same, and has otherwise reached the level -1 when it returns.
    """
    search = Search(per_vertex=max(6, sum(sets.bunch_sizes) / _BATCHES))
    graph = sweep.graph if sweep else graph
    while True:
        network = network_for(graph, search, _as_roots(graph, sets).schema)
        sweep = _moved(sweep, network.graph, sets)
        try:
            for sweep in _batches(sweep, network, sets):  # noqa: B020
                first_copies = network.graph.on_first_machines
                save(replace(sweep, pivots=first_copies(sweep.pivots), nearest=first_copies(sweep.nearest)))
            return sweep
        except NeedsPlaces:
            graph = lay_out_by_place(network.graph)


def _moved(sweep: Sweep | None, graph: Graph, sets: NestedSets) -> Sweep:
    """The sweep on the machines of ``graph``, or a new one."""
    nothing = _as_roots(graph, sets).map(lambda each: as_labels(each[:0], traced=True), rows=0)
    if sweep is None:
        return Sweep(graph, len(sets.bunch_sizes) - 1, share=0.0, pivots=nothing, nearest=nothing, labels=[])

    def move(labels: Table) -> Table:
        has_copies = labels.layout is sweep.graph.half_edges.layout
        first_copies = sweep.graph.on_first_machines(labels) if has_copies else labels
        return send_home(graph, first_copies).stored() if labels.rows else nothing

    return replace(sweep, graph=graph, pivots=move(sweep.pivots), nearest=move(sweep.nearest))


def _batches(sweep: Sweep, network: Network, sets: NestedSets) -> Iterator[Sweep]:
    """The sweep after each further batch, until it is complete or a batch does not converge."""
    for i in range(sweep.level, -1, -1):
        width = (network.roots_at_once - 1) / (1.5 * sets.bunch_sizes[i])
        while sweep.level == i:
            try:
                exploration = _batch(network, sweep.pivots, sets.rank, i, sweep.share, sweep.share + width)
            except OverCap:
                if width < 2**-20:
                    raise
                width = min(width, 1 - sweep.share) * 0.6
                continue
            if not exploration.converged:
                return
            labels = [*sweep.labels, _wanted(exploration.labels, sets.rank, of=i, roots=i)]
            nearest = _nearer(sweep.nearest, exploration.copies) if i else sweep.nearest
            sweep = replace(sweep, share=sweep.share + width, nearest=nearest, labels=labels)
            if sweep.share >= 1:
                pivots = network.graph.on_first_machines(sweep.pivots)
                labels = [*labels, _wanted(pivots, sets.rank, of=i, roots=None)]
                sweep = replace(sweep, level=i - 1, share=0.0, pivots=nearest, labels=labels)
            yield sweep


def _batch(network: Network, pivots: Table, rank: Rank, i: int, low: float, high: float) -> Exploration:
    """The pivots are settled, and serve only to bound the new roots."""

    def start(settled: Records, vertices: Records) -> Records:
        share, ranked = uniform(vertices.v, salt("batch")), vertices.assign(rank=rank(vertices.v))
        roots = as_labels(ranked[(ranked.rank == i) & (low <= share) & (share < high)], traced=True)
        return concatenate([roots, settled])

    search = Search(rounds=TUNING.bunch_patience, per_vertex=network.roots_at_once)
    with pivots.machines.step(f"set {i}"):
        return explore_on(network, pivots.map(start, network.graph.vertices()), search)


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
