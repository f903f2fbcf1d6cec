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
from dataclasses import dataclass, replace

import numpy as np

from spanhop_spark.common import Array, Records, exponential, match, minima, salt
from spanhop_spark.exploration import Search, explore, with_shortcuts
from spanhop_spark.hopsets._shortcuts import Additions, Hopset
from spanhop_spark.mpc import (
    PLACES,
    Graph,
    Table,
    broadcast_values,
    contract_graph,
    count_by,
    distinct_values,
    resumable,
)

_FINAL_SIZE = 8  # n_final.


@dataclass(frozen=True)
class _Scale:
    """The graph as it looks to paths of about ``length`` with at most ``hops`` edges."""

    length: float
    hops: int
    vertices: int
    epsilon: float
    growth: int

    @property
    def unit(self) -> float:
        return self.epsilon * self.length / self.hops

    def rounded(self, e: Records) -> Array:
        """Up to whole units (lemma 5.2).

        Edges so light that no path would notice are contracted (appendix B).
        """
        is_light = e.weight < self.epsilon * self.length / self.vertices
        return np.where(is_light, 0, np.ceil(np.minimum(e.weight, self.growth * self.length) / self.unit))


@resumable("mpvx hopset state")
@dataclass(frozen=True)
class _State:
    graph: Graph  # With the additions so far.
    additions: list[Additions]
    scales: int = 0
    repetition: int = 0
    categories: list[int] | None = None  # Of the weights, when this repetition began.
    power: int | None = None  # Of its last scale.
    is_whole: bool = False  # Whether that scale's first clustering cut no edge.


def mpvx_hopset(graph: Graph, epsilon: float, seed: int, refine: int) -> Hopset:
    """A hopset for each scale of lengths that the weights can make.

    Always: a scale adds at most n star edges and n / 2 clique edges. The paper's hop bound holds for a pair
    with probability 1/2, and for its own constants, so none is claimed. With ``refine``, each of several
    repetitions shortens paths of n^(1 / (refine + 1)) hops, on coarser roundings (appendix C).
    """
    return _finish(_State(graph, []), epsilon, seed, refine)


@resumable("finish the mpvx hopset")
def _finish(state: _State, epsilon: float, seed: int, refine: int) -> Hopset:
    n, growth = max(state.graph.vertex_count, 2), max(4, round(1 / epsilon))
    machines, hops = state.graph.half_edges.machines, math.ceil(n ** (1 / (refine + 1)))
    while state.repetition <= refine:
        categories = state.categories
        if categories is None:
            categories = sorted(_categories(state.graph, growth))
        # Only a scale that some edge is neither too light nor too heavy for can have a path (appendix B).
        powers = {c + i for c in categories or [0] for i in range(1, math.ceil(math.log(hops, growth)) + 2)}
        for power in sorted(powers):
            is_done = state.power is not None and power <= state.power
            if is_done or (state.is_whole and power not in categories):
                continue
            scale = _Scale(min(max(float(growth) ** power, 1e-290), 1e305 / growth), hops, n, epsilon, growth)
            with machines.step(f"scale {scale.length:.3g}"):
                state = _add_scale(replace(state, categories=categories, power=power), scale, seed)
            if machines.checkpoint_is_due:
                machines.checkpoint(f"scale {scale.length:.3g}", _finish, state, epsilon, seed, refine)
        state = _State(state.graph, state.additions, state.scales, state.repetition + 1)
    additions = state.additions or [Additions.nothing(state.graph)]
    return Hopset.of(state.graph, additions, {"growth": growth, "scales": state.scales}, len(state.additions))


def _add_scale(state: _State, scale: _Scale, seed: int) -> _State:
    step = (seed, state.repetition, state.power)
    graph, added, is_whole = _hopset(state.graph, scale, step, len(state.additions) + 1)
    if added:
        graph = with_shortcuts(graph, [each.shortcuts for each in added], state.graph.reserve)
    return replace(
        state, graph=graph, additions=state.additions + added, scales=state.scales + 1, is_whole=is_whole
    )


def _categories(graph: Graph, growth: int) -> set[int]:
    def category(e: Records) -> Array:
        return np.floor(np.log(np.clip(e.weight[e.weight > 0], 1e-280, 1e280)) / math.log(growth))

    return set(distinct_values(graph.half_edges, category))


def _hopset(
    graph: Graph, scale: _Scale, step: tuple[object, ...], search: int
) -> tuple[Graph, list[Additions], bool]:
    """Algorithm 4, with all calls of one depth at once.

    It returns the graph, which a search may have laid out by place, the additions, and whether the first
    clustering cut no edge.
    """
    machines, heaviest = graph.half_edges.machines, scale.growth * scale.length
    additions: list[Additions] = []
    original = graph
    edges = graph.half_edges.assign(
        lambda e: {"open": (e.weight <= heaviest) & (e.v != e.u), "piece_size": np.zeros(len(e), np.int64)}
    )
    for level in itertools.count():
        with machines.step(f"level {level}"):
            # (2) Cluster each piece.
            graph = _cluster(replace(graph, half_edges=edges), scale, level, salt(*step, level))
            # (3) The first call only recurses. (6) In the others a cluster is large from 1 / ρ of its piece.
            # From the square root too, which keeps a clique smaller than its stars.
            edges = graph.half_edges.assign(lambda e: {"large": _is_large(e, scale.growth**2)})
            if level:
                graph, labels = _stars_and_cliques(replace(graph, half_edges=edges), scale)
                additions.append(Additions.among([labels], search + len(additions)))
                edges = graph.half_edges
            # (10) Recurse on the small clusters, (1) until they are tiny.
            edges = graph.with_far(edges, "cluster")
            cut = edges.where(lambda e: e.cluster != e.far_cluster).tally(_count_open)
            edges = edges.refine(_into_pieces).stay()
            left = edges.tally(_count_open)
            machines.run(cut, edges, left)
        if not level:
            is_whole = not cut["open"]
        if not left["open"]:
            break
    if graph.is_placed and not original.is_placed:
        half_edges = graph.half_edges.select(*original.half_edges.schema.names, *PLACES)
        original = contract_graph(half_edges, ("weight",), original.reserve)
    return original, additions, is_whole


def _cluster(graph: Graph, scale: _Scale, level: int, step: np.uint64) -> Graph:
    """Exponential start time clustering. Half-edges get the ``cluster`` of v, and its ``size``."""
    mean = scale.length / scale.unit / scale.growth**level  # 1 / β
    limit = 2 * mean * math.log(scale.vertices)
    starts = graph.vertices().assign(
        lambda each: {"distance": limit - exponential(each.v, step, mean, limit)}
    )
    search = Search(nearest=True, radius=limit, length=scale.rounded, over=lambda e: e.open)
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


def _stars_and_cliques(graph: Graph, scale: _Scale) -> tuple[Graph, Table]:
    """(8, 9) The centres of the large clusters explore their pieces."""
    centres = graph.half_edges.map(lambda e: e.select("v")[minima([e.v], where=e.large & (e.v == e.cluster))])
    exploration = explore(graph, centres, Search(over=lambda e: e.open, per_vertex=scale.growth // 2))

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


def _count_open(e: Records) -> dict[str, int]:
    return {"open": int(np.count_nonzero(e.open))}
