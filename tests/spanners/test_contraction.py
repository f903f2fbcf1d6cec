import itertools
import math

import numpy as np
import pytest

from spanhop_spark.common import coin, salt
from spanhop_spark.spanners import _contraction
from spanhop_spark.spanners._contraction import contraction_spanner
from spanhop_spark.spanners._schedule import EDGE_SLACK, exponents, schedule, stretch_of
from tests.graphs import SHAPES, WEIGHTS, Edges, check_spanner, fetch, generate, on_machines

SETTINGS = [(None, None), (1, 1), (2, 1), (2, 2), (3, 3), (4, 1), (5, 2), (8, 1), (8, 8), (9, 2)]


def build(edges, k=None, t=None, seed=0, cap=2**30):
    machines, graph = on_machines(edges, cap)
    outcome = contraction_spanner(graph, k, t, seed)
    return fetch(outcome.edges), outcome, machines


def by_the_paper(edges, k, t, seed, draws):
    """Section 5 in plain Python, one edge at a time, with the same coins."""
    left = {(w, u, v): (u, v) for (u, v), w in edges.lightest().items()}  # Each edge, and its super-nodes.
    kept, n = set(), len(edges.vertices())

    def grow(cluster, sampled, one_way=False):
        around, moved, gone = {}, {}, set()
        for edge, (a, b) in left.items():
            for v, u in ((a, b), (b, a)):
                if cluster[v] not in sampled and not (one_way and cluster[v] > cluster[u]):
                    around.setdefault(v, {}).setdefault(cluster[u], []).append(edge)
        for v, to in around.items():
            closest = min(((min(to[c]), c) for c in to if c in sampled), default=None)
            for c, between in to.items():
                if closest is None or c == closest[1] or min(between)[0] < closest[0][0]:
                    kept.add(min(between))
                    gone.update(between)
            if closest:
                moved[v] = closest[1]
        cluster |= moved
        return {e: (a, b) for e, (a, b) in left.items() if e not in gone and cluster[a] != cluster[b]}

    epochs = exponents(k, t)
    for i, epoch in enumerate(epochs):
        cluster = {v: v for pair in left.values() for v in pair}
        for j, x in enumerate(epoch, start=1):
            if left:
                ids = np.array(sorted(set(cluster.values())))
                left = grow(
                    cluster, set(ids[coin(ids, salt(seed, i, j, draws_of(draws, i, j)), n ** (-x / k))])
                )
        if i + 1 < len(epochs):
            lightest = {frozenset(map(cluster.get, left[e])): e for e in sorted(left, reverse=True)}
            left = {e: tuple(pair) for pair, e in lightest.items()}
    grow(cluster, set(), one_way=True)
    return {(u, v): w for w, u, v in kept}


def draws_of(steps, epoch, iteration):
    return next(step.draws for step in steps if step.name == f"epoch {epoch + 1}, iteration {iteration}")


@pytest.mark.parametrize(("shape", "weights"), list(itertools.product(SHAPES, WEIGHTS)))
def test_it_is_the_papers_spanner_within_its_proven_stretch(shape, weights):
    for seed, (k, t) in enumerate(SETTINGS):
        graph = generate(shape, 30 + 5 * seed, weights, seed)
        spanner, outcome, _ = build(graph, k, t, seed)
        check_spanner(graph, spanner, outcome.proven_stretch)
        assert spanner.lightest() == by_the_paper(
            graph, **outcome.parameters, seed=seed, draws=outcome.progress
        )


@pytest.mark.parametrize(("k", "t"), [(2, 2), (3, 1), (4, 4), (9, 2), (None, None)])
def test_the_size_is_within_the_bound_for_every_seed(k, t):
    graph = generate("complete", 400)
    for seed in range(8):
        spanner, outcome, _ = build(graph, k, t, seed)
        assert len(spanner.src) <= (outcome.iterations + 1) * 400 ** (1 + 1 / outcome.parameters["k"]) * 2
        assert len(spanner.src) < len(graph.src) / 4


def test_an_iteration_that_adds_too_many_edges_is_drawn_again(monkeypatch):
    honest = _contraction._sample
    unlucky = iter(
        [lambda clusters: np.zeros(len(clusters), bool)]
    )  # With none sampled, all edges are added.
    monkeypatch.setattr(_contraction, "_sample", lambda *given: next(unlucky, None) or honest(*given))
    graph = generate("complete", 200)
    spanner, outcome, _ = build(graph, 4, 4)
    assert outcome.progress[0].draws == 2
    assert outcome.progress[0].edges_added <= EDGE_SLACK * 200 * 200 ** (1 / 4)
    check_spanner(graph, spanner, 7)


def test_an_iteration_that_samples_too_many_clusters_is_drawn_again(monkeypatch):
    honest = _contraction._sample
    unlucky = iter([lambda clusters: np.ones(len(clusters), bool)])
    monkeypatch.setattr(_contraction, "_sample", lambda *given: next(unlucky, None) or honest(*given))
    _, outcome, _ = build(generate("complete", 200), 2, 2)
    assert outcome.progress[0].draws == 2
    assert outcome.progress[0].clusters <= schedule(200, 2, exponents(2, 2))[0][0].cluster_limit


@pytest.mark.parametrize("shape", ["star", "wheel", "power-law", "random"])
@pytest.mark.parametrize("weights", ["uniform", "unit"])
def test_the_cap_changes_nothing_and_holds(shape, weights):
    graph = generate(shape, 900 if shape in ("power-law", "random") else 3000, weights)
    whole, outcome, _ = build(graph)
    for cap in (11 * 2**10, 2**16):  # The first is smaller than a hub's edges, and than a star's vertex list.
        spanner, capped, machines = build(graph, cap=cap)
        assert sorted(spanner.rows()) == sorted(whole.rows())
        assert capped.progress == outcome.progress
        assert max(done.machines for done in machines.rounds) > 4
        assert max(max(done.max_machine_bytes, done.driver_bytes) for done in machines.rounds) <= cap


def test_a_cluster_with_more_edges_than_the_cap_spans_machines():
    graph = generate("random", 1500, "unit")
    spanner, _, machines = build(graph, 16, 1, cap=12 * 2**10)
    assert any(done.name.startswith("epoch") and "find-min" in done.name for done in machines.rounds)
    assert sorted(spanner.rows()) == sorted(build(graph, 16, 1)[0].rows())


def test_one_edge_repeated_beyond_the_cap_is_merged():
    graph = Edges(np.zeros(20_000, np.int64), np.ones(20_000, np.int64), np.arange(20_000.0)[::-1] + 3)
    assert build(graph, cap=2**14)[0].rows() == [(0, 1, 3.0)]


def test_the_extreme_ids_work():
    ids = np.array([-(2**63), -(2**63) + 1, -1, 0, 2**53 + 1, 2**63 - 1, *range(5, 400)])
    small = generate("power-law", len(ids))
    graph = Edges(ids[small.src], ids[small.dst], small.weight)
    spanner, outcome, _ = build(graph, 3, 1, cap=11 * 2**10)
    check_spanner(graph, spanner, outcome.proven_stretch)


@pytest.mark.parametrize("rows", [[], [(7, 7, 1.0)], [(1, 2, 0.0)]])
def test_the_smallest_graphs_work(rows):
    assert build(Edges.of(rows))[0].rows() == [row for row in rows if row[0] != row[1]]


def test_the_schedule_follows_the_formula():
    for k, t in itertools.product(range(1, 70), range(1, 12)):
        epochs = exponents(k, t)
        assert sum(map(sum, epochs)) == k - 1
        assert len(epochs) == max(1, math.ceil(math.log(k, t + 1) - 1e-9))
        assert all(epoch == [(t + 1) ** i] * t for i, epoch in enumerate(epochs[:-1]))
        assert len(epochs[-1]) <= t


def test_the_proven_stretch_is_the_papers():
    def proven_stretch(k, t):
        return stretch_of([len(epoch) for epoch in exponents(k, t)])

    assert [proven_stretch(k, k) for k in range(1, 30)] == [2 * k - 1 for k in range(1, 30)]
    for t, epochs in itertools.product(range(1, 5), range(1, 5)):
        # Corollary 5.9 gives the radii. Phase 2 crosses a super-node and a cluster.
        node, machines = (((2 * t + 1) ** i - 1) // 2 for i in (epochs - 1, epochs))
        assert (
            proven_stretch((t + 1) ** epochs, t) == 2 * node + 1 + 2 * machines <= 2 * (2 * t + 1) ** epochs
        )
