"""``centrality`` with no Spark, against SciPy and NetworkX."""

import logging
from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import spanhop_spark as sh
from spanhop_spark.engine import InProcessEngine, engine_for
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.search import Method
from tests.graphs import WEIGHTS, Edges, distances, generate, generate_directed, store
from tests.query.bulk.cases import cases, radius_between


def by_definition(true, within, jobs):
    is_reached = (true < np.inf) & (true <= (np.inf if within is None else within))
    lengths, reached = np.where(is_reached, true, 0), is_reached.sum(axis=1) - 1
    totals = np.where(lengths.sum(axis=1) > 0, lengths.sum(axis=1), np.inf)
    return {
        "reached": reached,
        "closeness": reached**2 / totals / max(len(true) - 1, 1),
        "harmonic": (1 / np.where(lengths > 0, lengths, np.inf)).sum(axis=1),
        "eccentricity": lengths.max(axis=1),
        "jobs": is_reached @ jobs,
    }


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_every_method_gives_the_figures_of_scipys_distances(weights, directed):
    methods = set()
    for case in cases(weights, directed):
        jobs = case.random.integers(-5, 100, len(case.ids))
        for within in (None, radius_between(case.true, case.random)):
            result = sh.centrality(case.index, within=within, values=pa.table({"id": case.ids, "jobs": jobs}))
            table, expected = result.to_arrow(), by_definition(case.true, within, jobs)
            assert table["vertex"].to_pylist() == case.ids.tolist()
            for name, column in expected.items():
                np.testing.assert_allclose(table[name], column, rtol=1e-11, err_msg=name)
            if expected["reached"].any():
                assert result.manifest["diameter"]["most"] == pytest.approx(expected["eccentricity"].max())
            methods.add(result.manifest["method"].split()[0])
    assert methods >= {"a", "the", "breadth-first" if weights == "unit" else "sweeps"}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", ["unit", "zeros", "uniform"])
def test_closeness_and_harmonic_are_networkxs_by_the_distances_from_a_vertex(weights, directed):
    edges = generate_directed("islands", 60, weights, seed=1)
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(edges.vertices().tolist())
    graph.add_weighted_edges_from(
        (*ends, w) for ends, w in (edges.lightest_arcs() if directed else edges.lightest()).items()
    )
    result = sh.centrality(sh.spanner(edges.table(), stretch=1, directed=directed))
    table, turned = result.to_arrow().to_pandas().set_index("vertex"), graph.reverse() if directed else graph
    assert table["closeness"].to_dict() == pytest.approx(nx.closeness_centrality(turned, distance="weight"))
    assert table["harmonic"].to_dict() == pytest.approx(nx.harmonic_centrality(turned, distance="weight"))
    lengths = [d for u, row in nx.all_pairs_dijkstra_path_length(graph) for v, d in row.items() if u != v]
    assert result.manifest["mean_distance"]["value"] == pytest.approx(np.mean(lengths))


@pytest.mark.parametrize(("weights", "within"), [("unit", None), ("unit", 3), ("uniform", None)])
def test_samples_estimate_all_figures_state_their_error_and_leave_small_components_exact(
    tmp_path, weights, within
):
    large, small = generate("sparse", 1500, weights), generate("islands", 60, weights)
    edges = Edges.of([*large.rows(), *((u + 2000, v + 2000, w) for u, v, w in small.rows())])
    index, ids, true = store(edges, tmp_path), edges.vertices(), distances(edges)
    expected, values = by_definition(true, within, ids % 10), pa.table({"id": ids, "jobs": ids % 10})
    result = sh.centrality(index, within=within, values=values, samples=400)
    table, is_small = result.to_arrow(), ids >= 2000
    for name, column in expected.items():
        np.testing.assert_allclose(np.array(table[name])[is_small], column[is_small])
        assert np.mean(table[name]) == pytest.approx(column.mean(), rel=0.08), name
    assert (np.array(table["eccentricity"]) <= expected["eccentricity"] * (1 + 1e-12)).all()
    has_one = expected["closeness"] > 0
    error = np.abs(np.array(table["closeness"])[has_one] / expected["closeness"][has_one] - 1).mean()
    assert error / 2 < result.manifest["sampling_error"]["closeness"] < error * 2
    diameter = result.manifest["diameter"]
    assert diameter["least"] <= expected["eccentricity"].max() * (1 + 1e-12)
    assert expected["eccentricity"].max() <= diameter["most"]
    assert table == sh.centrality(index, within=within, values=values, samples=400).to_arrow()
    assert table != sh.centrality(index, within=within, values=values, samples=400, seed=1).to_arrow()


def test_as_many_samples_as_vertices_are_exact(tmp_path):
    index = store(generate("grid", 100), tmp_path)
    result = sh.centrality(index, samples=100)
    assert (result.to_arrow(), result.manifest["sampling_error"]) == (sh.centrality(index).to_arrow(), None)


def test_a_small_road_network_has_a_hierarchy_beside_its_labels_for_centrality(tmp_path):
    edges = generate_directed("grid", 6400, "ties", seed=2)
    index = sh.spanner(edges.table(), directed=True, labels=True)
    result = sh.centrality(index)
    assert index.manifest["queries"]["method"] == "hub labels"
    assert "sweeps" in result.manifest["method"]
    true = sh.apsp(index, range(20)).to_arrow()["distance"].to_numpy().reshape(20, -1)
    assert np.array_equal(
        result.to_arrow()["eccentricity"][:20], true.max(axis=1, where=true < np.inf, initial=0)
    )


@pytest.mark.parametrize("landmarks", [0, 2])
def test_an_approximate_index_gives_bounds_and_says_so(landmarks):
    edges = generate("random", 100)
    index = sh.spanner(edges.table(), stretch=4, landmarks=landmarks, directed=False)
    result, true = sh.centrality(index), distances(edges)
    ratio = by_definition(true, None, np.zeros(100))["closeness"] / result.to_arrow()["closeness"].to_numpy()
    assert 1 - 1e-12 < ratio.min() < 1.1 < ratio.max() <= index.certified_stretch
    assert "closeness and harmonic are lower bounds" in result.manifest["warnings"][0]
    for name, figure in (("diameter", true.max()), ("mean_distance", true.sum() / 9900)):
        assert result.manifest[name]["least"] <= figure < result.manifest[name]["most"]


def test_a_run_of_hours_says_so_first_and_names_the_remedy(tmp_path, caplog):
    index = store(generate("random", 50), tmp_path)
    with (
        mock.patch("spanhop_spark.run._index_work._HOUR", 0),
        caplog.at_level(logging.WARNING, "spanhop"),
    ):
        sh.centrality(index)
    assert "samples=1000 estimates the figures" in caplog.text


@pytest.fixture
def chain(tmp_path):
    return store(Edges.of([(1, 2, 1.0), (2, 3, 2.0), (7, 7, 1.0)]), tmp_path)


def test_values_of_one_vertex_are_added_and_missing_ones_are_zero(chain):
    values = pd.DataFrame({"shops": [1, 2, None], "id": [1, 1, 3], "reached": [True, False, True]})
    table = sh.centrality(chain, within=1, values=values).to_arrow()
    assert table.select([0, 5, 6]).to_pydict() == {
        "vertex": [1, 2, 3, 7],
        "shops": [3, 3, 0, 0],
        "reached_sum": [1, 1, 1, 0],
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": pa.table({"id": [9], "n": [1]})}, "row 1 names 9, which is no vertex"),
        ({"values": pa.table({"id": [1], "n": ["many"]})}, "a column of numbers"),
        ({"values": pa.table({"id": [1], "n": [np.inf]})}, "infinite"),
        ({"values": pa.table({"id": [1]})}, "a column of numbers"),
        ({"values": pa.table({"jobs": [1], "zone": [2]})}, r"any of jobs, zone.*sh.places"),
        ({"values": [1, 2]}, "must be a table"),
        ({"values": "nowhere.csv"}, "no such file"),
        ({"samples": 0}, "at least 1"),
        ({"within": "far"}, "must be a number"),
    ],
)
def test_a_bad_query_is_refused(chain, arguments, message):
    with pytest.raises(sh.InputError, match=message):
        sh.centrality(chain, **arguments)


@pytest.mark.parametrize("vertices", [[], [5]])
def test_a_graph_with_no_edges(vertices):
    index = sh.spanner(Edges.of([]).table(), vertices=vertices)
    result = sh.centrality(index)
    assert result.to_arrow()["closeness"].to_pylist() == [0] * len(vertices)
    assert result.manifest["diameter"] is None
    assert len(sh.apsp(index, nearest=1).to_arrow()) == len(sh.apsp(index).to_arrow()) == len(vertices)


def test_small_components_beside_landmarks_cost_only_their_own_pairs():
    pairs = [(u, u + 1, 2.0) for u in range(1000, 5000, 2)]
    index = sh.spanner(
        Edges.of([*generate("random", 300).rows(), *pairs]).table(), stretch=5, landmarks=2, directed=False
    )
    with mock.patch.object(Method, "matrix", autospec=True, side_effect=Method.matrix) as matrices:
        table = sh.centrality(index, samples=20).to_arrow()
    assert sum(len(call.args[1]) for call in matrices.call_args_list) <= 300 + 16
    assert set(table["eccentricity"][300:].to_pylist()) == {2}


def test_values_that_were_read_in_process_reach_the_executors_through_their_own_folder(spark, tmp_path):
    values, theirs = (
        WorkFolder(InProcessEngine()).zeros(2**16, float),
        WorkFolder(engine_for(spark, tmp_path)),
    )
    (file,) = theirs.share(values).files
    assert file.path.is_relative_to(tmp_path)
