"""The linear-size hopset.

Elkin and Neiman, "Linear-Size Hopsets with Small Hopbound, and Constant-Hopbound Hopsets in RNC". The sets
are those of sections 2.1 and 2.2, and the edges exactly those of section 2, however they are found.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from spanhop_spark.bellman_ford import sample_ranks, squaring, until_few, with_shortcuts
from spanhop_spark.hopsets._bunches import NestedSets, Passes, Sweep, find_bunches, lasting_part
from spanhop_spark.hopsets._shortcuts import Additions, Hopset
from spanhop_spark.rounds import Graph, resumable

FIRST_DEGREE = 4.5  # n^ν. A constant, so the size is linear.
_RHO = 0.28
_FEWEST_SETS = 3  # With two, every vertex would relay for n^(2/3) roots.


@resumable
@dataclass(frozen=True)
class _State:
    graph: Graph  # With the additions so far.
    additions: list[Additions]
    passes: int
    progress: Sweep | Passes | None = None  # How far the search under way has come.


def elkin_neiman_hopset(graph: Graph, epsilon: float, seed: int, refine: int) -> Hopset:
    """Each vertex of A_i is joined to its nearest in A_(i+1), and to those of A_i that are nearer.

    Always: with k sets, every distance is within 1 + ε in (24k / ε)^(k - 1) hops, for every ε (lemma 1).
    In expectation: a construction adds at most 3 n^(1 + ν) edges, and a vertex relays for O(n^ρ) roots of
    each set.

    ``refine`` repeats the construction on the graph with its hopset, to lower the hop bound (section 4). The
    paper's recursion only wins back what its inexact searches lost. Ours are exact, so each repetition takes
    one set fewer instead, which divides the bound by 24k / ε and more.
    """
    return _finish(_State(graph, [], passes=0), epsilon, seed, refine)


@resumable
def _finish(state: _State, epsilon: float, seed: int, refine: int) -> Hopset:
    graph, machines = state.graph, state.graph.half_edges.machines

    def save(progress: Sweep | Passes) -> None:
        if machines.checkpoint_is_due:
            label = f"round {len(machines.rounds)}"
            machines.checkpoint(label, _finish, replace(state, progress=progress), epsilon, seed, refine)

    for search in range(len(state.additions) + 1, refine + 2):
        degrees = degrees_for(graph.vertex_count, fewer=search - 1)
        sizes = [*degrees, max(graph.vertex_count / math.prod(degrees), 1)]
        sets = NestedSets(sample_ranks(state.graph, degrees, seed, "hopset", search), sizes)
        bunches = find_bunches(state.graph, sets, search, state.progress, save)
        addition, graph = Additions.among(bunches.labels, search), bunches.graph
        if search <= refine:
            graph = with_shortcuts(lasting_part(graph, search), [addition.shortcuts], state.graph.reserve)
        state = _State(graph, [*state.additions, addition], state.passes + bunches.passes)
    levels = len(degrees_for(graph.vertex_count, fewer=refine)) + 1
    proven_hops = (24 * levels / epsilon) ** (levels - 1)
    return Hopset.of(graph, state.additions, {"levels": levels}, state.passes, proven_hops)


def degrees_for(vertices: int, fewer: int = 0) -> list[float]:
    """1 / p_i, which rises as in section 2.1 until it reaches the n^ρ of section 2.2.

    To do with ``fewer`` sets takes a larger ν and ρ. With ρ = 2ν, the first two sets add as many edges each.
    """
    linear = until_few(vertices, squaring(FIRST_DEGREE), max(vertices**_RHO, FIRST_DEGREE))
    steps = max(len(linear) - fewer, _FEWEST_SETS - 1)
    if steps >= len(linear):
        return linear
    first = vertices ** (1 / (2 * steps + 1))
    return [first, *[first**2] * (steps - 1)]
