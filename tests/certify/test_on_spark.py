import json
import math
import re
import shutil

import networkx as nx
import numpy as np
import pytest

import spanhop_spark as sh
from tests.graphs import Edges, check_spanner, distances, generate, worst_stretch


@pytest.mark.parametrize("weights", ["zeros", "tenths", "wide", "unit"])
def test_the_certificate_is_scipys_worst_ratio_with_its_edge(spark, weights):
    graph = generate("random", 300, weights)
    result = sh.spanner(graph.frame(spark).repartition(3), coordinator_memory="1MB", directed=False)
    spanner, witness = Edges.collect(result.edges), result.manifest["stretch"]["witness"]
    assert result.certified_stretch == pytest.approx(worst_stretch(graph, spanner), rel=1e-12)
    assert witness["weight"] == graph.lightest()[witness["src"], witness["dst"]]
    assert witness["distance"] == pytest.approx(distances(spanner)[witness["src"], witness["dst"]])
    assert witness["distance"] == pytest.approx(result.certified_stretch * witness["weight"])


@pytest.mark.parametrize(
    ("weights", "stretch"), [("uniform", 1), ("tenths", 1), ("unit", 2.5), ("wide", 1.01), ("zeros", 3)]
)
def test_the_stretch_that_was_named_holds(spark, weights, stretch):
    graph = generate("power-law", 300, weights)
    result = sh.spanner(graph.frame(spark), stretch=stretch, directed=False)
    check_spanner(graph, Edges.collect(result.edges), stretch)
    assert result.certified_stretch <= result.proven_stretch == stretch
    assert result.manifest["edges"] == result.edges.count() < len(graph.lightest())


@pytest.mark.parametrize("memory", [None, "1MB"])
def test_the_typical_stretch_is_scipys(spark, memory):
    """Every vertex of a ring sees the same, so it does not matter which sources are drawn."""
    ring = [(v, (v + step) % 300, step**0.9) for v in range(300) for step in range(1, 60)]
    graph = Edges.of(ring)
    result = sh.spanner(graph.frame(spark), stretch=1.55, coordinator_memory=memory)
    assert result.manifest["edges"] == 300
    found, true = distances(Edges.collect(result.edges))[0, 1:], distances(graph)[0, 1:]
    expected = {"mean": np.mean(found / true), "exact_share": np.mean(found / true < 1 + 1e-9), "sources": 8}
    expected["additive_error"] = np.max(found - true)
    assert result.manifest["stretch"]["typical"] == pytest.approx(expected, abs=1e-4)


def test_hubs_bring_answers_closer_than_a_greedy_spanner_in_the_order_of_ids(spark):
    social = nx.powerlaw_cluster_graph(400, 15, 0.5, seed=0)
    graph, plain = Edges.of([(u, v, 1.0) for u, v in social.edges]).shuffled(), nx.empty_graph(400)
    for u, v in sorted(graph.lightest()):
        if v not in nx.single_source_shortest_path_length(plain, u, cutoff=3):
            plain.add_edge(u, v)
    ours, true = Edges.collect(sh.spanner(graph.frame(spark), stretch=3).edges), distances(graph)
    theirs = Edges.of([(u, v, 1.0) for u, v in plain.edges])
    check_spanner(graph, ours, 3)
    assert len(ours.src) < len(theirs.src)
    assert distances(ours).sum() - true.sum() < 0.8 * (distances(theirs).sum() - true.sum())


@pytest.mark.parametrize("weights", ["tenths", "unit"])
def test_the_greedy_choice_is_the_same_under_any_cap_and_batches_are_bounded(spark, weights):
    graph = generate("complete", 260, weights)
    graph = graph._replace(weight=graph.weight + 1)
    whole = sh.spanner(graph.frame(spark), stretch=2.2)
    small = sh.spanner(
        graph.frame(spark).repartition(5), stretch=2.2, machine_memory="1MB", coordinator_memory="600KB"
    )
    assert sorted(small.edges.collect()) == sorted(whole.edges.collect())
    assert small.manifest["stretch"] == whole.manifest["stretch"]
    batches = [
        done["sent_bytes"] + done["driver_bytes"]
        for done in small.manifest["coordinator"]["rounds"]
        if "batch" in done["name"]
    ]
    assert 1 <= len(batches) <= math.log2(len(graph.src))
    assert max(batches) < 600 * 2**10 / 8


@pytest.mark.parametrize("weights", ["uniform", "unit"])
def test_more_edges_buy_a_tighter_stretch(spark, weights):
    graph = generate("random", 120, weights)
    frame, stretches = graph.frame(spark), []
    with pytest.raises(sh.InputError, match="the least possible is max_edges=119"):
        sh.spanner(frame, max_edges=118, directed=False)
    for most in (119, 300, 5000):
        result = sh.spanner(frame, max_edges=most, directed=False)
        spanner = Edges.collect(result.edges)
        assert len(spanner.src) == most or (len(spanner.src) < most and result.certified_stretch == 1)
        assert result.certified_stretch == pytest.approx(worst_stretch(graph, spanner))
        stretches.append(result.certified_stretch)
    assert stretches[0] > stretches[1] > stretches[2] == 1


def test_a_spanner_with_too_many_vertices_for_the_coordinator_is_still_written(spanhop, tmp_path):
    graph = generate("random", 300)
    build = ("build", graph.write(tmp_path / "g"), tmp_path / "index", "--overwrite", "--coordinator-memory")
    built = spanhop(*build, "5KB", "--undirected")
    assert built.status == 0
    assert "without certification and the query arrays" in built.out
    spanner = Edges.read(tmp_path / "index/edges")
    check_spanner(graph, spanner, sh.open_index(tmp_path / "index").manifest["stretch"]["proven"])
    assert float(spanhop("query", tmp_path / "index", 3, 4).out) == pytest.approx(distances(spanner)[3, 4])
    assert "ok: " in spanhop("verify", *build[1:3], "--sources", 0, "--undirected").out
    enough = re.search(r"memory (\S+) would fit", built.out)[1]
    assert "certified on every edge" in spanhop(*build, enough, "--undirected").out


def test_a_spanner_of_a_sparse_graph_is_pointed_to_stretch_1(command, tmp_path):
    built = command("build", generate("grid", 400).write(tmp_path / "a"), tmp_path / "grid", "-k", 8)
    assert "--stretch 1" in built.out
    dense = command(
        "build", generate("complete", 90).write(tmp_path / "b"), tmp_path / "dense", "--no-certify"
    ).out
    assert "--stretch 1" not in dense
    assert "not certified" in dense


class TestVerify:
    @pytest.fixture(scope="class")
    @classmethod
    def built(cls, spark, tmp_path_factory):
        folder, graph = tmp_path_factory.mktemp("verify"), generate("random", 200, "ties")
        graph = Edges.of([*((*pair, w) for pair, w in graph.lightest().items()), (0, 999, 5.0)])
        sh.spanner(graph.frame(spark), stretch=2, directed=False).save(folder / "index")
        return graph, graph.write(folder / "graph"), folder / "index"

    def with_edges(self, index, folder, change):
        shutil.copytree(index, folder / "index")
        Edges.of(change(Edges.read(index / "edges").rows())).write(folder / "index/edges/part-0.parquet")
        return folder / "index"

    def test_a_true_index_passes_and_its_stretch_is_measured_as_scipy_would(self, command, built):
        graph, path, index = built
        assert "true distance" in command("verify", path, index).out
        measured = json.loads(command("verify", path, index, "--json", "--sources", 201).out)["distribution"]
        true, found = distances(graph), distances(Edges.read(index / "edges"))
        assert measured["all"]["mean"] == pytest.approx(np.mean(found[true > 0] / true[true > 0]))
        assert sum(band["pairs"] for band in measured["by_distance"]) == 201 * 200
        for band in measured["by_distance"]:
            inside = (band["from"] <= true) & (true <= band["to"])
            assert band["max"] == pytest.approx(np.max(found[inside] / true[inside]))

    @pytest.mark.parametrize(
        ("change", "witness"),
        [
            (lambda rows: [row for row in rows if row[1] != 999], r"\(0, 999\), but the index has no route"),
            (lambda rows: rows[1:], r"edge \(\d+, \d+\) .*(a stretch of|not in edges/)"),
            (
                lambda rows: [(u, v, 4.0 if v == 999 else w) for u, v, w in rows],
                r"\(0, 999\) weighs 4.0 .* 5.0",
            ),
            (lambda rows: [*rows, (1, 999, 1.0)], r"\(1, 999\) is in the index but not in the graph"),
        ],
    )
    def test_a_removed_altered_or_added_edge_is_caught(self, command, built, tmp_path, change, witness):
        failed = command("verify", built[1], self.with_edges(built[2], tmp_path, change))
        assert failed.status == 1
        assert re.search(witness, failed.err)

    @pytest.mark.parametrize(
        ("change", "witness"),
        [
            (lambda rows: [*rows, (1, 777, 1.0)], "vertex 777 is in the graph but not"),
            (lambda rows: rows[:-1], "vertex 999 is in the index but not"),
            (lambda rows: [*rows, (1, 999, 0.01)], r"\(1, 999\) weighs 0.01"),
        ],
    )
    def test_another_graph_is_caught(self, command, built, tmp_path, change, witness):
        failed = command("verify", Edges.of(change(built[0].rows())).write(tmp_path / "other"), built[2])
        assert failed.status == 1
        assert re.search(witness, failed.err)

    def test_names_are_verified(self, command, tmp_path):
        for name, text in (("graph", "a b 1\nb c 2\n"), ("other", "a b 1\nb c 2\nc zoë 1\n")):
            (tmp_path / name).write_text(text)
        command("build", tmp_path / "graph", tmp_path / "index")
        assert command("verify", tmp_path / "graph", tmp_path / "index").status == 0
        assert "vertex 'zoë' is in the graph" in command("verify", tmp_path / "other", tmp_path / "index").err
