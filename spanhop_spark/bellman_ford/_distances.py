"""Distances from some sources to every vertex."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spanhop_spark.arrays import Array, Records, look_up, match
from spanhop_spark.bellman_ford._network import Network
from spanhop_spark.bellman_ford._pace import Pace
from spanhop_spark.bellman_ford._places import lay_out_by_place
from spanhop_spark.bellman_ford._search import (
    Exploration,
    NeedsPlaces,
    Restart,
    Search,
    explore,
    explore_on,
    network_for,
)
from spanhop_spark.bellman_ford._shortcuts import with_shortcuts
from spanhop_spark.bellman_ford._strays import without_strays
from spanhop_spark.common import TUNING
from spanhop_spark.rounds import CapTooSmall, Graph, OverCap, Table, find_minima, resumable, send_home

# A search moves to more machines to let up to this many sources share their rounds.
_WORTH_ROOM = 32


@resumable
@dataclass(frozen=True)
class Query:
    paths: bool = False
    nearest: bool = False  # Each vertex gets its nearest source alone.
    within: float | None = None  # Farther vertices get no row.
    max_rounds: int | None = None  # For each batch of sources.
    exact_sums: bool = False  # So that a distance does not depend on whether shortcuts were taken.
    epsilon: float | None = None  # The search may stop at distances within 1 + epsilon.


@resumable
@dataclass(frozen=True)
class SourceDistances:
    # source, vertex, distance, and perhaps parent, which is the vertex itself if there is none.
    batches: Sequence[Table] = ()
    converged: bool = True
    rounds: int = 0
    took_shortcuts: bool = False
    stretch: float | None = 1  # The stretch that is proved of every distance.


@resumable
@dataclass(frozen=True)
class _Batch:
    """How far the search from the next sources has come."""

    rounds: int = 0
    size: int = 0
    labels: Table | None = None


@resumable
@dataclass(frozen=True)
class _State:
    graph: Graph
    sources: list[int] | Table  # The sources whose distances are still to be found.
    shortcuts: Table | None  # A hopset's edges that the search has not taken yet.
    results: SourceDistances = field(default_factory=SourceDistances)
    batch: _Batch = field(default_factory=_Batch)


class _NeedsShortcuts(Restart):
    pass


def distances_from(
    graph: Graph, sources: Array | Table, query: Query, shortcuts: Table | None = None
) -> SourceDistances:
    """The distances, which are exact if the search converges, and otherwise upper bounds.

    The sources, which are sorted and distinct, go in batches that fit the machines. For the ``nearest`` they
    all go at once, and may be a table with the column v.

    A hopset's ``shortcuts`` come close to every distance in few rounds, so a search with ``max_rounds`` takes
    them at once. They save an exact search rounds only if it would be long, so that takes them when it shows.
    """
    query = replace(query, exact_sums=shortcuts is not None)
    state = _State(graph, sources if isinstance(sources, Table) else sources.tolist(), shortcuts)
    return _finish(_take_shortcuts(state) if shortcuts and query.max_rounds is not None else state, query)


def vertices_among(graph: Graph, keys: Array) -> Table:
    return graph.vertices().where(lambda each: match([keys], [each.v]).found())


@resumable
def _finish(state: _State, query: Query) -> SourceDistances:
    network = _network(state, query)
    size, may_grow = max(network.roots_at_once, state.batch.size), query.within is not None
    while state.sources:
        try:
            state = _search_batch(replace(state, graph=network.graph), network, query, size)
            # Within a radius, a source reaches only some vertices, so more sources may fit.
            size *= 4 if may_grow else 1
        except Restart as restart:
            batch = _Batch(rounds=state.batch.rounds + restart.rounds)
            state = replace(state, graph=network.graph, batch=batch)
            if isinstance(restart, NeedsPlaces):
                state = replace(state, graph=lay_out_by_place(state.graph))
                network = _network(state, query)
            else:
                state, network = _with_shortcuts_if_they_fit(state, network, query)
            size = network.roots_at_once
        except OverCap:
            if size <= network.roots_at_once:
                raise
            state = replace(state, batch=_Batch())
            size, may_grow = max(size // 4, network.roots_at_once), False
    return state.results


def _take_shortcuts(state: _State) -> _State:
    assert state.shortcuts
    graph = with_shortcuts(state.graph, [state.shortcuts], state.graph.reserve)
    return replace(state, graph=graph, shortcuts=None, results=replace(state.results, took_shortcuts=True))


def _with_shortcuts_if_they_fit(state: _State, network: Network, query: Query) -> tuple[_State, Network]:
    try:
        larger = _take_shortcuts(state)
        return larger, _network(larger, query)
    except CapTooSmall:
        return replace(state, shortcuts=None), network


def _network(state: _State, query: Query) -> Network:
    """A network with room for many sources at once, or for as many as the cap allows."""
    room = 1 if query.nearest or isinstance(state.sources, Table) else min(len(state.sources), _WORTH_ROOM)
    while True:
        try:
            search = replace(_search_for(query), per_vertex=room)
            return network_for(state.graph, search, state.graph.vertices().schema)
        except CapTooSmall:
            if room <= 1:
                raise
            room = max(1, room // 4)


def _search_for(query: Query) -> Search:
    """Only exact distances tell which vertices are within a radius."""
    search = Search(nearest=query.nearest, traced=query.paths or query.exact_sums, needs_parents=query.paths)
    if query.within is None:
        return replace(search, epsilon=query.epsilon)
    return replace(search, radius=query.within)


def _search_batch(state: _State, network: Network, query: Query, most: int) -> _State:
    graph, machines, before = network.graph, network.graph.half_edges.machines, state.batch
    if isinstance(state.sources, Table):
        keys, roots, rest = np.empty(0, np.int64), state.sources, []
    else:
        size = len(state.sources) if query.nearest else before.size or _even_share(len(state.sources), most)
        keys, rest = np.array(state.sources[:size], graph.half_edges.schema.v.dtype), state.sources[size:]
        roots = vertices_among(graph, keys)

    def after_round(labels: Table, pace: Pace) -> None:
        if state.shortcuts and max(pace.rounds_to_go(), pace.rounds / 2) > TUNING.rounds_worth_shortcuts:
            raise _NeedsShortcuts(pace.rounds)
        if machines.checkpoint_is_due:
            batch = _Batch(before.rounds + pace.rounds, len(keys), labels)
            label = f"round {state.results.rounds + batch.rounds} of the search"
            machines.checkpoint(label, _finish, replace(state, batch=batch), query)

    search = replace(_search_for(query), per_vertex=1 if query.nearest else len(keys))
    rounds_left = None if query.max_rounds is None else query.max_rounds - before.rounds
    start = _offered_again(before.labels, query) if before.labels else roots
    exploration = explore_on(network, start, replace(search, rounds=rounds_left), after_round)
    rounds = state.results.rounds + before.rounds + exploration.rounds
    if query.paths and exploration.converged and state.results.took_shortcuts and exploration.leans_on(1):
        # Only inexact sums let a shortcut beat its own path.
        exploration = explore(graph, roots, replace(search, over=lambda e: e.origin == 0, epsilon=None))
    with machines.step("distances"):
        if not exploration.converged and len(graph.split_vertices):
            # The machines of a split vertex may not agree yet.
            best = send_home(graph, _best(exploration.copies.stored(), query))
            exploration = replace(exploration, copies=best)
        if query.nearest and query.paths and exploration.stretch:
            exploration = without_strays(exploration, roots, search)
        rows = _as_rows(exploration, keys, query).stored()
    so_far = state.results
    results = replace(
        so_far,
        batches=[*so_far.batches, rows],
        converged=so_far.converged and exploration.converged,
        rounds=rounds,
        stretch=so_far.stretch and exploration.stretch and max(so_far.stretch, exploration.stretch),
    )
    return _State(graph, rest, state.shortcuts, results)


def _even_share(sources: int, most: int) -> int:
    return math.ceil(sources / math.ceil(sources / most))


def _offered_again(labels: Table, query: Query) -> Table:
    """A checkpoint's labels may come back on other machines, so the best of each is passed on afresh."""
    return _best(labels, query).assign(lambda each: {"fresh": np.ones(len(each), bool)})


def _best(labels: Table, query: Query) -> Table:
    by = tuple(name for name in ("distance", "rest", "root", "hops") if name in labels.schema.names)
    return find_minima(labels, ("v",) if query.nearest else ("v", "root"), by).table()


def _as_rows(exploration: Exploration, sources: Array, query: Query) -> Table:
    def reached(labels: Records) -> Records:
        rows = Records(source=labels.root, vertex=labels.v, distance=labels.distance)
        if not query.paths:
            return rows
        return rows.assign(parent=np.where(labels.origin == 0, labels.parent, labels.v))

    def with_the_unreached(vertices: Records, labels: Records) -> Records:
        """For the ``nearest``, a vertex that no source reaches stands as its own."""
        positions = look_up([vertices.v], [labels.v])
        if query.nearest:
            source, vertex = vertices.v.copy(), vertices.v
        else:
            source, vertex = np.repeat(sources, len(vertices)), np.tile(vertices.v, len(sources))
            positions = positions + np.searchsorted(sources, labels.root) * len(vertices)
        rows = Records(source=source, vertex=vertex, distance=np.full(len(vertex), np.inf))
        rows = rows.assign(parent=vertex.copy()) if query.paths else rows
        for name, column in vars(reached(labels)).items():
            if name != "vertex":
                getattr(rows, name)[positions] = column
        return rows

    if (radius := query.within) is not None:
        return exploration.labels.map(lambda labels: reached(labels[labels.distance <= radius]))
    graph = exploration.graph
    rows = graph.vertex_count * (1 if query.nearest else len(sources))
    return graph.vertices().map(with_the_unreached, exploration.labels, rows=rows)
