import itertools
import json
import math

import numpy as np
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark.hopsets._elkin_neiman import elkin_neiman_hopset
from tests.graphs import Edges, distances, fetch, generate, on_machines

GRID = generate("grid", 900)


def table(folder):
    return pq.read_table(folder / "distances").sort_by([("source", "ascending"), ("vertex", "ascending")])


def manifest(folder):
    return json.loads((folder / "manifest.json").read_text())


@pytest.fixture(scope="module")
def stored(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hopset")
    GRID.write(folder / "graph.parquet")
    sh.hopset(GRID.frame(spark).repartition(3), machine_memory="256KB").save(folder / "hopset")
    return folder


def test_a_stored_hopset_is_the_one_machines_and_its_paths_can_be_recovered(stored):
    added, weight = Edges.read(stored / "hopset/edges"), GRID.lightest()
    assert added.lightest() == fetch(elkin_neiman_hopset(on_machines(GRID)[1], 0.1, 0, 0).edges).lightest()
    assert max(done["machines"] for done in manifest(stored / "hopset")["rounds"]) > 4
    for u, v, w in added.rows()[::200]:
        path = sh.hopset_path(stored / "hopset", v, u)
        assert (path[0], path[-1]) == (v, u)
        assert math.fsum(weight[min(pair), max(pair)] for pair in itertools.pairwise(path)) == w
    with pytest.raises(sh.InputError, match="no edge between 0 and 0"):
        sh.hopset_path(stored / "hopset", 0, 0)


def test_sssp_is_exact_with_a_hopset_and_says_when_it_stopped_early(spanhop, stored, tmp_path):
    run = [
        "sssp",
        stored / "graph.parquet",
        tmp_path,
        "--sources",
        "899,0,0",
        "--overwrite",
        "--machine-memory",
        "64KB",
    ]
    true = distances(GRID, sources=[0, 899]).ravel()
    assert "are exact" in spanhop(*run, "--hopset", stored / "hopset", "--paths").out
    found = table(tmp_path)
    np.testing.assert_allclose(found["distance"], true)
    steps = {
        tuple(sorted(row))
        for row in zip(*found.drop_null().select(["vertex", "parent"]).to_pydict().values(), strict=True)
    }
    assert steps <= GRID.lightest().keys()
    assert found["parent"].null_count == 2

    assert "upper bounds" in spanhop(*run, "--max-rounds", 1).out
    bounds = table(tmp_path)["distance"].to_numpy()
    assert (bounds >= true).all()
    assert (bounds == np.inf).any()
    assert manifest(tmp_path)["converged"] is False
    for folder in (tmp_path, stored / "hopset"):
        assert spanhop("info", folder).status == 0
        assert spanhop("report", folder, stored / "page.html", "--overwrite").status == 0


def test_a_hopset_serves_its_own_graph_in_any_spelling_and_no_other(spark, stored):
    twice = Edges(np.append(GRID.dst, GRID.src), np.append(GRID.src, GRID.dst), np.tile(GRID.weight, 2))
    assert sh.sssp(twice.frame(spark), 0, stored / "hopset").converged
    other = GRID._replace(weight=GRID.weight + (GRID.src == 5))
    with pytest.raises(sh.InputError, match="built from another graph"):
        sh.sssp(other.frame(spark), 0, stored / "hopset")


def test_a_damaged_hopset_and_an_unknown_source_are_named(command, spark, stored, tmp_path):
    assert command("hopset", stored / "graph.parquet", tmp_path / "h", "--algorithm", "mpvx").status == 0
    edges = pq.read_table(tmp_path / "h/edges")
    for part in (tmp_path / "h/edges").iterdir():
        part.unlink()
    pq.write_table(
        edges.set_column(2, "weight", [edges["weight"].to_numpy() / 2]), tmp_path / "h/edges/0.parquet"
    )
    with pytest.raises(sh.InputError, match="is damaged"):
        sh.sssp(GRID.frame(spark), 0, tmp_path / "h")
    for source in (900, "007", 2**40):
        with pytest.raises(sh.UnknownVertex, match=str(source)):
            sh.sssp(GRID.frame(spark), [0, source])


def test_names_go_through_a_hopset_and_come_back(spark):
    graph = generate("chain", 40)
    frame = graph.frame(spark).selectExpr("concat('ü', src) src", "concat('ü', dst) dst", "weight")
    rows = sh.sssp(frame, "ü0", sh.hopset(frame), paths=True).distances.collect()
    assert {row.vertex: row.parent for row in rows} == {
        f"ü{i}": f"ü{i - 1}" if i else None for i in range(40)
    }
    assert sorted(row.distance for row in rows) == pytest.approx(distances(graph)[0])
    with pytest.raises(sh.UnknownVertex, match="ü40"):
        sh.sssp(frame, ["ü40"])


@pytest.mark.parametrize(
    ("graph", "expected", "flags"),
    [
        ("example-undirected.e", "example-undirected-SSSP", ["--sources", 2]),
        ("example-undirected.e", "example-undirected-BFS", ["--sources", 2, "--unweighted"]),
        ("sssp/undir-input.e", "sssp/undir-output", ["--sources", 1]),
    ],
)
def test_the_graphalytics_outputs(command, data, tmp_path, graph, expected, flags):
    assert command("sssp", data / "ldbc" / graph, tmp_path, *flags).status == 0
    published = np.loadtxt(data / "ldbc" / expected)
    np.testing.assert_allclose(
        np.transpose(table(tmp_path).select(["vertex", "distance"]).columns), published
    )
