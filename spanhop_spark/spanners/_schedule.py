"""The sampling schedule of the contraction spanner, and what it proves (Biswas et al., section 5)."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from spanhop_spark.rounds import resumable

# By Markov's inequality a draw adds more than this many times the expected edges with probability 1/4.
EDGE_SLACK = 4

Lengths = tuple[int, ...]  # The iterations in each epoch. The last may have none.


@resumable
@dataclass(frozen=True)
class Iteration:
    probability: float
    cluster_limit: int  # At least the median number of sampled clusters, so half of all draws keep to it.

    def edge_limit(self, super_nodes: int) -> float:
        """A super-node adds 1/p edges in expectation (theorem 4.13)."""
        return EDGE_SLACK * super_nodes / self.probability


def default_k(vertices: int) -> int:
    return max(1, (vertices - 1).bit_length())  # ceil(log2 n): the all-pairs setting of section 7.


def default_t(k: int) -> int:
    return max(1, (k - 1).bit_length())


def best_lengths(k: int, t: int) -> Lengths:
    """The iterations in each epoch, for n^(1 + 1/k) edges an iteration, in no more than the paper takes.

    The paper has t in each epoch, and takes k to be a power of t + 1. For any other k that would prove far
    more stretch than it must. So t settles only how many iterations there are: as many as the best schedule
    has whose epochs have from 1 to t. Of all schedules with so many, this is the one of least stretch.
    """
    iterations, reach = 0, 1
    while reach * (t + 1) < k:
        iterations, reach = iterations + t, reach * (t + 1)
    iterations += math.ceil(k / reach) - 1
    if iterations >= k - 1:
        return (k - 1,)  # Baswana and Sen's: no contraction, and the least stretch of all.
    within_t = _least_stretch(k + 1, iterations, 1, t)
    assert within_t is not None
    return _least_stretch(k + 1, sum(within_t), 0, k) or within_t


@functools.cache
def _least_stretch(reach: int, iterations: int, shortest: int, longest: int) -> Lengths | None:
    """The schedule of least stretch with ``k_of(lengths) + 1 >= reach``. None if the limits allow none."""
    last = max(reach - 2, shortest)
    options: list[Lengths] = [(last,)] if last <= min(iterations, longest) else []
    for first in range(1, min(iterations, longest, reach // 2) + 1):
        left = math.ceil(reach / (first + 1))
        if rest := _least_stretch(left, min(iterations - first, left), shortest, min(longest, left)):
            options.append((first, *rest))
    return min(options, key=lambda each: (stretch_of(each), sum(each) + len(each), len(each)), default=None)


def k_of(lengths: Lengths) -> int:
    """The largest k for which phase 2 adds n^(1 + 1/k) edges at most.

    With X for the last epoch's exponent, there are n^(1 - (X - 1)/k) super-nodes and, after its l iterations,
    n^(1 - (X (l + 1) - 1)/k) clusters. Phase 2 may join each to each.
    """
    return math.prod(length + 1 for length in lengths[:-1]) * (lengths[-1] + 2) - 1


def exponents(lengths: Lengths, vertices: int) -> list[list[float]]:
    """For each epoch, each iteration's x in p = n^(-x/k). It is as large as the super-nodes are few.

    The last iteration after a contraction samples √2 times as many. A super-node adds 1/p edges in it, and
    then half as many as there are clusters in phase 2, so this makes the sum least.
    """
    powers = [
        [float(math.prod(each + 1 for each in lengths[:i]))] * length for i, length in enumerate(lengths)
    ]
    if len(lengths) > 1 and lengths[-1]:
        powers[-1][-1] -= min(k_of(lengths) * math.log(2, max(vertices, 2)), powers[-1][-1]) / 2
    return powers


def schedule(vertices: int, k: int, powers: Sequence[Sequence[float]]) -> list[list[Iteration]]:
    """``powers`` is as ``exponents`` returns it."""
    epochs: list[list[Iteration]] = []
    limit = 2 * vertices
    for epoch in powers:
        epochs.append([])
        for x in epoch:
            probability = max(vertices, 1) ** (-x / k)
            limit = math.ceil(limit * probability)
            epochs[-1].append(Iteration(probability, limit))
    return epochs


def stretch_of(iterations: Sequence[int]) -> int:
    """The stretch that the radius recurrence (lemma 5.8) gives for epochs of these lengths.

    With super-nodes of radius R in clusters of radius r, an edge discarded between a super-node and a
    cluster has a detour of 2R + 1 + 2r edges no heavier than itself, and one inside a cluster has 2r.
    An edge that a contraction discards is covered by the bound of the edge kept in its place. The
    radii only grow, so phase 2 has the largest bound. With t = k it is 2k - 1.
    """
    node_radius = cluster_radius = 0
    for length in iterations:
        node_radius = cluster_radius
        cluster_radius += length * (2 * node_radius + 1)
    return 2 * node_radius + 1 + 2 * cluster_radius


def schedule_that_proves(stretch: float, vertices: int) -> tuple[int, int] | None:
    """The largest useful k that can prove this stretch, and for it the t of fewest rounds. None for k = 1."""
    k = int(min((stretch + 1) // 2, default_k(vertices)))
    if k < 2:
        return None
    return k, next(t for t in range(default_t(k), k + 1) if stretch_of(best_lengths(k, t)) <= stretch)
