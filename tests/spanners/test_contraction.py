import itertools
import math

import numpy as np
import pytest

from spanhop_spark.arrays import coin, salt
from spanhop_spark.spanners._contraction import contraction_spanner
from spanhop_spark.spanners._draws import Draws
from spanhop_spark.spanners._schedule import (
    EDGE_SLACK,
    best_lengths,
    default_t,
    exponents,
    k_of,
    schedule,
    stretch_of,
)
from tests.graphs import SHAPES, WEIGHTS, Edges, check_spanner, fetch, generate, on_machines, within_cap

SETTINGS = [(None, None), (1, 1), (2, 1), (2, 2), (3, 3), (4, 1), (5, 2), (8, 1), (8, 8), (9, 2), (17, 1)]


def build(edges, k=None, t=None, seed=0, cap=2**30):
    machines, graph = on_machines(edges, cap, in_trees=True)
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

    lengths = best_lengths(k, t)
    epochs, k = exponents(lengths, n), k_of(lengths)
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


@pytest.fixture
def unlucky(monkeypatch):
    """Makes the first iteration's draws sample all clusters or none, as ``fates`` says for each."""
    honest = Draws.sample

    def arrange(fates):
        def sample(self, draw):
            if self.step[1:] == (0, 1) and draw <= len(fates):
                return lambda clusters: np.full(len(clusters), fates[draw - 1])
            return honest(self, draw)

        monkeypatch.setattr(Draws, "sample", sample)

    return arrange


def test_an_iteration_that_adds_too_many_edges_is_drawn_again(unlucky):
    unlucky([False])  # With none sampled, all edges are added.
    graph = generate("complete", 200)
    spanner, outcome, _ = build(graph, 4, 4)
    assert outcome.progress[0].draws == 2
    assert outcome.progress[0].edges_added <= EDGE_SLACK * 200 * 200 ** (1 / 4)
    check_spanner(graph, spanner, 7)


@pytest.mark.parametrize("cap", [2**30, 2**18])
def test_more_bad_draws_take_no_more_rounds(unlucky, cap):
    graph, rounds = generate("complete", 200), set()
    for bad in (4, 14):
        unlucky([True, False] * (bad // 2))
        _, outcome, machines = build(graph, 4, 4, cap=cap)
        assert outcome.progress[0].draws == bad + 1
        rounds.add(sum("iteration 1" in done.name for done in machines.rounds))
    assert rounds == {5}  # Three draws that are tried, and two rounds that judge many.


def test_draws_that_are_judged_side_by_side_are_judged_alike_where_vertices_span_machines(unlucky):
    unlucky([False] * 3)
    graph = Edges(*map(np.append, generate("complete", 60), generate("star", 160)))
    spanner, _, machines = build(graph, 4, 4, cap=2**13)
    assert any("more draws: find-min" in done.name for done in machines.rounds)
    assert spanner.lightest() == build(graph, 4, 4)[0].lightest()
    within_cap(machines)


def test_an_iteration_that_samples_too_many_clusters_is_drawn_again(unlucky):
    unlucky([True])
    _, outcome, _ = build(generate("complete", 200), 2, 2)
    assert outcome.progress[0].draws == 2
    assert outcome.progress[0].clusters <= schedule(200, 2, [[1]])[0][0].cluster_limit


@pytest.mark.parametrize("shape", ["star", "wheel", "power-law", "random"])
@pytest.mark.parametrize("weights", ["uniform", "unit"])
def test_the_cap_changes_nothing_and_holds(shape, weights):
    graph = generate(shape, 900 if shape in ("power-law", "random") else 3000, weights)
    whole, outcome, _ = build(graph)
    for cap in (2**13, 12 * 2**10, 2**16):  # Two are smaller than a hub's edges, and one needs trees.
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


def test_the_proven_stretch_is_the_papers_recurrence():
    assert [stretch_of(best_lengths(k, k)) for k in range(1, 30)] == [2 * k - 1 for k in range(1, 30)]
    for t, epochs in itertools.product(range(1, 5), range(1, 5)):
        # Corollary 5.9 gives the radii. Phase 2 crosses a super-node and a cluster.
        node, cluster = (((2 * t + 1) ** i - 1) // 2 for i in (epochs - 1, epochs))
        assert stretch_of([t] * epochs) == 2 * node + 1 + 2 * cluster


def test_a_schedule_has_no_more_iterations_or_stretch_than_the_paper_says():
    for k, t in itertools.product(range(2, 130), range(1, 9)):
        lengths, s = best_lengths(k, t), math.log(2 * t + 1, t + 1)
        assert k_of(lengths) >= k
        assert sum(lengths) <= t * math.ceil(math.log(k, t + 1) - 1e-9)
        assert stretch_of(lengths) <= 2 * k**s
    assert [stretch_of(best_lengths(k, default_t(k))) for k in (4, 5)] == [7, 9]
    assert stretch_of(best_lengths(17, 1)) <= 17 ** math.log2(3)


def test_no_schedule_of_as_many_iterations_proves_less():
    every = [
        each
        for epochs in range(1, 6)
        for each in itertools.product(range(7), repeat=epochs)
        if sum(each) <= 6
    ]
    for k, t in itertools.product(range(1, 33), (1, 2)):
        lengths = best_lengths(k, t)
        rivals = [each for each in every if sum(each) <= sum(lengths) and k_of(each) >= k]
        assert stretch_of(lengths) == min(map(stretch_of, rivals))


def test_every_step_of_a_schedule_expects_the_same_few_edges():
    n = 10**12
    for k, t in itertools.product((3, 8, 17, 40), (1, 2, 5)):
        lengths, clusters = best_lengths(k, t), n
        for epoch in schedule(n, k_of(lengths), exponents(lengths, n)):
            super_nodes = clusters
            for iteration in epoch:
                assert super_nodes / iteration.probability <= 1.001 * n ** (1 + 1 / k)
                clusters *= iteration.probability
        assert super_nodes * clusters / 2 <= 1.001 * n ** (1 + 1 / k)  # Phase 2, from one end.


def test_rounds_do_not_grow_with_n_at_a_fixed_gamma():
    def rounds(n):
        graph = generate("sparse", n)
        machines = build(graph, 8, 3, cap=64 * math.ceil(n**0.62))[2]
        assert max(done.machines for done in machines.rounds) > 100
        within_cap(machines)
        return len(machines.rounds)

    assert rounds(24_000) <= rounds(3000)
