"""The (1 + ε, β)-spanner and the emulator of an unweighted graph: Elkin and Neiman, sections 3.2 and 4.

Section 4 rounds their weights for its searches; ours do not need that.
"""

from __future__ import annotations

import math

import numpy as np

from spanhop_spark.arrays import Records
from spanhop_spark.bellman_ford import paths_to_roots, squaring, until_few
from spanhop_spark.rounds import Graph, Table
from spanhop_spark.spanners._outcome import Outcome
from spanhop_spark.spanners._superclusters import Joining, default_kappa, most_degree, supercluster


def near_additive_spanner(graph: Graph, k: int | None, epsilon: float, weight: float, seed: int) -> Outcome:
    """Centres are joined by shortest paths. k is the paper's κ, and ``weight`` that of every edge.

    Always: a distance d becomes at most (1 + ε) d + β. In expectation: O(n^(1 + 1/k)) pairs are joined, by
    paths of at most δ_i edges (theorem 3).
    """
    n = max(graph.vertex_count, 1)
    k = k or default_kappa(n)
    a = math.log2(math.log2(k)) if k >= 16 else 2
    degrees = until_few(n, lambda i: math.ceil(n ** ((2**i - 1) / (a * k) + 1 / k)), most_degree(n))
    joining = Joining(_paths, by_paths=True)
    return supercluster(graph, degrees, joining, weight, seed, {"k": k, "epsilon": epsilon})


def _paths(labels: Table) -> Table:
    return paths_to_roots(labels).map(
        lambda steps: Records(v=steps.v, u=steps.parent, hops=np.ones(len(steps)))
    )


def emulator(graph: Graph, k: int | None, epsilon: float, weight: float, seed: int) -> Outcome:
    """Centres are joined by virtual edges that weigh their distance. k is the paper's κ.

    Always: a distance d stays at least d, and becomes at most (1 + ε) d + β. In expectation: O(n^(1 + 1/k))
    edges (theorem 4).
    """
    n = max(graph.vertex_count, 1)
    k = k or default_kappa(n)
    degrees = until_few(n, squaring(math.ceil(n ** (1 / k))), most_degree(n))
    joining = Joining(_virtual, by_paths=False)
    return supercluster(graph, degrees, joining, weight, seed, {"k": k, "epsilon": epsilon})


def _virtual(labels: Table) -> Table:
    wanted = labels.where(lambda each: each.wanted & (each.v != each.root))
    return wanted.select("v", u="root", hops="distance")
