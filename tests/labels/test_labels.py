import itertools
import json
from unittest import mock

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import spanhop_spark as sh
from spanhop_spark.arrays import Records
from spanhop_spark.common import TUNING
from spanhop_spark.graph import IN_MEMORY, load_arrays, write_array_file
from spanhop_spark.graph.tables import graph_in_memory
from spanhop_spark.labels._hub_order import choose_order
from spanhop_spark.labels._peeling import peel
from spanhop_spark.query import plan_index
from spanhop_spark.store import dump_manifest
from tests.graphs import Edges, distances, generate, store


def from_networkx(graph, weight=1.0):
    return Edges.of([(u, v, weight) for u, v in graph.edges])


def with_trees(core, leaves):
    """Each new vertex hangs from a random earlier one."""
    random, first = np.random.default_rng(0), int(core.vertices().max()) + 1
    rows = [(int(random.integers(v)), v, random.choice(core.weight)) for v in range(first, first + leaves)]
    return Edges.of(core.rows() + rows)


GRAPHS = {
    "social": lambda: from_networkx(nx.powerlaw_cluster_graph(2500, 6, 0.3, seed=0)),
    "social in tenths": lambda: from_networkx(nx.barabasi_albert_graph(1500, 8, seed=0), 0.1),
    "roads": lambda: generate("grid", 2500).shuffled(),
    "whole roads": lambda: generate("grid", 2500, "ties"),
    "even mesh": lambda: generate("grid", 2500, "unit"),
    "long ring": lambda: from_networkx(nx.cycle_graph(900)),
    "ring of 250": lambda: from_networkx(nx.cycle_graph(250)),
    "heavy": lambda: (grid := generate("grid", 900, "ties"))._replace(weight=grid.weight * 2**22 + 1),
    "tree": lambda: with_trees(generate("chain", 2), 3000),
    "core with trees": lambda: with_trees(generate("random", 300, "zeros"), 2000),
    "even core with trees": lambda: with_trees(generate("random", 500, "unit"), 1000),
    "many islands": lambda: generate("islands", 3000, "unit"),
    "all zeros": lambda: (grid := generate("grid", 400))._replace(weight=grid.weight * 0),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_labels_give_scipys_distances_and_real_routes(tmp_path, name):
    graph = GRAPHS[name]()
    index, ids, weights = (
        sh.open_index(store(graph, tmp_path, labels=True)),
        graph.vertices(),
        graph.lightest(),
    )
    sources = ids[:: len(ids) // 40]
    expected = distances(graph, sources=sources)
    found = index.distances(np.repeat(sources, len(ids)), np.tile(ids, len(sources)))
    np.testing.assert_allclose(found, expected.ravel(), rtol=1e-13)
    np.testing.assert_allclose(index.matrix(sources, ids[::9]), expected[:, ::9], rtol=1e-13)
    for u, row in zip(sources, expected, strict=True):
        target = np.argmax(np.where(row < np.inf, row, -1))
        path = index.path(u, ids[target])
        assert (path[0], path[-1], len(set(path))) == (u, ids[target], len(path))
        assert sum(weights[min(pair), max(pair)] for pair in itertools.pairwise(path)) == pytest.approx(
            row[target]
        )


@pytest.mark.parametrize(
    ("name", "order", "kind", "most_entries"),
    [
        ("social", "degree", "|u1", 40),
        ("roads", "contraction", "<f8", 60),
        ("whole roads", "contraction", "<f4", 60),
        ("tree", None, "|u1", 12),
    ],
)
def test_the_order_and_the_type_suit_the_graph(tmp_path, name, order, kind, most_entries):
    manifest = sh.open_index(store(GRAPHS[name](), tmp_path, labels=True)).manifest
    assert order in (None, manifest["queries"]["labels"]["order"])
    assert manifest["arrays"]["table"]["label_distances"]["dtype"] == kind
    assert manifest["queries"]["labels"]["entries"] <= most_entries * manifest["vertices"]


@pytest.mark.parametrize(
    ("weights", "most_degree"),
    [
        ("uniform", 6),
        ("tenths", 6),
        ("ties", 6),
        ("even", 6),
        ("even", 64),
        ("zeros", 64),
    ],
)
def test_labels_in_the_order_of_a_contraction_that_may_leave_a_core(tmp_path, weights, most_degree):
    grid = generate("grid", 2500, "unit" if weights == "even" else weights)
    graph = with_trees(grid._replace(weight=grid.weight * 0.1) if weights == "even" else grid, 100)
    with mock.patch.multiple(TUNING, high_degree=most_degree, most_hub_groups=0):
        index = sh.open_index(store(graph, tmp_path, labels=True))
    assert index.manifest["queries"]["labels"]["order"] == "contraction"
    sources = graph.vertices()[::7]
    np.testing.assert_allclose(index.matrix(sources), distances(graph, sources=sources), rtol=1e-13)


def test_labels_are_the_same_on_any_number_of_cores(tmp_path, monkeypatch):
    def content(cores):
        monkeypatch.setattr("spanhop_spark.labels._pruned_search.cores", lambda: cores)
        return (store(GRAPHS["roads"](), tmp_path / str(cores), labels=True) / "arrays.bin").read_bytes()

    assert content(1) == content(5)


@pytest.mark.parametrize(
    ("graph", "says"),
    [
        (generate("grid", 2500), "by hub labels in the order of contraction"),
        (generate("chain", 9), "by bidirectional search; no hub labels, because a search"),
        (
            generate("random", 20_000),
            "by bidirectional search; no hub labels, because going by a sample",
        ),
    ],
)
def test_by_default_labels_are_made_where_they_pay(tmp_path, command, graph, says):
    assert says in command("info", store(graph, tmp_path, labels=None)).out


@pytest.mark.parametrize("rows", [[], [(1, 1, 1.0)], [(1, 2, 0.0)]])
def test_the_least_graphs_can_have_labels(tmp_path, rows):
    graph = Edges.of(rows)
    index = sh.open_index(store(graph, tmp_path, labels=True))
    assert index.matrix().tolist() == np.zeros((len(graph.vertices()),) * 2).tolist()


def test_the_flags_insist_on_labels_or_skip_them(command, tmp_path):
    graph = generate("grid", 2500).write(tmp_path / "graph")

    def build(*flags):
        return command("build", graph, tmp_path / "index", "--overwrite", "--no-certify", *flags)

    assert "by hub labels" in build().out
    assert "no hub labels, because they were not wanted" in build("--no-labels").out
    tight = build("--coordinator-memory", "1MB")
    assert (tight.status, "because making them would take" in tight.out) == (0, True)
    refused = build("--coordinator-memory", "1MB", "--labels")
    assert (refused.status, "without the labels" in refused.err) == (1, True)
    assert sh.open_index(tmp_path / "index").distance(0, 2499) < np.inf
    enough = refused.out.split("try --coordinator-memory ")[1].split()[0]
    assert "by hub labels" in build("--coordinator-memory", enough, "--labels").out


def test_verify_catches_wrong_labels_whose_checksums_are_right(command, tmp_path):
    graph, folder = generate("grid", 400).write(tmp_path / "graph"), tmp_path / "index"
    command("build", graph, folder, "--labels")
    assert command("verify", graph, folder).status == 0
    manifest = json.loads((folder / "manifest.json").read_text())
    arrays = {name: array.copy() for name, array in load_arrays(folder, manifest).arrays.items()}
    arrays["label_distances"][slice(*arrays["label_offsets"][77:79])] += 1
    (folder / "manifest.json").write_bytes(dump_manifest(write_array_file(folder, arrays, manifest)))
    refuted = command("verify", graph, folder)
    assert refuted.status == 1
    assert "but that distance in its spanner is" in refuted.err


@pytest.mark.parametrize("labels", [True, False])
@pytest.mark.parametrize(
    ("shape", "weights"), [("chain", 0.1), ("grid", 0.1), ("grid", "uniform"), ("sparse", "uniform")]
)
def test_all_queries_of_one_index_agree_to_the_last_bit(tmp_path, shape, weights, labels):
    graph = generate(shape, 81)
    graph = graph if weights == "uniform" else graph._replace(weight=np.full(len(graph.src), weights))
    index = sh.open_index(store(graph, tmp_path, labels=labels))
    ids = index.vertices.tolist()
    singly = np.array([[index.distance(u, v) for v in ids] for u in ids])
    np.testing.assert_allclose(singly, distances(graph), rtol=1e-13)
    np.testing.assert_array_equal(index.matrix(), singly)
    np.testing.assert_array_equal(index.distances(ids, [ids[5]] * len(ids)), singly[:, 5])
    for u, row in zip(ids, singly, strict=True):
        for radius in row[row < np.inf][::9]:
            assert dict(index.within(u, radius)) == {
                v: d for v, d in zip(ids, row, strict=True) if d <= radius and v != u
            }
        assert all(distance == row[ids.index(v)] for v, distance in index.nearest(u, 30))


@pytest.mark.parametrize(("shape", "zeros"), [("grid", 0.01), ("grid", 0.3), ("chain", 0.1)])
def test_edges_of_weight_zero_do_not_make_labels_seem_longer_than_they_are(shape, zeros):
    graph = generate(shape, 4900)
    ring = Edges(np.append(graph.src, 0), np.append(graph.dst, 4899), np.append(graph.weight, 50))
    weights = np.where(np.random.default_rng(1).random(len(ring.src)) < zeros, 0, ring.weight)
    held = graph_in_memory(pa.array(ring.vertices()), Records(src=ring.src, dst=ring.dst, weight=weights))
    foreseen = choose_order(peel(held.digraph), may_group=False, insist=True, check=lambda *_: None).entries
    assert 0.5 < foreseen * 4900 / plan_index(held, True, IN_MEMORY).facts.labels.entries < 1.5
