"""The (1 + ε, β)-emulator of an unweighted graph: Elkin and Neiman, sections 3.2.1 and 4.

Its edges are not the input's. Section 4 rounds their weights to speed up its searches; ours need no rounding.
"""

from __future__ import annotations

import math

from spanhop_spark.bellman_ford import squaring, until_few
from spanhop_spark.rounds import Graph, Table
from spanhop_spark.spanners._outcome import Outcome
from spanhop_spark.spanners._superclusters import Joining, default_kappa, most_degree, supercluster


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
