"""The coordinator's and the executors' kernels, with no JVM."""

import itertools

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from spanhop_spark.certify._detours import Detours
from spanhop_spark.certify._greedy import add_needed
from spanhop_spark.common import Records
from spanhop_spark.index import LocalGraph
from spanhop_spark.spanners._contraction import contraction_spanner
from tests.graphs import SHAPES, WEIGHTS, Edges, distances, fetch, generate, on_machines, worst_stretch


def numbered(edges, vertices):
    ends = np.sort(np.searchsorted(vertices, [edges.src, edges.dst]), axis=0).astype(np.int32)
    return Records(src=ends[0], dst=ends[1], weight=edges.weight)[ends[0] != ends[1]]


def held(edges, vertices):
    return LocalGraph.of(pa.array(vertices), *vars(numbered(edges, vertices)).values())


@pytest.mark.parametrize(("shape", "weights"), list(itertools.product(SHAPES, WEIGHTS)))
def test_the_worst_edge_is_scipys_worst_pair_and_violators_are_scipys(shape, weights):
    for seed in range(3):
        graph = generate(shape, 60 + 20 * seed, weights, seed)
        spanner, vertices = (
            fetch(contraction_spanner(on_machines(graph)[1], None, 1, seed).edges),
            graph.vertices(),
        )
        detours, edges = Detours.of(held(spanner, vertices)), numbered(graph, vertices)
        found = distances(spanner, vertices)[edges.src, edges.dst]

        worst = detours.worst(edges)
        assert worst.stretch[0] == pytest.approx(worst_stretch(graph, spanner), rel=1e-12)
        assert worst.detour[0] == pytest.approx(
            distances(spanner, vertices)[worst.src[0], worst.dst[0]], rel=1e-12
        )
        backwards = detours.worst(edges[np.arange(len(edges))[::-1].copy()])
        assert (backwards.src, backwards.dst) == (worst.src, worst.dst)
        for stretch in (1, 1.5, 3):
            assert np.array_equal(
                detours.exceeding(edges, stretch), found > stretch * edges.weight * (1 + 2.0**-44)
            )


def test_three_tenths_are_no_longer_than_three_tenths():
    path = Edges.of([(0, 1, 0.1), (1, 2, 0.1), (2, 3, 0.1)])
    detours, chord = Detours.of(held(path, np.arange(4))), numbered(Edges.of([(0, 3, 0.3)]), np.arange(4))
    assert detours.worst(chord).stretch[0] == (0.1 + 0.1 + 0.1) / 0.3 > 1
    assert not detours.exceeding(chord, 1)[0]


@pytest.mark.parametrize("weights", ["uniform", "ties", "zeros"])
@pytest.mark.parametrize("stretch", [1, 2.5])
def test_the_greedy_rule_agrees_with_one_written_on_networkx(weights, stretch):
    graph = generate("random", 60, weights)
    vertices, expected = graph.vertices(), nx.empty_graph(60)
    edges = numbered(graph, vertices)
    for w, u, v in sorted(zip(edges.weight, edges.src, edges.dst, strict=True)):
        if v not in nx.single_source_dijkstra_path_length(expected, u, cutoff=stretch * w):
            expected.add_edge(u, v, weight=w)
    spanner = add_needed(held(Edges.of([]), vertices), edges, stretch)
    assert list(zip(spanner.src, spanner.dst, strict=True)) == sorted(
        tuple(sorted(e)) for e in expected.edges
    )
