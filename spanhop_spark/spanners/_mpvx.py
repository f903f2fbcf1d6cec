"""The spanner of exponential start time clustering.

Miller, Peng, Vladu and Xu, "Improved Parallel Algorithms for Spanners and Hopsets", section 3.
"""

from __future__ import annotations

import math

from spanhop_spark.rounds import Graph
from spanhop_spark.spanners._buckets import Buckets, spanner_by_shifts
from spanhop_spark.spanners._outcome import Outcome
from spanhop_spark.spanners._schedule import default_k
from spanhop_spark.spanners._shifts import Shifts


def mpvx_spanner(graph: Graph, k: int | None, weight: float | None, seed: int) -> Outcome:
    """The clusters' forest, and an edge from each vertex to each cluster beside it (algorithm 2).

    Always: the stretch is at most 8k - 1, and 4 times that with weights (theorem 3.3). In expectation:
    n^(1 + 1/k) edges (corollary 3.1), and with weights O(n^(1 + 2/k)) for each of O(log k) classes.
    """
    k, n = k or default_k(graph.vertex_count), max(graph.vertex_count, 2)
    # With β = ln(n) / 2k, some shift would reach 4k with probability 1/n (lemma 2.1).
    shifts = Shifts(math.log(n) / (2 * k), 4 * k, n ** (1 / k) * n / (n - 1), from_both_ends=True)
    buckets = Buckets.fewest(2, shifts, 4 * shifts.stretch) if weight is None else None
    return spanner_by_shifts(graph, shifts, buckets, seed, {"k": k})
