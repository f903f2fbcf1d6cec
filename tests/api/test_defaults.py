"""With no flag, a command gives a right answer or asks."""

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.spatial import Delaunay

import spanhop_spark as sh
from spanhop_spark import mpc
from spanhop_spark.spanners._contraction import contraction_spanner
from tests.graphs import Edges, distances, fetch, generate, on_machines


def each_once(graph):
    return Edges.of([(*pair, weight) for pair, weight in graph.lightest().items()])


def triangles(points):
    corners = Delaunay(places := np.random.default_rng(0).random((points, 2))).simplices.astype(np.int64)
    src, dst = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    return each_once(Edges(src, dst, np.linalg.norm(places[src] - places[dst], axis=1)))


@pytest.mark.parametrize(
    "graph", [generate("chain", 300), generate("grid", 900), generate("grid", 900, "unit"), triangles(900)]
)
def test_a_road_network_or_a_mesh_stays_exact(graph, tmp_path):
    sh.spanner(graph.table()).save(tmp_path / "index")
    index = sh.open_index(tmp_path / "index")
    np.testing.assert_allclose(index.matrix(), distances(graph), rtol=1e-12)
    assert "so all stay" in index.manifest["why_these_edges"]
    assert len(index.nearest(0, 3)) == 3


def test_a_named_algorithm_gives_the_papers_edges_alone_and_the_defaults_others_are_a_step():
    graph = each_once(generate("power-law", 500, "unit"))
    papers = fetch(contraction_spanner(on_machines(graph)[1], 8, 2, 0).edges).lightest()
    named = sh.spanner(graph.table(), k=8, t=2)
    assert Edges(*map(np.array, named.to_arrow().columns)).lightest() == papers
    step, *_ = sh.spanner(graph.table()).manifest["progress"]
    assert (step["name"], step["edges_added"] > 100) == ("uphill edges", True)
    assert "uphill edges" not in [step["name"] for step in named.manifest["progress"]]


@pytest.fixture
def approximate(tmp_path):
    sh.spanner(nx.complete_graph(40)).save(tmp_path / "index")
    return tmp_path / "index"


def test_a_radius_or_the_nearest_few_on_an_approximate_index_need_leave(command, approximate, tmp_path):
    index = sh.open_index(approximate)
    for ask in (
        lambda **leave: index.within(1, 1, **leave),
        lambda **leave: index.nearest(1, 3, **leave),
        lambda **leave: sh.apsp(index, within=1, **leave),
        lambda **leave: sh.apsp(index, nearest=1, **leave),
        lambda **leave: sh.centrality(index, within=1, **leave),
    ):
        with pytest.raises(sh.InputError, match="stretch=1, or pass approximate=True"):
            ask()
        assert ask(approximate=True)
    for line in (
        ("query", approximate, "--from", 1, "--within", 1),
        ("apsp", approximate, tmp_path / "pairs", "--nearest", 2),
        ("centrality", approximate, tmp_path / "sums", "--within", 1),
    ):
        refused = command(*line)
        assert (refused.status, "--stretch 1, or pass --approximate" in refused.err) == (2, True)
        assert command(*line, "--approximate").status == 0
    assert (
        command("query", approximate, 1, 2).status == command("query", approximate, "--from", 1).status == 0
    )


@pytest.mark.parametrize(
    "line",
    [
        "query INDEX 1 2 --src a",
        "query INDEX 1 2 --header",
        "query INDEX --from 1 --dst b",
        "query INDEX --from 1 --no-header",
        "query INDEX --from 1 --skip-unknown",
        "query INDEX --from 1 --keep",
        "query INDEX --from 1 --overwrite",
        "query INDEX --from 1 --json --raw",
        "apsp INDEX OUT --src a",
        "apsp INDEX OUT --targets 1 --encoding cp1252",
        "centrality INDEX OUT --seed 3",
        "centrality INDEX OUT --value-columns a",
        "build GRAPH OUT --header",
        "build GRAPH OUT --through-zones",
        "build GRAPH OUT --vertex-column a",
        "build GRAPH OUT --epsilon 0.5",
        "sssp GRAPH OUT --sources 1 --source-column a",
    ],
)
def test_no_command_takes_a_flag_and_ignores_it(command, approximate, tmp_path, line):
    paths = {
        "INDEX": approximate,
        "OUT": tmp_path / "out",
        "GRAPH": generate("chain", 5).write(tmp_path / "g"),
    }
    refused = command(*(paths.get(word, word) for word in line.split()))
    flag = [word for word in line.split() if word.startswith("--")][-1]
    assert (refused.status, flag.lstrip("-") in refused.err) == (2, True), refused.err


def test_verify_asks_as_the_build_does(command, tmp_path):
    (graph := tmp_path / "streets.csv").write_text("u,v,oneway\n1,2,yes\n2,3,no\n")
    command("build", graph, tmp_path / "two-way", "--undirected")
    command("build", graph, tmp_path / "one-way")
    assert "--undirected" in command("verify", graph, tmp_path / "two-way").err
    checks = [("two-way",), ("two-way", "--undirected"), ("one-way",), ("one-way", "--undirected")]
    assert [command("verify", graph, tmp_path / name, *flags).status for name, *flags in checks] == [
        2,
        0,
        0,
        1,
    ]


def test_a_carried_column_of_text_is_summed_if_it_spells_numbers_and_else_said_to_be_left_out(tmp_path):
    edges = pd.DataFrame({"src": [1, 2], "dst": [2, 3], "weight": 1, "km": ["1.5", " 2"], "kind": ["a", "b"]})
    sh.spanner(edges, carry=["km", "kind"]).save(tmp_path / "index")
    assert sh.apsp(tmp_path / "index", 1, 3, along="km").to_arrow()["km"].to_pylist() == [3.5]
    with pytest.raises(sh.InputError, match=r"kind holds text.*not in the index"):
        sh.apsp(tmp_path / "index", 1, 3, along="kind")


def test_numbers_at_the_ends_of_their_range_give_an_answer_or_a_cause(tmp_path):
    sh.spanner(pa.table({"src": [1], "dst": [2], "weight": [5e-324]})).save(tmp_path / "index")
    index = sh.open_index(tmp_path / "index")
    assert index.within(1, 10**400) == [(2, 5e-324)]
    assert sh.apsp(index, within=10**400).to_arrow().num_rows == 4
    with pytest.raises(sh.InputError, match="largest floating-point number; scale the weights up"):
        sh.centrality(index)
    with pytest.raises(sh.InputError, match="stretch must be"):
        sh.spanner(nx.path_graph(3), stretch=10**400)


def test_the_public_names_can_be_listed():
    assert {"spanner", "places", "open_index", "mpc"} <= set(dir(sh))
    assert {"sort", "find_min", "broadcast", "contract"} <= set(dir(mpc))


def test_a_column_expression_is_no_name(spark):
    from pyspark.sql import functions as F

    with pytest.raises(sh.InputError, match="name columns by a string"):
        mpc.sort(spark.range(3), F.desc("id"))
