"""A directed index, through the command and the public functions."""

import json
import re

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from tests.graphs import Edges, directed_distances, directed_matrix, generate_directed

RING = "src,dst,weight\na,b,1\nb,c,2\nc,a,4\nb,a,9\nc,d,1\n"


@pytest.fixture
def ring(command, tmp_path):
    (tmp_path / "ring.csv").write_text(RING)
    return command("build", tmp_path / "ring.csv", tmp_path / "index", "--directed")


def test_the_command_builds_an_exact_index_and_every_reader_follows_it(ring, command, tmp_path):
    index = tmp_path / "index"
    assert (ring.status, "warning" in ring.err, "two-way" in ring.out) == (0, False, False)
    assert "5 directed edges" in ring.out
    assert "strongly connected part has 3 vertices (75.0%)" in ring.out
    assert "1, certified on every edge" in ring.out
    assert command("info", index).untimed == ring.untimed
    assert command("query", index, "b", "a", "--path").out == "6\nb\tc\t2\nc\ta\t4\n"
    assert json.loads(command("query", index, "d", "a", "--json", "--path").out)["path"] == []
    assert command("query", index, "--from", "c", "--nearest", 2).out.split()[1:] == ["c,d,1", "c,a,4"]
    assert command("verify", tmp_path / "ring.csv", index).status == 0
    assert command("report", index, tmp_path / "page.html").status == 0
    assert "strongly connected" in (tmp_path / "page.html").read_text()


def test_verify_refutes_a_graph_with_an_edge_turned_round(ring, command, tmp_path):
    (tmp_path / "other.csv").write_text(RING.replace("c,d", "d,c"))
    refuted = command("verify", tmp_path / "other.csv", tmp_path / "index")
    assert (refuted.status, "('c', 'd') is in the index but not in the graph" in refuted.err) == (1, True)
    (tmp_path / "other.csv").write_text(RING + "d,c,1\n")
    assert "no route" in command("verify", tmp_path / "other.csv", tmp_path / "index").err


def test_verify_finds_an_edge_turned_round_in_the_table(ring, command, tmp_path):
    (file,) = (tmp_path / "index/edges").iterdir()
    rows = pq.read_table(file).to_pylist()
    rows[-1] |= {"src": rows[-1]["dst"], "dst": rows[-1]["src"]}
    pq.write_table(pa.Table.from_pylist(rows), file)
    assert command("verify", tmp_path / "ring.csv", tmp_path / "index").status == 1


@pytest.mark.parametrize(
    "flags",
    [("--algorithm", "contraction"), ("--algorithm", "mpvx"), ("-k", 3), ("-t", 1), ("--landmarks", 2)],
)
def test_what_is_for_undirected_graphs_is_refused(command, tmp_path, flags):
    refused = command("build", tmp_path / "unread.csv", tmp_path / "index", "--directed", *flags)
    assert refused.status == 2
    assert f": {flags[0]} {flags[1]} is for undirected graphs, so it cannot go with --directed" in refused.err


def test_the_exports_are_directed(tmp_path):
    graph = generate_directed("sparse", 60, "zeros", seed=2)
    result = sh.spanner(graph.table(), directed=True)
    result.save(tmp_path / "index")
    index = sh.open_index(tmp_path / "index")
    for source in (result, index):
        assert Edges(*map(np.array, source.to_arrow().columns)).lightest_arcs() == graph.lightest_arcs()
        assert isinstance(source.to_networkx(), nx.DiGraph)
        assert nx.get_edge_attributes(source.to_networkx(), "weight") == graph.lightest_arcs()
    expected = directed_matrix(graph, graph.vertices())
    assert (index.to_scipy().nnz, (index.to_scipy() != expected).nnz) == (expected.nnz, 0)


@pytest.mark.parametrize("rows", [[], [(1, 1, 2.0)], [(1, 2, 0.0)], [(1, 2, 0.0), (2, 1, 0.0)]])
@pytest.mark.parametrize("settings", [{}, {"labels": True}, {"stretch": 2}, {"max_edges": 2}])
def test_the_smallest_graphs(command, tmp_path, rows, settings):
    graph = Edges.of(rows)
    sh.spanner(graph.table(), directed=True, **settings).save(tmp_path / "index")
    expected = directed_distances(graph) if rows else np.empty((0, 0))
    np.testing.assert_array_equal(sh.open_index(tmp_path / "index").matrix(), expected)
    assert command("verify", graph.write(tmp_path / "g"), tmp_path / "index").status == 0


def test_an_index_with_no_arrays_is_directed_too(command, tmp_path):
    graph = generate_directed("sparse", 80, "ties", seed=1)
    with pytest.warns(UserWarning, match="without certification"):
        sh.spanner(graph.table(), directed=True, coordinator_memory=100).save(tmp_path / "index")
    np.testing.assert_array_equal(sh.open_index(tmp_path / "index").matrix(), directed_distances(graph))
    assert command("verify", graph.write(tmp_path / "g"), tmp_path / "index").status == 0


@pytest.mark.parametrize("weights", ["uniform", "ties"])
def test_the_greedy_choice_agrees_with_one_written_on_networkx(weights):
    graph, expected = generate_directed("random", 60, weights, seed=2), nx.empty_graph(60, nx.DiGraph)
    for w, u, v in sorted((w, *ends) for ends, w in graph.lightest_arcs().items()):
        if v not in nx.single_source_dijkstra_path_length(expected, u, cutoff=2.5 * w):
            expected.add_edge(u, v, weight=w)
    assert set(sh.spanner(graph.table(), directed=True, stretch=2.5).to_networkx().edges) == set(
        expected.edges
    )


@pytest.mark.parametrize("is_named", [False, True])
def test_on_spark_under_a_cap_with_its_pairs_and_all_pairs(spark, spanhop, tmp_path, is_named):
    graph = generate_directed("power-law", 300, "ties", seed=1)
    true = directed_distances(graph)
    if is_named:
        graph = Edges(*(np.array([f"v{v:03}" for v in end], object) for end in graph[:2]), graph.weight)
    ids, index = graph.vertices(), tmp_path / "index"
    built = spanhop("build", graph.write(tmp_path / "g"), index, "--directed", "--machine-memory", "96KB")
    assert int(re.search(r"on up to (\d+) machines", built.out)[1]) > 1
    np.testing.assert_array_equal(sh.open_index(index).matrix(), true)
    pairs = spark.createDataFrame([(u, ids.tolist()[0]) for u in ids.tolist()], ["src", "dst"])
    assert [row.distance for row in sh.with_distances(pairs, index).collect()] == true[:, 0].tolist()
    written = spanhop("apsp", index, tmp_path / "out", "--sources", ids[7])
    assert "directed edges" in written.out
    rows = pq.read_table(tmp_path / "out/distances").sort_by("vertex")
    assert rows["distance"].to_pylist() == true[7].tolist()


def test_a_carried_column_comes_from_the_row_of_its_direction(spark):
    rows = [(1, 2, 5.0, "up"), (2, 1, 5.0, "down"), (2, 1, 6.0, "slow")]
    edges = spark.createDataFrame(rows, "src long, dst long, weight double, way string")
    assert sorted(map(tuple, sh.spanner(edges, directed=True, carry="way").edges.collect())) == rows[:2]
