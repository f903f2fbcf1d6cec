import itertools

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
        in command("build", graph.write(tmp_path / "g"), folder, "--landmarks", 5, "-t", 1, labels).out
    )
    index, ids, weight = sh.open_index(folder), graph.vertices(), graph.lightest()
    true, spanned = distances(graph), distances(Edges.read(folder / "edges"), ids)
    chosen = true[np.searchsorted(ids, index.manifest["landmarks"])]
    expected = np.minimum(spanned, (chosen[:, :, None] + chosen[:, None, :]).min(axis=0))
    assert (expected < spanned).any() or shape == "islands"

    np.testing.assert_array_equal(index.matrix(), expected)
    np.testing.assert_array_equal(index.matrix(ids, ids[:3]), expected[:, :3])
    np.testing.assert_array_equal(index.distances(ids, ids[::-1]), np.fliplr(expected).diagonal())
    assert [found for _, found in index.nearest(ids[9], 5)] == sorted(expected[9])[1:6]
    assert [found for _, found in index.within(ids[9], 3)] == sorted(expected[9][expected[9] <= 3])[1:]
    for i, j in itertools.product(range(0, len(ids), 7), range(len(ids))):
        (lower, upper), path = index.interval(ids[i], ids[j]), index.path(ids[i], ids[j])
        assert lower <= true[i, j] <= upper == expected[i, j]
        if upper < np.inf:
            apart = chosen[:, [i, j]][chosen[:, i] < np.inf]
            assert lower >= np.abs(np.diff(apart)).max(initial=0) - 1e-9
            assert (path[0], path[-1]) == (ids[i], ids[j])
            assert sum(weight[min(pair), max(pair)] for pair in itertools.pairwise(path)) == upper
    assert command("verify", tmp_path / "g", folder).status == 0


def test_verify_catches_landmark_distances_that_are_not_the_graphs(command, tmp_path):
    graph, folder = generate("complete", 30, "unit"), tmp_path / "index"
    command("build", graph.write(tmp_path / "g"), folder, "--landmarks", 99, "--stretch", 9)
    kept = Edges.read(folder / "edges")
    refuted = command("verify", kept.write(tmp_path / "fewer"), folder)
    assert refuted.status == 1
    assert "from the landmark" in refuted.err
