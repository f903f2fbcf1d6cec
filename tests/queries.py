"""Every query of a method, against SciPy."""

import numpy as np
import pyarrow as pa
import pytest

from spanhop_spark.arrays import Records
from spanhop_spark.graph import IN_MEMORY
from spanhop_spark.graph.tables import graph_in_memory
from spanhop_spark.query import complete_index, plan_index
from tests.graphs import Edges, directed_distances


def held(graph, directed=True):
    ids, arcs = graph.vertices(), graph.lightest_arcs() if directed else graph.lightest()
    src, dst = np.searchsorted(ids, list(arcs)).reshape(-1, 2).T
    edges = Records(src=src, dst=dst, weight=np.array(list(arcs.values()), float))
    return graph_in_memory(pa.array(ids), edges, directed)


def indexed(graph, labels):
    """The index of a held graph, with no hierarchy."""
    return complete_index(plan_index(graph, labels, IN_MEMORY), None, IN_MEMORY)


def check_every_query(graph, method, random, pairs):
    if not method.graph.is_directed:
        graph = Edges.of([*graph.rows(), *((v, u, weight) for u, v, weight in graph.rows())])
    true, ids, arcs = directed_distances(graph), graph.vertices(), graph.lightest_arcs()
    every = np.arange(len(ids))
    np.testing.assert_allclose(method.matrix(every, every, 1), true, rtol=1e-12)
    many, few = random.choice(every, 100), random.choice(every[:2], 100)
    for us, vs in ((many, few), (few, many), (many, many[::-1])):
        np.testing.assert_allclose(method.distances(us, vs, 1), true[us, vs], rtol=1e-12)
    for u, v in random.choice(every, (pairs, 2)).tolist():
        assert method.distance(u, v) == pytest.approx(true[u, v], rel=1e-12)
        legs = method.legs(u, v)
        assert (legs is None) == (true[u, v] == np.inf)
        if legs:
            assert len({leg[0] for leg in legs} | {v}) == len(legs) + 1
            assert [u, *(leg[1] for leg in legs)] == [*(leg[0] for leg in legs), v]
            assert all(arcs[ids[a], ids[b]] == weight for a, b, weight in legs)
            assert sum(leg[2] for leg in legs) == pytest.approx(true[u, v], rel=1e-12)
    among = np.unique(many[:5])
    for wanted, row in ((None, np.delete(true[u], u)), (among, true[u, among])):
        nearest = method.nearby(u, 3, among=wanted)[1]
        np.testing.assert_allclose(nearest, np.sort(row[row < np.inf])[:3], rtol=1e-12)
