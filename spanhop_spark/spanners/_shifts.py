"""Clustering by exponential shifts, and one edge to each cluster nearby. Two spanners share it."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records, exponential, salt
from spanhop_spark.bellman_ford import Search, explore, one_hop
from spanhop_spark.rounds import Graph, Table, find_minima
from spanhop_spark.spanners._outcome import as_edges
from spanhop_spark.store import Progress

# By Markov's inequality, half of all draws at least add no more than twice the expected edges.
_EDGE_SLACK = 2


@dataclass(frozen=True)
class Shifts:
    """Each vertex starts at ``limit - r``, for an exponential r < limit, and joins the first to arrive."""

    rate: float  # β
    limit: int
    expected_edges: float  # For each vertex.
    from_both_ends: bool  # If not, an edge between two clusters is left to the end that was reached later.

    @property
    def radius(self) -> int:
        """Nothing that started after time 0 can come further and still be first."""
        return self.limit - 1

    @property
    def stretch(self) -> int:
        """In hops: over to the other cluster, to its centre, and out again."""
        return 2 * self.radius + 1

    def start(self, ids: Array, step: np.uint64) -> Array:
        return self.limit - exponential(ids, step, 1 / self.rate, self.limit)


@dataclass(frozen=True)
class Clustering:
    edges: Table  # src < dst, weight. An edge that both its ends chose comes twice.
    centres: Table  # v, root
    progress: Progress


def cluster_and_connect(graph: Graph, shifts: Shifts, name: str, seed: int) -> Clustering:
    """Every edge counts as one hop. A draw that adds far too many edges is drawn again."""
    machines = graph.half_edges.machines
    for draw in itertools.count(1):
        starts = _starts(graph, shifts, salt(seed, name, draw))
        exploration = explore(
            graph, starts, Search(nearest=True, radius=shifts.limit, traced=False, length=one_hop)
        )
        graph = exploration.graph
        times = exploration.copies.assign(lambda each: {"time": each.distance.astype(np.float32)})
        edges = graph.with_far(
            exploration.labelled_half_edges(times, root="root", time="time"), "root", "time"
        )
        kept = to_each_cluster(edges, shifts.from_both_ends).stay()
        centres = exploration.labels.tally(lambda each: {"count": np.count_nonzero(each.v == each.root)})
        with machines.step("connect"):
            machines.run(kept, centres)
        if kept.rows <= _EDGE_SLACK * shifts.expected_edges * graph.vertex_count:
            break
    progress = Progress(name, graph.edge_count, centres["count"], kept.rows, draw)
    return Clustering(kept, exploration.labels.select("v", "root"), progress)


def to_each_cluster(edges: Table, from_both_ends: bool) -> Table:
    """To each cluster, a vertex takes the edge to the neighbour that was reached first.

    In its own cluster that is its parent. Half-edges have the ``root`` and the ``time`` of both their ends.
    """

    def wanted(e: Records) -> Array:
        later = (e.far_time < e.time) | ((e.far_time == e.time) & (e.far_root < e.root))
        return later | (e.far_root != e.root) if from_both_ends else later

    def candidates(e: Records) -> Records:
        e = e.drop("root", "time")[wanted(e)]
        return e.assign(far_time=e.far_time.astype(np.float64))

    return as_edges(find_minima(edges.refine(candidates), ("v", "far_root"), ("far_time", "u")))


def _starts(graph: Graph, shifts: Shifts, step: np.uint64) -> Table:
    return graph.vertices().assign(lambda each: {"distance": shifts.start(each.v, step)})
