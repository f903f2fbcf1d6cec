"""The hopset of stars and cliques.

Miller, Peng, Vladu and Xu, "Improved Parallel Algorithms for Spanners and Hopsets": algorithm 4, on the
rounded graphs of section 5, with appendices B and C of the long text. Rounded lengths decide the clusters
alone. Stars and cliques get the true distances inside their piece, which are no longer.

The paper's factors of log n, which buy high probability, would leave one level on any real graph, so β grows
by 1 / ε from level to level.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from spanhop_spark.arrays import Array, Records, exponential, match, minima, salt
from spanhop_spark.bellman_ford import Search, explore, with_shortcuts
from spanhop_spark.hopsets._scales import Scales, scales_at_once
from spanhop_spark.hopsets._shortcuts import Additions, Hopset
from spanhop_spark.rounds import (
    Graph,
    Table,
    broadcast_values,
    contract_graph,
    count_by,
    distinct_values,
    places_of,
    resumable,
    with_names,
)

_FINAL_SIZE = 8  # The paper's n_final: a cluster no larger is not split again.


@resumable
@dataclass(frozen=True)
class _State:
    """All vertices go by their numbers."""

    graph: Graph  # With the additions of earlier repetitions.
    names: Table  # v, name: for each number, the vertex's id.
    additions: list[Additions] = field(default_factory=list)
    earlier: int = 0  # How many of the additions are in the graph.
    searches: int = 0
    scales: int = 0
    places: Table | None = None
    repetition: int = 0
    power: int | None = None  # The power of this repetition's last scale.
    is_whole: bool = False  # Whether that scale's first clustering cut no edge.


def mpvx_hopset(graph: Graph, epsilon: float, seed: int, refine: int) -> Hopset:
    """A hopset for each scale of lengths that the weights can make.

    Always: a scale adds at most n star edges and n / 2 clique edges (lemma 4.3), which is O(n) in all for
    weights of a polynomial range (theorem 5.3). The paper's hop bound holds for a pair with probability 1/2,
    and for its own constants, so none is claimed. With ``refine``, each of several repetitions shortens paths
    of n^(1 / (refine + 1)) hops, on coarser roundings (appendix C).
    """
    with graph.half_edges.machines.step("number the vertices"):
        numbered = replace(graph, half_edges=graph.numbered())
        names = numbered.vertices(number="number").select(v="number", name="v").stay()
        half_edges = graph.with_far(numbered.half_edges, "number").select(
            "weight", v="number", u="far_number"
        )
        graph = contract_graph(half_edges, ("weight",), graph.reserve, names)
    return _finish(_State(graph, names), epsilon, seed, refine)


@resumable
def _finish(state: _State, epsilon: float, seed: int, refine: int) -> Hopset:
    n, machines = max(state.graph.vertex_count, 2), state.graph.half_edges.machines
    scales = Scales([], n, math.ceil(n ** (1 / (refine + 1))), epsilon)
    while True:
        categories = scales.categories(state.graph)
        while powers := _powers_left(state, scales.with_paths(categories), categories):
            scales = replace(scales, powers=powers[: scales_at_once(state.graph)])
            label = f"scales {state.scales + 1} to {state.scales + len(scales.powers)}"
            with machines.step(label):
                state = _add_scales(state, scales, categories, (seed, state.repetition))
            if machines.checkpoint_is_due:
                machines.checkpoint(label, _finish, state, epsilon, seed, refine)
        if state.repetition == refine:
            return _in_ids(state, {"growth": scales.growth, "scales": state.scales})
        shortcuts = [each.shortcuts for each in state.additions[state.earlier :]]
        state = replace(
            state,
            graph=with_shortcuts(state.graph, shortcuts, state.graph.reserve),
            earlier=len(state.additions),
            repetition=state.repetition + 1,
            power=None,
            is_whole=False,
        )


def _powers_left(state: _State, powers: list[int], categories: list[int]) -> list[int]:
    """Once a scale is as large as the graph, the next is of use only if heavier edges come into it."""
    if state.power is None:
        return powers
    first = state.power + 1
    if state.is_whole:
        first = min((category for category in categories if category >= first), default=powers[-1] + 1)
    return [power for power in powers if power >= first]


def _in_ids(state: _State, parameters: dict[str, int]) -> Hopset:
    additions = state.additions or [Additions.nothing(state.graph)]
    hopset, names = Hopset.of(state.graph, additions, parameters, len(state.additions)), state.names
    with names.machines.step("restore the ids"):
        return replace(
            hopset,
            edges=with_names(hopset.edges, ("src", "dst"), names),
            parents=with_names(hopset.parents, ("root", "v", "parent"), names),
            places=state.places and with_names(state.places, ("v",), names),
        )


def _add_scales(state: _State, scales: Scales, categories: list[int], step: tuple[int, ...]) -> _State:
    """Algorithm 4, with all calls of one depth at once."""
    graph = scales.copies(state.graph)
    machines, ids = graph.half_edges.machines, state.names.schema.v.dtype
    edges = graph.half_edges.assign(
        lambda e: {"open": scales.is_usable(e), "piece_size": np.zeros(len(e), np.int64)}
    )
    for level in itertools.count():
        with machines.step(f"level {level}"):
            # (2) Cluster each piece.
            graph = _cluster(replace(graph, half_edges=edges), scales, level, salt(*step, level))

            # (3) The first call only recurses. (6) In the others a cluster is large from 1 / ρ of its piece.
            # From the square root too, which keeps a clique smaller than its stars.
            edges = graph.half_edges.assign(lambda e: {"large": _is_large(e, scales.growth**2)})
            if level:
                graph, labels = _stars_and_cliques(replace(graph, half_edges=edges), scales)
                added = _out_of_copies(Additions.among([labels], state.searches + 1), scales, ids)
                searches = state.searches + len(scales.powers)
                state = replace(state, additions=[*state.additions, added], searches=searches)
                edges = graph.half_edges

            # (10) Recurse on the small clusters, (1) until they are tiny.
            edges = graph.with_far(edges, "cluster")
            if not level:
                state, edges = _without_needless_scales(state, edges.stored(), scales, categories)
            edges = edges.refine(_into_pieces).stay()
            left = edges.tally(lambda e: {"open": np.count_nonzero(e.open)})
            machines.run(edges, left)
        if not left["open"]:
            break
    if graph.is_placed and state.places is None:
        places = places_of(graph).where(lambda each: each.v < scales.vertices)
        state = replace(state, places=places.map(lambda each: each.assign(v=each.v.astype(ids))).stored())
    return state


def _without_needless_scales(
    state: _State, edges: Table, scales: Scales, categories: list[int]
) -> tuple[_State, Table]:
    """After the first clustering, close the copies that ``_powers_left`` would have passed over."""
    cut = distinct_values(edges, lambda e: scales.copy_of(e.v[e.open & (e.cluster != e.far_cluster)]))
    is_needed = []
    for copy, power in enumerate(scales.powers):
        is_needed.append(bool(_powers_left(state, [power], categories)))
        state = replace(state, power=power, is_whole=not (is_needed[-1] and copy in cut))

    def close(e: Records) -> dict[str, Array]:
        return {"size": e.size * np.take(is_needed, scales.copy_of(e.v))}

    return replace(state, scales=state.scales + sum(is_needed)), edges.assign(close)


def _out_of_copies(added: Additions, scales: Scales, ids: np.dtype) -> Additions:
    """Each copy's part counts as a search of its own."""

    def originals(records: Records, search: str, *ends: str) -> Records:
        number = getattr(records, search) + scales.copy_of(getattr(records, ends[0])).astype(np.int16)
        vertices = {end: (getattr(records, end) % scales.vertices).astype(ids) for end in ends}
        return records.assign(**{search: number}, **vertices)

    return Additions(
        added.shortcuts.map(lambda each: originals(each, "origin", "src", "dst")),
        added.parents.map(lambda each: originals(each, "search", "root", "v", "parent")),
    )


def _cluster(graph: Graph, scales: Scales, level: int, step: np.uint64) -> Graph:
    """Exponential start time clustering. Half-edges get the ``cluster`` of v, and its ``size``."""
    mean = scales.hops / scales.epsilon / scales.growth**level  # 1 / β, in units.
    limit = 2 * mean * math.log(scales.vertices)
    starts = graph.vertices().assign(
        lambda each: {"distance": limit - exponential(scales.identity(each.v), step, mean, limit)}
    )
    search = Search(nearest=True, radius=limit, length=scales.rounded, over=lambda e: e.open)
    clusters = explore(graph, starts, search)
    labels_with_sizes = broadcast_values(
        count_by(clusters.labels, ("root",)), clusters.copies, {"size": "count"}
    )
    return replace(
        clusters.graph,
        half_edges=clusters.labelled_half_edges(labels_with_sizes, cluster="root", size="size").stored(),
    )


def _is_large(e: Records, rho: int) -> Array:
    return (e.piece_size > 0) & (e.size >= np.maximum(e.piece_size / rho, np.sqrt(e.piece_size)))


def _stars_and_cliques(graph: Graph, scales: Scales) -> tuple[Graph, Table]:
    """(8, 9) The centres of the large clusters explore their pieces."""
    centres = graph.half_edges.map(lambda e: e.select("v")[minima([e.v], where=e.large & (e.v == e.cluster))])
    exploration = explore(graph, centres, Search(over=lambda e: e.open, per_vertex=scales.growth // 2))

    def wanted(labels: Records, e: Records) -> dict[str, Array]:
        e = e[minima([e.v], where=e.large)]
        matches = match([e.v], [labels.v])
        centre = matches.spread(e.cluster)
        return {"wanted": matches.found() & ((centre == labels.root) | (centre == labels.v))}

    return exploration.graph, exploration.labels.assign(wanted, exploration.graph.half_edges)


def _into_pieces(e: Records) -> Records:
    goes_on = ~e.large & (e.size > _FINAL_SIZE)
    pieces = e.assign(
        open=e.open & goes_on & (e.cluster == e.far_cluster), piece_size=np.where(goes_on, e.size, 0)
    )
    return pieces.drop("cluster", "far_cluster", "size", "large")
