import itertools

import networkx as nx
import numpy as np
import pytest

import spanhop_spark as sh
from tests.graphs import Edges, distances, generate


@pytest.mark.parametrize(
    ("shape", "weights", "labels"),
    [
        ("power-law", "unit", "--no-labels"),
        ("islands", "zeros", "--no-labels"),
        ("random", "ties", "--labels"),
    ],
)
def test_every_query_takes_the_shorter_of_the_spanner_and_the_landmarks(
    command, tmp_path, shape, weights, labels
):
    graph, folder = generate(shape, 120, weights), tmp_path / "index"
    assert (
        "landmarks 5"
        in command(
            "build", graph.write(tmp_path / "g"), folder, "--landmarks", 5, "-t", 1, labels, "--undirected"
        ).out
    )
    index, ids, weight = sh.open_index(folder), graph.vertices(), graph.lightest()
    true, spanned = distances(graph), distances(Edges.read(folder / "edges"), ids)
    chosen = true[np.searchsorted(ids, index.manifest["landmarks"])]
    through = np.minimum(spanned, (chosen[:, :, None] + chosen[:, None, :]).min(axis=0))
    assert (through < spanned).any() or shape == "islands"
    expected = index.matrix()  # A route may turn before it reaches its landmark. Each is checked below.
    assert ((true <= expected) & (expected <= through)).all()
    np.testing.assert_array_equal(expected[through == spanned], spanned[through == spanned])

    np.testing.assert_array_equal(index.matrix(ids, ids[:3]), expected[:, :3])
    np.testing.assert_array_equal(index.distances(ids, ids[::-1]), np.fliplr(expected).diagonal())
    assert [found for _, found in index.nearest(ids[9], 5, approximate=True)] == sorted(expected[9])[1:6]
    assert [found for _, found in index.within(ids[9], 3, approximate=True)] == sorted(
        expected[9][expected[9] <= 3]
    )[1:]
    for i, j in itertools.product(range(0, len(ids), 7), range(len(ids))):
        (lower, upper), path = index.interval(ids[i], ids[j]), index.path(ids[i], ids[j])
        assert lower <= true[i, j] <= upper == expected[i, j]
        if upper < np.inf:
            apart = chosen[:, [i, j]][chosen[:, i] < np.inf]
            assert lower >= np.abs(np.diff(apart)).max(initial=0) - 1e-9
            assert (path[0], path[-1], len(set(path))) == (ids[i], ids[j], len(path))
            assert sum(weight[min(pair), max(pair)] for pair in itertools.pairwise(path)) == upper
    assert command("verify", tmp_path / "g", folder, "--undirected").status == 0


def test_a_route_turns_where_its_two_ways_to_the_landmark_meet(tmp_path):
    graph = nx.gnm_random_graph(40, 160, seed=0)
    sh.spanner(graph, stretch=9, landmarks=2).save(tmp_path / "index")
    index = sh.open_index(tmp_path / "index")
    for u, v in itertools.permutations(graph, 2):
        assert nx.is_simple_path(graph, path := index.path(u, v))
        assert len(path) - 1 == index.distance(u, v) == index.from_source(u)[v]
    assert index.distance(0, 5) == nx.shortest_path_length(graph, 0, 5)


def test_verify_catches_landmark_distances_that_are_not_the_graphs(command, tmp_path):
    graph, folder = generate("complete", 30, "unit"), tmp_path / "index"
    command("build", graph.write(tmp_path / "g"), folder, "--landmarks", 99, "--stretch", 9)
    kept = Edges.read(folder / "edges")
    refuted = command("verify", kept.write(tmp_path / "fewer"), folder)
    assert refuted.status == 1
    assert "from the landmark" in refuted.err
