"""One suite for every name of ``--algorithm``: the guarantee, the size, the rounds, and the cap."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial import KDTree

import spanhop_spark as sh
from spanhop_spark.bellman_ford import sample_ranks
from spanhop_spark.settings._commands import SPANNERS
from spanhop_spark.spanners import SPANNER_ALGORITHMS
from spanhop_spark.spanners._balls import Balls
from spanhop_spark.spanners._superclusters import depths
from tests.graphs import SHAPES, WEIGHTS, Edges, distances, fetch, generate, on_machines, within_cap

WEIGHTED = [name for name in SPANNERS if not SPANNER_ALGORITHMS[name].for_weights]
# The first three have a suite of their own for weights.
CASES = [(name, w) for name in SPANNERS for w in WEIGHTS if w == "unit" or name in WEIGHTED[3:]]
every = pytest.mark.parametrize("name", SPANNERS)


def build(name, edges, k=None, epsilon=0.5, seed=0, cap=2**30):
    algorithm, weights = SPANNER_ALGORITHMS[name], set(edges.weight.tolist()) or {1.0}
    ids = edges.src.dtype
    machines, graph = on_machines(edges, cap, algorithm.footprint.labels(ids), algorithm.footprint.most(ids))
    common = weights.pop() if len(weights) == 1 else None
    outcome = algorithm.with_settings(k=k, t=None, epsilon=epsilon, weight=common, seed=seed)(graph)
    return fetch(outcome.edges), outcome, machines


def check(graph, kept, outcome):
    true, found = distances(graph), distances(kept, graph.vertices())
    assert len(kept.lightest()) == len(kept.src)
    assert outcome.is_virtual or kept.lightest().items() <= graph.lightest().items()
    assert (true * (1 - 1e-12) <= found).all()
    assert (found <= (outcome.proven_stretch * true + outcome.additive) * (1 + 1e-12)).all()


def papers_stretch(name, k, epsilon, weighted):
    return {
        "contraction": 6 * k**1.6,
        "baswana-sen": 2 * k - 1,
        "cluster-merging": 6 * k ** math.log2(3),
        "two-phase": 4 * math.ceil(k**0.5) ** 2 + 2 * math.ceil(k**0.5),
        "ball-growing": 64 * k + 7,
        "mpvx": (8 * k - 1) * (4 if weighted else 1),
        "elkin-neiman": (2 * k - 1) * (1 + epsilon * weighted),
    }.get(name, 1 + epsilon)


def test_the_command_knows_every_name():
    assert tuple(SPANNER_ALGORITHMS) == SPANNERS


@pytest.mark.parametrize(("name", "weights"), CASES)
def test_the_guarantee_holds_and_is_the_papers(name, weights):
    for seed, (shape, k) in enumerate(zip(SHAPES * 2, itertools.cycle([2, None, 1, 3, 9]))):
        graph, epsilon = generate(shape, 40 + 6 * seed, weights, seed), [0.5, 0.1, 1][seed % 3]
        kept, outcome, _ = build(name, graph, k, epsilon, seed)
        check(graph, kept, outcome)
        assert outcome.proven_stretch <= papers_stretch(
            name, outcome.parameters["k"], epsilon, weights != "unit"
        )


@every
def test_the_mean_size_is_within_the_papers_bound(name):
    """The bound is under a tenth of this graph. Weights make it hardest for those that do not bucket them."""
    n, k = 900, 2 if name in ("near-additive", "emulator") else 4
    graph = generate("complete", n, "uniform" if name in SPANNERS[:4] else "unit")
    built = [build(name, graph, k, seed=seed) for seed in range(4)]
    iterations = built[0][1].iterations
    factor = {
        "elkin-neiman": 4 ** (1 / k) * 4 / 3,
        "mpvx": 1,
        "ball-growing": k,
        "near-additive": 1,
        "emulator": 1,
    }
    bound = factor.get(name, iterations + 1) * n ** (1 + 1 / k)
    assert np.mean([len(kept.src) for kept, _, _ in built]) <= bound < len(graph.src) / 10


@pytest.mark.parametrize("name", WEIGHTED)
def test_it_drops_weighted_edges_too(name):
    graph = generate("complete", 300)
    kept, outcome, _ = build(name, graph)
    check(graph, kept, outcome)
    assert len(kept.src) < len(graph.src) / 3


def test_a_large_k_leaves_elkin_neiman_little_more_than_a_tree():
    assert len(build("elkin-neiman", generate("random", 2000, "unit"), 400)[0].src) < 1.1 * 2000


def test_the_emulator_is_small_and_has_edges_that_the_input_lacks():
    graph = generate("grid", 2500, "unit")
    kept, outcome, _ = build("emulator", graph._replace(weight=graph.weight * 2.5))
    true = distances(graph)
    assert outcome.is_virtual
    assert kept.lightest().keys() - graph.lightest().keys()
    assert kept.weight.tolist() == (2.5 * true[kept.src, kept.dst]).tolist()
    assert len(kept.src) < 4 * 2500


@pytest.mark.parametrize("name", ["near-additive", "emulator"])
def test_the_additive_term_holds_on_a_ring_much_longer_than_it(name):
    ids = np.arange(6000)
    graph = Edges(np.tile(ids, 2), np.append(ids + 1, ids + 2) % 6000, np.ones(12_000))
    kept, outcome, _ = build(name, graph, 2, epsilon=1)
    true, found = (distances(edges, ids, ids[::500]) for edges in (graph, kept))
    assert outcome.additive == depths(1, 1)[1] < true.max() / 4
    assert (found <= 2 * true + outcome.additive).all()


@every
@pytest.mark.parametrize("id_type", [np.int32, np.int64])
def test_the_footprint_is_enough_where_the_sort_fills_its_machines(name, id_type):
    """Under the small caps of the other tests, it leaves them half empty."""
    rows = np.arange(40_000)
    graph = Edges((rows % 2000).astype(id_type), (rows * rows % 1999).astype(id_type), np.ones(len(rows)))
    kept, _, machines = build(name, graph, 3, cap=2**20)
    within_cap(machines)
    assert kept.lightest() == build(name, graph, 3)[0].lightest()


@every
def test_on_many_machines_the_rounds_are_the_papers_count(name):
    k, graph = 16, generate("grid", 3600, "unit")
    k = 2 if name in ("near-additive", "emulator") else k
    _, outcome, machines = build(name, graph, k, cap=2**18 if name == "ball-growing" else 2**16)
    most = {
        "contraction": 7,
        "baswana-sen": k - 1,
        "cluster-merging": 4,
        "two-phase": 7,
        "ball-growing": 5 + 3,
    }
    most |= {"mpvx": 4 * k, "elkin-neiman": k, "near-additive": 2, "emulator": 2}
    # Each step takes one round, and a sort some more. Balls and superclusters sort in every step.
    rounds_a_step = {"ball-growing": 8, "near-additive": 30, "emulator": 30}.get(name, 1)
    assert max(done.machines for done in machines.rounds) > 4
    assert outcome.iterations <= most[name]
    assert len(machines.rounds) <= rounds_a_step * outcome.iterations + 25


@pytest.mark.parametrize("name", ["near-additive", "emulator"])
@pytest.mark.parametrize("epsilon", [1, 0.2])
def test_centres_keep_their_distances_as_far_as_epsilon_asks(name, epsilon):
    """Lemma 17 needs that. In this strip every vertex lies beside a centre, so few other edges stay."""
    points = np.random.default_rng(0).random((1600, 2)) * (30, 1.5)
    src, dst = KDTree(points).query_pairs(1, output_type="ndarray").T
    graph = Edges(src, dst, np.ones(len(src)))
    kept, outcome, _ = build(name, graph, epsilon=epsilon)
    rank = sample_ranks(on_machines(graph)[1], [40], 0, "superclusters")
    centres = np.flatnonzero(rank(np.arange(1600)))
    true, found = (distances(edges, np.arange(1600), centres)[:, centres] for edges in (graph, kept))
    assert outcome.additive == 6
    assert (found == true)[true <= 6 / epsilon + 2].all()
    assert (found == true).all() == (true.max() <= 6 / epsilon + 4)


@pytest.mark.parametrize("name", ["near-additive", "emulator"])
def test_the_default_additive_term_is_small_and_a_kappa_beyond_the_papers_is_named(name):
    for n, most in ((1000, 6), (70_000, 330)):
        outcome = build(name, generate("star", n, "unit"))[1]
        assert (outcome.additive, list(outcome.warnings)) == (most, [])
    assert "only up to k = 2" in build(name, generate("star", 1000, "unit"), k=5)[1].warnings[0]


def test_ball_growing_spans_sparse_vertices_with_2k_minus_1_and_dense_ones_by_their_centres():
    """Rings of 5 are sparse: their balls hold them whole. The random part is dense."""
    ring, dense = np.arange(5000), generate("random", 2000, "unit")
    rings = Edges(ring + 2000, ring // 5 * 5 + (ring + 1) % 5 + 2000, np.ones(5000))
    graph = Edges(*map(np.append, dense, rings))
    built = {k: build("ball-growing", graph, k) for k in (2, 4, 12, 100)}
    assert {outcome.parameters["sparse_vertices"] for _, outcome, _ in built.values()} == {5000}
    in_rings = [np.count_nonzero(kept.src >= 2000) for kept, _, _ in built.values()]
    assert in_rings[0] == 5000 > in_rings[-1] >= 4000  # A stretch of 3 needs all five edges of a ring.
    in_dense = [np.count_nonzero(kept.src < 2000) for kept, _, _ in built.values()]
    assert in_dense == sorted(set(in_dense), reverse=True)


@pytest.mark.parametrize("name", ["mpvx", "elkin-neiman"])
def test_weight_buckets_share_their_rounds(name):
    """There are 60 buckets for the one and 7 for the other, and one exploration for all."""
    _, outcome, machines = build(name, generate("random", 600), 8, 0.1, cap=2**17)
    assert sum(done.name.endswith("relax 1") for done in machines.rounds) == 1
    assert len(machines.rounds) <= outcome.iterations + 20


@every
@pytest.mark.parametrize("shape", ["wheel", "power-law", "grid"])
def test_the_cap_changes_nothing_and_holds(name, shape):
    graph = generate(
        shape,
        900 if shape == "power-law" else 2500,
        "wide" if name in WEIGHTED and shape == "wheel" else "unit",
    )
    cap = 2**17 + 2**16 if name == "ball-growing" else 2**15
    kept, _, machines = build(name, graph, 3, cap=cap)
    assert kept.lightest() == build(name, graph, 3)[0].lightest()
    assert max(done.machines for done in machines.rounds) > 4
    within_cap(machines)


def test_buckets_keep_to_a_cap_that_the_sort_fills_closely():
    within_cap(build("elkin-neiman", generate("random", 12_000), 4, cap=2**21)[2])


def test_extreme_settings_give_figures_that_a_manifest_can_hold():
    graph = generate("grid", 1000, "unit")
    assert (
        build("emulator", graph._replace(weight=graph.weight * 1e300), epsilon=0.001)[1].additive < math.inf
    )
    outcome = build("elkin-neiman", generate("random", 100), 1, 0.001)[1]
    assert (outcome.proven_stretch, len(outcome.progress)) == (1, 1)


@every
@pytest.mark.parametrize("rows", [[], [(7, 7, 1.0)], [(1, 2, 0.0)]])
def test_the_smallest_graphs_work(name, rows):
    assert build(name, Edges.of(rows))[0].rows() == [row for row in rows if row[0] != row[1]]


@pytest.mark.parametrize("shape", ["chain", "star", "grid", "islands"])
def test_balls_hold_the_nearest_vertices(shape):
    edges, balls = generate(shape, 200, "unit"), Balls(7)
    machines, graph = on_machines(edges)
    pairs, ids = balls.unpack(machines.fetch(balls.grow(graph, 4)[0])), edges.vertices()
    for v, true in zip(ids, distances(edges), strict=True):
        nearest = [(true[i], ids[i]) for i in np.argsort(true, kind="stable")[:7] if true[i] <= 4]
        assert list(zip(pairs.depth[pairs.v == v], pairs.member[pairs.v == v], strict=True)) == nearest


@pytest.mark.parametrize("name", SPANNERS[3:])
def test_on_spark_it_is_certified_verified_queried_and_replaced_by_greedy(spark, spanhop, tmp_path, name):
    graph = generate("random", 400, "uniform" if name in WEIGHTED else "unit")
    path, index = graph.write(tmp_path / "graph.parquet"), tmp_path / "index"
    built = spanhop(
        "build", path, index, "--algorithm", name, "-k", 3, "--machine-memory", "200KB", "--undirected"
    )
    assert ("not the input's" in built.out) == (name == "emulator")
    kept, opened = Edges.read(index / "edges"), sh.open_index(index)
    assert kept.lightest() == build(name, graph, 3)[0].lightest()
    true, found = distances(graph), distances(kept)
    assert opened.manifest["stretch"]["certified"] == pytest.approx(np.max(found[true > 0] / true[true > 0]))
    for v in range(0, 400, 20):
        lower, upper = opened.interval(0, v)
        assert lower - 1e-9 <= true[0, v] <= upper + 1e-9
    if name in ("near-additive", "emulator"):
        assert spanhop("verify", path, index, "--sources", 2).status == 0

    greedy = sh.spanner(graph.frame(spark), algorithm=name, stretch=2, directed=False)
    edges = Edges.collect(greedy.edges)
    assert edges.lightest().items() <= graph.lightest().items()
    assert (distances(edges) <= 2 * true * (1 + 1e-12)).all()
    assert not greedy.manifest["virtual_edges"]


def test_verify_catches_an_emulator_that_shortens_a_distance(command, tmp_path):
    graph = generate("grid", 100, "unit")
    command("build", graph.write(tmp_path / "g"), tmp_path / "index", "--algorithm", "emulator")
    refuted = command(
        "verify", graph._replace(weight=graph.weight * 2).write(tmp_path / "h"), tmp_path / "index"
    )
    assert refuted.status == 1
    assert "less than the" in refuted.err


def test_settings_that_do_not_suit_the_algorithm_are_named(spark):
    frame = generate("chain", 5).frame(spark)
    with pytest.raises(sh.InputError, match=r'needs an unweighted graph.*algorithm="elkin-neiman"'):
        sh.spanner(frame, algorithm="emulator")
    with pytest.raises(sh.InputError, match="only contraction takes it"):
        sh.spanner(frame, t=2, algorithm="baswana-sen")
    with pytest.raises(sh.InputError, match="choose one of contraction"):
        sh.spanner(frame, algorithm="greedy")
    with pytest.raises(sh.InputError, match="no use for epsilon"):
        sh.spanner(frame, epsilon=0.3)


def test_an_additive_term_shows_wherever_a_bound_does(command, tmp_path):
    graph = generate("random", 300, "unit")
    graph = graph._replace(weight=graph.weight * 2.5)
    result = sh.spanner(graph.table(), algorithm="near-additive", certify=False)
    assert result.proven_stretch == 1.5 + 6
    assert "stretch at most 7.5>" in repr(result)

    built = command("build", graph.write(tmp_path / "g"), tmp_path / "index", "--algorithm", "near-additive")
    assert "proven 1.5 times the distance plus 15" in built.out
    error = sh.open_index(tmp_path / "index").manifest["stretch"]["typical"]["additive_error"]
    assert 0 < error <= np.max(distances(Edges.read(tmp_path / "index/edges")) - distances(graph))
    assert f"the largest additive error among them is {error:g}" in built.out


def test_a_bound_that_exceeds_the_graph_gets_a_warning():
    graph = generate("random", 200, "unit")
    # Every row has its lesser id first, since pairs that are listed both ways get a warning of their own.
    table = graph._replace(src=np.minimum(graph.src, graph.dst), dst=np.maximum(graph.src, graph.dst)).table()
    assert not sh.spanner(table, algorithm="emulator").manifest["warnings"]
    assert "promises nothing" in sh.spanner(table, 8, algorithm="emulator").manifest["warnings"][-1]
    assert (
        "promises nothing" in sh.spanner(table, 40, algorithm="mpvx", certify=False).manifest["warnings"][0]
    )


def test_two_phase_leaves_the_papers_clusters_after_each_phase():
    """With k = 16 and t = 4 they are N = n^(3/4), and then N^(1/4). A draw may have twice as many."""
    outcome = build("two-phase", generate("random", 4096), 16)[1]
    clusters = {step.name: step.clusters for step in outcome.progress}
    assert 512 / 2 <= clusters["epoch 1, iteration 4"] <= 512 * 2 + 4
    assert clusters["epoch 2, iteration 3"] <= 2 * 512**0.25 + 4
