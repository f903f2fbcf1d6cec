import numpy as np
import pytest

from spanhop_spark.arrays import Records, concatenate
from spanhop_spark.bellman_ford import Query, distances_from
from spanhop_spark.common import TUNING
from spanhop_spark.hopsets._elkin_neiman import elkin_neiman_hopset
from tests.graphs import checkpoints_of, directed_distances, distances, generate, on_machines, within_cap

CAPS = (2**30, 2**15)


def rows_of(result):
    rows = concatenate([batch.machines.fetch(batch) for batch in result.batches])
    return rows[np.lexsort((rows.vertex, rows.source))]


def search(edges, cap, sources, directed=False, **query):
    machines, graph = on_machines(edges, cap, directed=directed)
    rows = rows_of(distances_from(graph, sources, Query(**query)))
    within_cap(machines)
    return rows


@pytest.mark.parametrize("cap", CAPS)
@pytest.mark.parametrize(
    ("shape", "weights"),
    [("sparse", "uniform"), ("power-law", "zeros"), ("wheel", "ties"), ("chain", "unit")],
)
def test_directed_distances_are_scipys_and_routes_follow_the_edges(shape, weights, cap):
    edges = generate(shape, 900 if shape == "wheel" else 500, weights).shuffled()
    sources = edges.vertices()[::301]
    rows = search(edges, cap, sources, directed=True, paths=True)
    np.testing.assert_allclose(rows.distance, directed_distances(edges, sources).ravel())
    weight = {(u, v): w for u, v, w in sorted(edges.rows(), reverse=True)}
    at = dict(zip(zip(rows.source, rows.vertex, strict=True), rows.distance, strict=True))
    for source, v, distance, parent in zip(*vars(rows[rows.parent != rows.vertex]).values(), strict=True):
        assert distance == pytest.approx(at[source, parent] + weight[parent, v])


@pytest.mark.parametrize("cap", CAPS)
@pytest.mark.parametrize("radius", [0, 4, 1e300])
def test_within_a_radius_the_rows_are_scipys_pairs_that_are_no_farther(cap, radius):
    edges = generate("grid", 400, "zeros").shuffled()
    sources = np.arange(0, 400, 3)
    true, rows = distances(edges, sources=sources), search(edges, cap, sources, within=radius)
    near, vertices = np.nonzero(true <= radius)
    np.testing.assert_array_equal(
        [rows.source, rows.vertex, rows.distance], [sources[near], vertices, true[true <= radius]]
    )


@pytest.mark.parametrize("cap", CAPS)
@pytest.mark.parametrize("shape", ["grid", "islands"])
@pytest.mark.parametrize("as_table", [False, True])
def test_each_vertex_gets_its_nearest_source_and_the_least_of_those_that_tie(shape, cap, as_table):
    edges = generate(shape, 900, "ties").shuffled()
    vertices = edges.vertices()
    machines, graph = on_machines(edges, cap)
    sources = vertices[::31]
    given = machines.load(Records(v=sources), 64) if as_table else sources
    rows = rows_of(distances_from(graph, given, Query(nearest=True)))
    rows, true = rows[np.argsort(rows.vertex)], distances(edges, sources=sources)
    np.testing.assert_array_equal([rows.vertex, rows.distance], [vertices, true.min(axis=0)])
    reached = rows.distance < np.inf
    np.testing.assert_array_equal(rows.source[reached], sources[true.argmin(axis=0)][reached])


def with_hopset(edges, cap, **query):
    hopset = elkin_neiman_hopset(on_machines(edges)[1], 0.1, 0, 0).edges
    machines, graph = on_machines(edges, cap)
    return distances_from(
        graph, np.array([0]), Query(**query), machines.load(hopset.machines.fetch(hopset), 160)
    )


def test_an_exact_search_takes_a_hopsets_shortcuts_only_if_it_would_be_long(monkeypatch):
    monkeypatch.setattr(TUNING, "rounds_worth_shortcuts", 15)
    edges = generate("chain", 12_000)
    long, short = with_hopset(edges, 2**15), with_hopset(edges, 2**18)
    assert (long.took_shortcuts, short.took_shortcuts) == (True, False)
    assert long.converged
    np.testing.assert_array_equal(rows_of(long).distance, rows_of(short).distance)
    np.testing.assert_allclose(rows_of(long).distance, distances(edges, sources=[0])[0])


def test_a_search_of_few_rounds_comes_close_over_a_hopset():
    edges = generate("chain", 6000)
    bounds = rows_of(with_hopset(edges, 2**16, max_rounds=12)).distance
    assert np.median(bounds[1:] / distances(edges, sources=[0])[0, 1:]) < 1.1
    assert np.median(search(edges, 2**16, np.array([0]), max_rounds=3).distance) == np.inf


@pytest.mark.parametrize("query", [Query(paths=True), Query(nearest=True, paths=True), Query(within=40.0)])
def test_a_search_resumes_to_the_same_rows_under_any_cap(query, monkeypatch):
    monkeypatch.setattr(TUNING, "rounds_between_checkpoints", 7)
    machines, graph = on_machines(generate("grid", 625, "ties").shuffled(), 2**15)
    checkpoints = checkpoints_of(machines)
    expected = rows_of(distances_from(graph, np.arange(0, 625, 300 if query.nearest else 90), query))
    assert len(checkpoints) >= 2
    for resume, cap in ((checkpoints[0], 2**16), (checkpoints[-1], 2**14 + 2**13), (checkpoints[-2], 2**30)):
        np.testing.assert_equal(vars(rows_of(resume(cap))), vars(expected))


@pytest.mark.parametrize(
    ("shape", "weights"), [("sparse", "uniform"), ("grid", "ties"), ("power-law", "zeros"), ("wheel", "wide")]
)
@pytest.mark.parametrize("nearest", [False, True])
def test_with_an_epsilon_what_is_proved_holds_and_routes_are_no_longer(shape, weights, nearest):
    edges = generate(shape, 900, weights).shuffled()
    vertices, weight = edges.vertices(), edges.lightest()
    true = distances(edges, sources=vertices[:2])
    true = true.min(axis=0) if nearest else true.ravel()
    for epsilon in (0.05, 1):
        query = Query(paths=True, nearest=nearest, epsilon=epsilon)
        result = distances_from(on_machines(edges, 2**15)[1], vertices[:2], query)
        rows = rows_of(result)
        rows = rows[np.argsort(rows.vertex)] if nearest else rows
        assert 1 <= result.stretch <= 1 + epsilon
        assert (true * (1 - 1e-12) <= rows.distance).all()
        assert (rows.distance <= result.stretch * true * (1 + 1e-12)).all()
        first_rows = np.arange(len(rows)) // len(vertices) * len(vertices)
        parents = first_rows + np.searchsorted(vertices, rows.parent)
        steps = [weight.get((min(pair), max(pair)), 0) for pair in zip(rows.vertex, rows.parent, strict=True)]
        assert (rows.distance[parents] + steps <= rows.distance * (1 + 1e-12)).all()
        for _ in range(11):
            parents = parents[parents]
        assert (rows.vertex[parents] == rows.source)[true < np.inf].all()


def test_an_epsilon_saves_rounds():
    edges = generate("power-law", 5000)
    exact, near = (
        distances_from(on_machines(edges, 2**16)[1], np.array([0]), Query(epsilon=e)) for e in (None, 0.1)
    )
    assert near.rounds < exact.rounds
    assert (exact.converged, exact.stretch, near.converged) == (True, 1, False)


def test_a_search_that_is_cut_short_gives_a_hub_the_best_label_of_all_its_machines():
    edges = generate("star", 3000)
    assert len(on_machines(edges, 2**15)[1].split_vertices) == 1
    rows = search(edges, 2**15, np.array([2999]), max_rounds=1)
    assert rows.distance[0] == edges.weight[-1]
