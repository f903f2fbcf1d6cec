"""The linear-size hopset.

Elkin and Neiman, "Linear-Size Hopsets with Small Hopbound, and Constant-Hopbound Hopsets in RNC". The sets
are those of sections 2.1 and 2.2, and the edges exactly those of section 2, however they are found.
"""

from __future__ import annotations

import math

from spanhop_spark.exploration import sample_ranks, squaring, until_few
from spanhop_spark.hopsets._bunches import NestedSets, by_doubling, directly
from spanhop_spark.hopsets._shortcuts import Additions, Hopset, with_shortcuts
from spanhop_spark.mpc import Graph

FIRST_DEGREE = 4.5  # n^ν. A constant, so the size is linear.
_RHO = 0.28


def elkin_neiman_hopset(graph: Graph, epsilon: float, seed: int, refine: int) -> Hopset:
    """Each vertex of A_i is joined to its nearest in A_(i+1), and to those of A_i that are nearer.

    Always: with k sets, every distance is within 1 + ε in (24k / ε)^(k - 1) hops, for every ε (lemma 1). In
    expectation: a construction adds at most 3 n^(1 + ν) edges, and a vertex relays for O(n^ρ) roots of each
    set. ``refine`` repeats the construction on the graph with its hopset (section 4).
    """
    degrees = degrees_for(graph.vertex_count)
    sizes = [*degrees, max(graph.vertex_count / math.prod(degrees), 1)]
    additions: list[Additions] = []
    passes = 0
    for search in range(1, refine + 2):
        if additions:
            graph = with_shortcuts(graph.half_edges, [additions[-1].shortcuts], graph.reserve)
        sets = NestedSets(sample_ranks(graph, degrees, seed, "hopset", search), sizes)
        labels = directly(graph, sets)
        labels, taken = (labels, 1) if labels else by_doubling(graph, sets, search)
        additions.append(Additions.among(labels, search))
        passes += taken
    return Hopset.of(additions, {"levels": len(sizes)}, passes, (24 * len(sizes) / epsilon) ** len(degrees))


def degrees_for(vertices: int) -> list[float]:
    """1 / p_i, which rises as in section 2.1 until it reaches the n^ρ of section 2.2."""
    return until_few(vertices, squaring(FIRST_DEGREE), max(vertices**_RHO, FIRST_DEGREE))
