import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from spanhop_spark.bellman_ford import Search, explore, paths_to_roots
from tests.graphs import WEIGHTS, distances, generate, on_machines, within_cap

CAPS = (2**30, 2**14)


def run(edges, cap, roots, search, **columns):
    machines, graph = on_machines(edges, cap)
    starts = graph.vertices().where(lambda each: np.isin(each.v, roots))
    starts = starts.assign(lambda each: {name: values[each.v] for name, values in columns.items()})
    exploration = explore(graph, starts, search)
    labels = machines.fetch(exploration.labels)
    within_cap(machines)
    return exploration, labels[np.lexsort((labels.v, labels.root))]


def as_matrix(labels, roots, vertices):
    found = np.full((len(roots), len(vertices)), np.inf)
    found[np.searchsorted(roots, labels.root), np.searchsorted(vertices, labels.v)] = labels.distance
    assert np.count_nonzero(found < np.inf) == len(labels)
    return found


@pytest.mark.parametrize(("shape", "weights"), list(itertools.product(["wheel", "grid", "islands"], WEIGHTS)))
def test_labels_are_shortest_paths_and_the_same_under_any_cap(shape, weights):
    graph = generate(shape, 700, weights)
    vertices, weight = graph.vertices(), graph.lightest()
    roots = vertices[::101]
    whole, capped = (run(graph, cap, roots, Search())[1] for cap in CAPS)
    np.testing.assert_allclose(as_matrix(whole, roots, vertices), distances(graph, sources=roots), rtol=1e-13)
    for name in ("v", "root", "distance", "hops", "parent"):
        np.testing.assert_array_equal(getattr(whole, name), getattr(capped, name))

    rows = {(root, v): i for i, (root, v) in enumerate(zip(whole.root, whole.v, strict=True))}
    for (root, v), i in rows.items():
        if v != root:
            j = rows[root, whole.parent[i]]
            assert whole.hops[i] == whole.hops[j] + 1
            assert math.isclose(
                whole.distance[i], whole.distance[j] + weight[min(v, whole.v[j]), max(v, whole.v[j])]
            )


def test_a_gain_stays_a_gain_behind_a_heavy_edge():
    grid = generate("grid", 900)
    graph = grid._replace(weight=np.random.default_rng(0).choice([0.1, 0.7, 0.8, 1e12], len(grid.src)))
    whole, capped = (run(graph, cap, [0, 450], Search())[1] for cap in CAPS)
    np.testing.assert_array_equal([whole.parent, whole.hops], [capped.parent, capped.hops])


def test_traced_lengths_are_the_true_sums_rounded_once():
    graph = generate("grid", 400, "tenths")
    exact = nx.Graph((u, v, {"weight": Fraction(w)}) for u, v, w in graph.rows())
    expected = nx.single_source_dijkstra_path_length(exact, 0)
    assert run(graph, CAPS[1], [0], Search())[1].distance.tolist() == [float(expected[v]) for v in range(400)]


@pytest.mark.parametrize("cap", CAPS)
def test_a_radius_bounds_it_and_the_nearest_root_counts_its_start(cap):
    graph, roots = generate("grid", 900, "ties"), np.arange(0, 900, 37)
    true = distances(graph, sources=roots)
    found = as_matrix(run(graph, cap, roots, Search(radius=6, traced=False))[1], roots, graph.vertices())
    np.testing.assert_array_equal(found, np.where(true <= 6, true, np.inf))

    starts = np.arange(900) % 5.0
    labels = run(graph, cap, roots, Search(nearest=True), distance=starts)[1]
    labels, arrivals = labels[np.argsort(labels.v)], true + starts[roots, None]
    np.testing.assert_array_equal(labels.distance, arrivals.min(axis=0))
    np.testing.assert_array_equal(labels.root, roots[arrivals.argmin(axis=0)])


@pytest.mark.parametrize("cap", CAPS)
def test_ranks_leave_each_vertex_the_roots_nearer_than_any_of_a_higher_rank(cap):
    graph, rank = generate("grid", 625, "zeros"), np.random.default_rng(0).geometric(0.7, 625).astype(np.int8)
    true = distances(graph)
    bounds = np.array([true[rank > own].min(axis=0, initial=np.inf) for own in rank])
    labels = run(graph, cap, graph.vertices(), Search(), rank=rank)[1]
    np.testing.assert_array_equal(
        as_matrix(labels, *[graph.vertices()] * 2), np.where(true < bounds, true, np.inf)
    )


def test_a_round_gains_a_hop_at_least_and_a_whole_machine_at_best():
    chain = generate("chain", 3000, "unit")
    exploration, labels = run(chain, CAPS[1], [0], Search(rounds=3))
    assert (exploration.converged, exploration.rounds) == (False, 3)
    assert 100 < len(labels) < 3000
    np.testing.assert_array_equal(labels.distance, labels.v)
    exploration = run(chain, CAPS[1], [0], Search())[0]
    assert exploration.converged
    assert exploration.rounds <= exploration.copies.layout.machine_count + 1


@pytest.mark.parametrize("cap", CAPS)
def test_the_paths_of_wanted_labels_are_traced_across_machines(cap):
    exploration, labels = run(generate("grid", 2500), cap, [0], Search())
    steps = paths_to_roots(exploration.labels.assign(lambda each: {"wanted": each.v % 700 == 699}))
    expected = set()
    for v in (699, 1399, 2099):
        while v:
            expected.add(v)
            v = labels.parent[v]
    assert sorted(steps.machines.fetch(steps).v) == sorted(expected)
