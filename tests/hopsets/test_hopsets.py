import itertools
import math

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

from spanhop_spark.bellman_ford import Query, distances_from, sample_ranks
from spanhop_spark.common import TUNING
from spanhop_spark.hopsets._elkin_neiman import FIRST_DEGREE, degrees_for, elkin_neiman_hopset
from spanhop_spark.hopsets._mpvx import mpvx_hopset
from spanhop_spark.hopsets._paths import _spell_out
from tests.graphs import (
    WEIGHTS,
    Edges,
    checkpoints_of,
    distances,
    fetch,
    generate,
    hops_needed,
    on_machines,
    within_cap,
)

both = pytest.mark.parametrize("algorithm", [elkin_neiman_hopset, mpvx_hopset])
SHAPES = ["chain", "wheel", "grid", "islands", "sparse"]


def build(algorithm, edges, cap=2**30, seed=0, refine=0):
    machines, graph = on_machines(edges, cap)
    return machines, graph, algorithm(graph, 0.2, seed, refine)


def check_paths(edges, machines, hopset):
    """Some edges weigh what the paths that their parents spell out do."""
    added, weight = machines.fetch(hopset.edges), edges.lightest()
    parents = machines.fetch(hopset.parents.select("search", "root", "parent", "origin", vertex="v"))
    stored = ds.dataset(pa.table(vars(parents)))
    for i in range(0, len(added), len(added) // 12 + 1):
        path = _spell_out(stored, added.origin[i], added.src[i], added.dst[i])
        assert (path[0], path[-1], len(path)) == (added.src[i], added.dst[i], added.hops[i] + 1)
        assert math.fsum(weight[min(pair), max(pair)] for pair in itertools.pairwise(path)) == added.weight[i]


@both
@pytest.mark.parametrize("weights", WEIGHTS)
def test_every_edge_is_a_real_path_so_no_distance_shrinks(algorithm, weights):
    for seed, shape in enumerate(SHAPES):
        graph = generate(shape, 150, weights, seed)
        machines, _, hopset = build(algorithm, graph, seed=seed, refine=seed % 2)
        added = fetch(hopset.edges)
        assert len(added.lightest()) == len(added.src)
        together = Edges(*(np.append(*pair) for pair in zip(graph, added, strict=True)))
        np.testing.assert_allclose(distances(together), distances(graph), rtol=1e-13)
        check_paths(graph, machines, hopset)


@pytest.mark.parametrize("weights", ["uniform", "ties"])
def test_elkin_neimans_edges_are_the_bunches_of_section_2(weights):
    graph = generate("grid", 400, weights)
    true, rank = (
        distances(graph),
        sample_ranks(on_machines(graph)[1], degrees_for(400), 0, "hopset", 1)(np.arange(400)),
    )
    expected = set()
    for u in range(400):
        above = np.flatnonzero(rank > rank[u])
        pivots = sorted(above, key=lambda v: (true[u, v], -rank[v], v))[:1]
        bunch = np.flatnonzero((rank == rank[u]) & (true[u] < true[u, pivots].min(initial=np.inf)))
        expected |= {(min(u, v), max(u, v)) for v in [*bunch, *pivots] if v != u}
    own = {pair for pair, w in graph.lightest().items() if w == true[pair]}
    found = fetch(build(elkin_neiman_hopset, graph, 2**15)[2].edges).lightest()
    assert found == pytest.approx({pair: true[pair] for pair in expected - own})


@both
@pytest.mark.parametrize(("shape", "weights"), [("grid", "tenths"), ("wheel", "zeros"), ("chain", "uniform")])
def test_the_cap_changes_nothing_and_holds(algorithm, shape, weights):
    graph = generate(shape, 600, weights)
    machines, _, capped = build(algorithm, graph, 2**15)
    assert fetch(capped.edges).lightest() == fetch(build(algorithm, graph)[2].edges).lightest()
    check_paths(graph, machines, capped)
    assert max(done.machines for done in machines.rounds) > 4
    within_cap(machines)


@both
def test_it_is_small_and_takes_most_hops_away(algorithm):
    graph = generate("chain", 3000)
    for seed in range(4):
        hopset = build(algorithm, graph, seed=seed)[2]
        added = fetch(hopset.edges)
        each = 1.5 * hopset.parameters["scales"] if algorithm is mpvx_hopset else 3 * FIRST_DEGREE
        assert len(added.src) <= each * 3000
        assert hops_needed(graph, added, 0, 1.2) < 3000 / 20


@both
def test_refining_takes_no_more_hops(algorithm):
    graph = generate("grid", 2500)
    plain, refined = (fetch(build(algorithm, graph, refine=r)[2].edges) for r in (0, 2))
    assert hops_needed(graph, refined, 0, 1.01) < hops_needed(graph, plain, 0, 1.01)


@both
@pytest.mark.parametrize("shape", ["chain", "grid"])
def test_shuffled_ids_cost_few_more_rounds_and_change_no_edge(algorithm, shape):
    graph = generate(shape, 2000, "zeros" if shape == "chain" else "ties")
    machines, _, hopset = build(algorithm, graph.shuffled(), 2**17)
    for_the_layout = 80 if algorithm is mpvx_hopset else 40  # It lays out a copy of the graph for each scale.
    assert len(machines.rounds) < 1.5 * len(build(algorithm, graph, 2**17)[0].rounds) + for_the_layout
    assert fetch(hopset.edges).lightest() == fetch(build(algorithm, graph.shuffled())[2].edges).lightest()
    assert len(set(machines.fetch(hopset.places).place)) == len(graph.vertices())
    check_paths(graph.shuffled(), machines, hopset)


@pytest.fixture
def impatient(monkeypatch):
    """As on a chain over thousands of machines, where a batch of roots takes too many rounds."""
    monkeypatch.setattr(TUNING, "bunch_patience", 2)


@pytest.mark.parametrize("refine", [0, 1])
def test_doubling_the_hops_takes_far_fewer_rounds_than_crossing_the_graph(impatient, refine):
    graph = generate("chain", 1000, "zeros").shuffled()
    machines, _, hopset = build(elkin_neiman_hopset, graph, 2**17, refine=refine)
    assert hopset.iterations > 1 + refine
    assert len(machines.rounds) < (1 + refine) * 200
    assert (
        fetch(hopset.edges).lightest()
        == fetch(build(elkin_neiman_hopset, graph, refine=refine)[2].edges).lightest()
    )
    check_paths(graph, machines, hopset)


@pytest.mark.parametrize(
    ("algorithm", "doubles"),
    [(elkin_neiman_hopset, False), (elkin_neiman_hopset, True), (mpvx_hopset, False)],
)
def test_a_build_resumes_to_the_same_edges_under_another_cap(algorithm, doubles, request, monkeypatch):
    monkeypatch.setattr(TUNING, "rounds_between_checkpoints", 10)
    if doubles:
        request.getfixturevalue("impatient")
    edges = generate("grid", 300, "ties").shuffled()
    machines, graph = on_machines(edges, 40_000)
    checkpoints = checkpoints_of(machines)
    expected = fetch(algorithm(graph, 0.2, 0, 1).edges).lightest()
    assert len(checkpoints) >= 2
    for resume, cap in ((checkpoints[0], 2**16), (checkpoints[-1], 40_000), (checkpoints[-2], 2**30)):
        hopset = resume(cap)
        assert fetch(hopset.edges).lightest() == expected
        check_paths(edges, hopset.edges.machines, hopset)


@pytest.mark.parametrize("algorithm", [None, elkin_neiman_hopset, mpvx_hopset])
@pytest.mark.parametrize("weights", ["uniform", "zeros", "wide"])
def test_distances_are_exact_and_parents_are_edges_of_the_input(algorithm, weights):
    edges, sources = generate("sparse", 150, weights), np.arange(0, 150, 11)
    sources, weight = np.intersect1d(sources, edges.vertices()), edges.lightest()
    machines, graph = on_machines(edges, 2**14)
    added = algorithm and build(algorithm, edges)[2].edges
    shortcuts = added and machines.load(added.machines.fetch(added), 128)
    found = distances_from(graph, sources, Query(paths=True, max_rounds=10**6), shortcuts)
    assert found.took_shortcuts == bool(algorithm)
    assert found.converged
    rows = [row for batch in found.batches for row in zip(*vars(machines.fetch(batch)).values(), strict=True)]
    at = {(source, v): distance for source, v, distance, _ in rows}
    np.testing.assert_allclose(
        [at[key] for key in sorted(at)], distances(edges, sources=sources).ravel(), rtol=1e-13
    )
    for source, v, distance, parent in rows:
        assert (parent == v) == (v == source or distance == np.inf)
        assert parent == v or math.isclose(
            distance, at[source, parent] + weight[min(v, parent), max(v, parent)]
        )
    within_cap(machines)


@both
@pytest.mark.parametrize("rows", [[], [(7, 7, 1.0)], [(1, 2, 0.0)]])
def test_the_smallest_graphs_need_no_edge(algorithm, rows):
    assert not fetch(build(algorithm, Edges.of(rows))[2].edges).rows()


@pytest.mark.parametrize("values", [[0.1, 0.7, 0.8, 1e12], [1, 2, 3, 1e30], [1e-300, 0.1, 0.7, 1e300]])
def test_parents_are_edges_of_the_input_where_light_weights_vanish_beside_heavy_ones(values):
    random, grid = np.random.default_rng(0), generate("grid", 100)
    edges = grid._replace(weight=random.choice(np.array(values, float), len(grid.src)))
    for seed in range(5):
        machines, graph, hopset = build(elkin_neiman_hopset, edges, seed=seed)
        query = Query(paths=True, max_rounds=10**6)  # With a limit, it takes the shortcuts at once.
        found = machines.fetch(distances_from(graph, np.arange(100), query, hopset.edges.stored()).batches[0])
        np.testing.assert_allclose(found.distance, distances(edges).ravel(), rtol=1e-13)
        at = found.vertex
        for _ in range(100):
            at = found.parent[found.source * 100 + at]
        np.testing.assert_array_equal(at, found.source)


def test_each_refinement_lowers_the_proven_hops_and_they_hold():
    graph = generate("chain", 8000)
    hopsets = [elkin_neiman_hopset(on_machines(graph)[1], 1, 0, refine) for refine in range(3)]
    assert [hopset.proven_hops for hopset in hopsets] == [120**4, 96**3, 72**2]  # Lemma 1, for 5 sets to 3.
    hops = [hops_needed(graph, fetch(hopset.edges), 0, within=1.0001) for hopset in hopsets]
    assert hops[2] < hops[0] <= hopsets[2].proven_hops < len(graph.src)

    # The last of three sets is joined pair by pair.
    added = fetch(hopsets[2].edges).lightest().keys() | graph.lightest().keys()
    rank = sample_ranks(on_machines(graph)[1], [8000**0.2, 8000**0.4], 0, "hopset", 3)(np.arange(8000))
    assert set(itertools.combinations(np.flatnonzero(rank == 2), 2)) <= added
    assert len(added) <= 3 * 8000 * (FIRST_DEGREE + 8000 ** (1 / 7) + 8000 ** (1 / 5))


def test_the_mpvx_hopset_is_linear_and_its_scales_share_their_rounds():
    for n in (500, 16_000):
        random, chain = np.random.default_rng(0), generate("chain", n)
        machines, _, hopset = build(mpvx_hopset, chain._replace(weight=n ** random.random(n - 1)))
        assert 3 <= hopset.parameters["scales"] <= 6  # Paths weigh from 1 to n^2.
        assert len(fetch(hopset.edges).src) <= 4 * n
        assert sum(done.name.endswith("level 0, relax 1") for done in machines.rounds) == 1


def test_each_search_of_the_mpvx_hopset_adds_stars_with_cliques_between_their_centres():
    machines, _, hopset = build(mpvx_hopset, generate("grid", 2500))
    added = machines.fetch(hopset.edges)
    searches = [
        nx.Graph(zip(*added[added.origin == each].columns(("src", "dst")), strict=True))
        for each in set(added.origin)
    ]
    cores = [nx.k_core(search, 2) for search in searches]
    assert 0 < sum(map(len, cores)) < sum(map(len, searches)) / 10


def test_one_far_lighter_edge_does_not_cost_the_mpvx_hopset_its_heavy_scales():
    chain = generate("chain", 3000, "unit")
    graph = chain._replace(weight=np.append(1, chain.weight[1:] * 1e9))
    assert hops_needed(graph, fetch(build(mpvx_hopset, graph)[2].edges), 0, 1.2) < 3000 / 10
