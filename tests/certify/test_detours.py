"""The coordinator's and the executors' kernels, with no JVM."""

import itertools

import networkx as nx
import numpy as np
import pytest

import spanhop_spark as sh
from spanhop_spark.arrays import Records, concatenate, minima
from spanhop_spark.certify import Detours
from spanhop_spark.graph import digraph_of
from spanhop_spark.search import PairSearch, length_between
from spanhop_spark.spanners._contraction import contraction_spanner
from spanhop_spark.spanners.greedy._rule import add_needed
from tests.graphs import (
    SHAPES,
    WEIGHTS,
    Edges,
    check_spanner,
    distances,
    fetch,
    generate,
    on_machines,
    worst_stretch,
)


def numbered(edges, vertices):
    ends = np.sort(np.searchsorted(vertices, [edges.src, edges.dst]), axis=0).astype(np.int32)
    return Records(src=ends[0], dst=ends[1], weight=edges.weight)[ends[0] != ends[1]]


def held(edges, vertices):
    return digraph_of(len(vertices), numbered(edges, vertices), is_directed=False)


def edges_in(graph):
    e = concatenate(list(graph.edge_chunks()))
    return Edges(e.src.astype(np.int64), e.dst.astype(np.int64), e.weight)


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
                detours.lacking(edges, stretch), found > stretch * edges.weight * (1 + 2.0**-44)
            )


def test_three_tenths_are_no_longer_than_three_tenths():
    path = Edges.of([(0, 1, 0.1), (1, 2, 0.1), (2, 3, 0.1)])
    detours, chord = Detours.of(held(path, np.arange(4))), numbered(Edges.of([(0, 3, 0.3)]), np.arange(4))
    assert detours.worst(chord).stretch[0] == (0.1 + 0.1 + 0.1) / 0.3 > 1
    assert not detours.lacking(chord, 1)[0]


@pytest.mark.parametrize("weights", ["uniform", "ties", "zeros"])
@pytest.mark.parametrize("stretch", [1, 2.5])
def test_the_greedy_rule_agrees_with_one_written_on_networkx(weights, stretch):
    graph = generate("random", 60, weights)
    vertices, expected = graph.vertices(), nx.empty_graph(60)
    edges = numbered(graph, vertices)
    for w, u, v in sorted(zip(edges.weight, edges.src, edges.dst, strict=True)):
        if v not in nx.single_source_dijkstra_path_length(expected, u, cutoff=stretch * w):
            expected.add_edge(u, v, weight=w)
    edges = edges[minima([edges.src, edges.dst], [edges.weight])]
    edges, spanner = edges[np.lexsort((edges.dst, edges.src, edges.weight))], held(Edges.of([]), vertices)
    for first in range(0, len(edges), 100):
        spanner = add_needed(spanner, edges[first : first + 100], stretch)
    assert sorted(edges_in(spanner).lightest()) == sorted(tuple(sorted(e)) for e in expected.edges)


@pytest.mark.parametrize(("shape", "weights"), [("random", "uniform"), ("random", "unit"), ("grid", "zeros")])
@pytest.mark.parametrize("stretch", [1, 3, 1e300])
def test_searches_that_are_cut_short_cost_edges_and_never_stretch(monkeypatch, shape, weights, stretch):
    for module in ("certify._detours", "spanners.greedy._rule"):
        monkeypatch.setattr(f"spanhop_spark.{module}.full_budget", lambda _: 2)
    graph = generate(shape, 144, weights)
    vertices = graph.vertices()
    edges, spanner = numbered(graph, vertices), held(Edges.of([]), vertices)
    edges = edges[minima([edges.src, edges.dst], [edges.weight])]
    edges = edges[np.argsort(edges.weight, kind="stable")]
    for first in range(0, len(edges), 90):
        spanner = add_needed(spanner, edges[first : first + 90], stretch)
    check_spanner(
        graph,
        edges_in(spanner),
        min(stretch, 1e9),
    )
    assert stretch < 1e300 or spanner.edge_count == len(vertices) - 1


@pytest.mark.parametrize("stretch", [1.5, 2.6, None])
def test_the_tiniest_weights_are_certified_and_chosen_truly(stretch):
    whole = generate("random", 60, "ties")
    result = sh.spanner(whole._replace(weight=whole.weight * 5e-324).table(), stretch=stretch, directed=False)
    kept = Edges(*map(np.array, result.to_arrow().columns))
    true = worst_stretch(whole, kept._replace(weight=kept.weight / 5e-324))
    assert result.certified_stretch == pytest.approx(true)
    assert true <= (stretch or np.inf)


def test_a_search_with_a_budget_does_not_scan_a_depot_for_each_customer():
    customers = np.arange(5, 20_005)
    src, dst = np.repeat(np.arange(5), len(customers)), np.tile(customers, 5)
    for weight in (np.ones(len(src)), np.random.default_rng(0).uniform(1, 1.1, len(src))):
        detours = Detours.of(
            digraph_of(20_005, Records(src=src, dst=dst, weight=weight)[1:], is_directed=False)
        )
        search = PairSearch.of(detours.graph)
        assert length_between(search, 0, 5, 2.2, 2.2, 1, 200) > 2.2
        assert np.count_nonzero(search.table) + np.count_nonzero(search.marks) < 300
