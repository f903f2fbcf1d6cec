"""Baswana-Sen twice, with one contraction between.

Biswas et al., section 3, which prints sqrt(n) for sqrt(k). With the steps of section 5 it takes weights.
"""

from __future__ import annotations

import math

from spanhop_spark.rounds import AnyGraph
from spanhop_spark.spanners._contraction import Plan, follow
from spanhop_spark.spanners._outcome import Outcome
from spanhop_spark.spanners._schedule import default_k, schedule


def two_phase_spanner(graph: AnyGraph, k: int | None, seed: int) -> Outcome:
    """A spanner in 2t - 1 iterations, for t = ceil(sqrt k).

    Always: the stretch is below 4t^2 + 2t, which is O(k) (theorem 3.4), and each iteration adds
    O(n^(1 + 1/k)) edges (theorem 3.1).
    """
    k = k or default_k(graph.vertex_count)
    t = math.isqrt(k - 1) + 1
    # The first phase leaves N = n^(1 - t/k) clusters. The second is a (2t - 1)-spanner of those.
    first = [1.0] * min(t, k - 1)
    epochs = [first, [(k - t) / t] * (t - 1)] if k > t + 1 else [first]
    return follow(graph, Plan(schedule(graph.vertex_count, k, epochs), seed, {"k": k, "t": t}))
