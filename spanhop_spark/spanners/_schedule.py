"""The sampling schedule of the contraction spanner, and what it proves (Biswas et al., section 5)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from spanhop_spark.mpc import resumable

# By Markov's inequality a draw adds more than this many times the expected edges with probability 1/4.
EDGE_SLACK = 4


@resumable("contraction iteration", formerly="spanhop_spark.spanners._schedule.Iteration")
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


def exponents(k: int, t: int) -> list[list[int]]:
    """For each epoch, each iteration's x in p = n^(-x/k).

    Epoch i has t iterations with x = (t + 1)^i. The paper takes k to be a power of t + 1; for any
    other k the last epoch is cut short, so that the exponents add up to k - 1 all the same.
    """
    epochs: list[list[int]] = []
    left = k - 1
    while left or not epochs:
        x = (t + 1) ** len(epochs)
        whole = min(t, left // x)
        epochs.append([x] * whole + ([left - whole * x] if whole < t and left > whole * x else []))
        left -= sum(epochs[-1])
    return epochs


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


def stretch_of(iterations: list[int]) -> int:
    """The stretch that the radius recurrence (lemma 5.8) gives for epochs of so many iterations.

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
