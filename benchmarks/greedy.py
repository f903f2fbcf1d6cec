"""The peer for size and speed: the sequential greedy spanner (Althöfer et al.), compiled.

Its searches are the project's own, bidirectional and bounded in length, so it is no straw man.
"""

import numpy as np

from benchmarks import workloads
from benchmarks.harness import timed
from spanhop_spark.arrays import AnyArray, Records, as_int64, compiled_in_place
from spanhop_spark.graph import BACKWARD, FORWARD, Adjacency, Digraph
from spanhop_spark.search import UNLIMITED, PairSearch, length_between


@compiled_in_place
def _take_in_turn(search, sides, src, dst, weight, stretch, kept):
    """``sides`` has the graph's own arrays, to write to."""
    for i in range(len(src)):
        allowed = weight[i] * stretch * (1 + 2.0**-44)
        found = length_between(search, as_int64(src[i]), as_int64(dst[i]), allowed, allowed, 1, UNLIMITED)
        kept[i] = found > allowed
        if kept[i]:
            for side, v, u in ((FORWARD, src[i], dst[i]), (BACKWARD, dst[i], src[i])):
                ends, neighbours, weights = sides[side]
                neighbours[ends[v]], weights[ends[v]] = u, weight[i]
                ends[v] += 1


def _spanner(vertices: int, edges: Records, stretch: float, directed: bool) -> Records:
    """The edges come lightest first."""
    arrays, sides, kept = [], [], np.zeros(len(edges), bool)
    for near in [edges.src, edges.dst] if directed else [np.append(edges.src, edges.dst)]:
        room = np.bincount(near, minlength=vertices)
        starts = np.cumsum(room) - room
        arrays.append((starts.copy(), np.empty(len(near), np.uint32), np.empty(len(near))))
        sides.append(Adjacency(vertices, *map(AnyArray.of, (starts, *arrays[-1]))))
    search = PairSearch.of(Digraph.of(*sides)), (arrays[0], arrays[-1])
    _take_in_turn(*search, edges.src, edges.dst, edges.weight, float(stretch), kept)
    return edges[kept]


def greedy(name: str, stretch: float, directed: bool = False) -> tuple[float, Records]:
    vertices, *columns = workloads.cleaned(name, directed)
    src, dst, weight = map(np.ascontiguousarray, columns)
    edges = Records(src=src, dst=dst, weight=weight)
    _spanner(vertices, edges[:10], stretch, directed)  # Compiles.
    return timed(lambda: _spanner(vertices, edges, stretch, directed))
