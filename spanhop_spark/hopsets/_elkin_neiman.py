"""The linear-size hopset.

Elkin and Neiman, "Linear-Size Hopsets with Small Hopbound, and Constant-Hopbound Hopsets in RNC". The sets
are those of sections 2.1 and 2.2. They are explored as in section 3.1: a few rounds at a time, each time with
the hopset of the time before, which at least doubles the reach. The paper's β is so large that it would
allow every exploration to run to its end, so the passes here are short, and go on until one does converge.
The bunches are then exactly those of section 2.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from spanhop_spark._compiled import Array
from spanhop_spark.hopsets._shortcuts import Found, Hopset, as_shortcuts, with_shortcuts
from spanhop_spark.mpc._exploration import Search, explore
from spanhop_spark.mpc._graph import Graph
from spanhop_spark.mpc._grouping import minima
from spanhop_spark.mpc._hashing import salt
from spanhop_spark.mpc._levels import Rank, ranks_for, squaring, until_few
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._table import Table

FIRST_DEGREE = 4.5  # n^ν. A constant, so the size is linear.
_RHO = 0.28
_ROUNDS_IN_A_PASS = 8


def elkin_neiman_hopset(graph: Graph, epsilon: float, seed: int, refine: int) -> Hopset:
    """A hopset for every ε at once.

    Always: with k sets, every distance is within 1 + ε in (24k / ε)^(k - 1) hops (lemma 1). In expectation:
    each construction adds at most 3 n^(1 + ν) edges, and a vertex relays for O(n^ρ) roots of each set.
    ``refine`` repeats the construction on the graph with its hopset (section 4).
    """
    degrees = degrees_for(graph.vertex_count)
    found: list[Found] = []
    passes = 0
    for search in range(1, refine + 2):
        if found:
            graph = with_shortcuts(graph.half_edges, found[-1].shortcuts, graph.room)
        graph, labels, taken = _bunches(
            graph, degrees, ranks_for(degrees, salt(seed, "hopset", search)), search
        )
        found.append(Found.among(labels, search))
        passes += taken
    sets = len(degrees) + 1
    return Hopset.of(found, {"levels": sets}, passes, (24 * sets / epsilon) ** (sets - 1))


def degrees_for(vertices: int) -> list[float]:
    """1 / p_i, which rises as in section 2.1 until it reaches the n^ρ of section 2.2."""
    return until_few(vertices, squaring(FIRST_DEGREE), max(vertices**_RHO, FIRST_DEGREE))


def _bunches(graph: Graph, degrees: list[float], rank: Rank, search: int) -> tuple[Graph, Table, int]:
    """Every vertex learns the vertices of each A_i that are nearer than A_(i+1).

    Its pivots are among them.
    """
    cluster, vertices = graph.half_edges.cluster, graph.vertex_count
    per_vertex = sum(degrees) + vertices / math.prod(degrees)
    exploring = Search(rounds=_ROUNDS_IN_A_PASS, per_vertex=per_vertex)
    labels = graph.vertices().assign(lambda nodes: {"rank": rank(nodes.v)})
    for passes in itertools.count(1):
        with cluster.step(f"pass {passes}"):
            explored = explore(graph, labels, exploring)
            labels = explored.labels.assign(lambda each: {"wanted": _in_bunch(each, rank)})
            earlier = explored.graph.half_edges.where(
                lambda e: e.origin < search if "origin" in e.names else np.ones(len(e), bool)
            )
            if explored.converged:
                break
            graph = with_shortcuts(earlier, as_shortcuts(labels, search), explored.graph.room)
    return explored.graph, labels, passes


def _in_bunch(labels: Records, rank: Rank) -> Array:
    """B(u), for u in A_i but not in A_(i+1): the roots of its own set, and its pivot."""
    own = rank(labels.v)
    wanted = labels.rank == own
    wanted[minima([labels.v], [labels.distance, labels.root], labels.rank > own)] = True
    return wanted
