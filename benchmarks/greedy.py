"""The peer for size and speed: the sequential greedy spanner (Althöfer et al.), compiled.

Its searches are the project's own, bidirectional and bounded in length, so it is no straw man.
"""

import numpy as np

from benchmarks import workloads
from benchmarks.harness import timed
from spanhop_spark.common import AnyArray, Records, as_int64, compiled_in_place
from spanhop_spark.paths import FORWARD, UNGUARDED, UNLIMITED, Adjacency, Frontier, meet, start


@compiled_in_place
def _take_in_turn(graph, lists, guard, frontier, src, dst, weight, stretch, kept):
    """The ``lists`` are the graph's own arrays, to write to."""
    ends, neighbours, weights = lists
    for i in range(len(src)):
        allowed = weight[i] * stretch * (1 + 2.0**-44)
        start(frontier, FORWARD, as_int64(src[i]))
        kept[i] = meet(graph, guard, frontier, as_int64(dst[i]), allowed, allowed, 1, UNLIMITED) > allowed
        if kept[i]:
            for v, u in ((src[i], dst[i]), (dst[i], src[i])):
                neighbours[ends[v]], weights[ends[v]] = u, weight[i]
                ends[v] += 1


def _spanner(vertices: int, src: np.ndarray, dst: np.ndarray, weight: np.ndarray, stretch: float) -> Records:
    """The edges come lightest first."""
    room, kept = np.bincount(np.append(src, dst), minlength=vertices), np.zeros(len(src), bool)
    starts = np.cumsum(room) - room
    lists = starts.copy(), np.empty(2 * len(src), np.uint32), np.empty(2 * len(src))
    graph = Adjacency(vertices, *map(AnyArray.of, (starts, *lists)))
    _take_in_turn(graph, lists, UNGUARDED, Frontier.of(vertices), src, dst, weight, float(stretch), kept)
    return Records(src=src, dst=dst, weight=weight)[kept]


def greedy(name: str, stretch: float) -> tuple[float, Records]:
    vertices, *edges = workloads.cleaned(name)
    edges = [np.ascontiguousarray(column) for column in edges]
    _spanner(vertices, *(column[:10] for column in edges), stretch)  # Compiles.
    return timed(lambda: _spanner(vertices, *edges, stretch))
