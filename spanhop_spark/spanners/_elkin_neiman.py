"""The spanner of exponential shifts with the least stretch.

Elkin and Neiman, "Efficient Algorithms for Constructing Very Sparse Spanners and Emulators", section 2, in
the form of section 2.1.1, where a vertex passes on its best message alone. Appendix A for weights.
"""

from __future__ import annotations

import math

from spanhop_spark.rounds import Graph
from spanhop_spark.spanners._buckets import Buckets, spanner_by_shifts
from spanhop_spark.spanners._outcome import Outcome
from spanhop_spark.spanners._schedule import default_k
from spanhop_spark.spanners._shifts import Shifts

_C = 4  # The paper's c > 3.
_SHARE_OF_THE_RATIO = 0.8  # The buckets' share of epsilon. The rest pays for crossing super-nodes.


def shifts_for(vertices: int, k: int) -> Shifts:
    """Truncating at k is the same as conditioning on claim 3, which costs a factor of c / (c - 1) in size."""
    rate = math.log(_C * max(vertices, 1)) / k
    return Shifts(rate, k, math.exp(rate) * _C / (_C - 1), from_both_ends=False)


def elkin_neiman_spanner(
    graph: Graph, k: int | None, epsilon: float, weight: float | None, seed: int
) -> Outcome:
    """``weight`` is that of every edge, or None if they differ.

    Always: the stretch is at most 2k - 1 (lemma 6), and (2k - 1)(1 + epsilon) with weights. In expectation:
    (4n)^(1/k) n edges (lemma 2), which is n (1 + o(1)) for large k, and with weights that for each class.
    """
    k = k or default_k(graph.vertex_count)
    shifts = shifts_for(graph.vertex_count, k)
    if weight is not None or k == 1:  # With k = 1 every edge is kept.
        return spanner_by_shifts(graph, shifts, None, seed, {"k": k})
    buckets = Buckets.fewest(1 + _SHARE_OF_THE_RATIO * epsilon, shifts, (2 * k - 1) * (1 + epsilon))
    return spanner_by_shifts(graph, shifts, buckets, seed, {"k": k, "epsilon": epsilon})
