import itertools
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from scipy.sparse import csgraph

import spanhop_spark as sh
from tests.graphs import SHAPES, WEIGHTS, Edges, distances, generate, store


def check_path(index, graph, u, v, distance):
    path, weights = index.path(u, v), graph.lightest()
    if distance == np.inf:
        assert path == []
    else:
        assert (path[0], path[-1], len(set(path))) == (u, v, len(path))
        assert sum(weights[min(a, b), max(a, b)] for a, b in itertools.pairwise(path)) == pytest.approx(
            distance, rel=1e-12
        )


def check_nearby(index, u, expected, among):
    ids = index.vertices
    others = np.where(np.arange(len(ids)) == u, np.inf, expected)
    radius = np.median(expected[expected < np.inf]) * (1 + 1e-9)
    for answer, wanted in (
        (index.nearest(ids[u], 15), np.sort(others)[:15]),
        (index.nearest(ids[u], 4, among=ids[among]), np.sort(expected[np.unique(among)])[:4]),
        (index.nearest(ids[u], 1, among=ids[::2]), np.sort(expected[::2])[:1]),
        (index.nearest(ids[u], 3, among=[]), others[:0]),
        (index.within(ids[u], radius), np.sort(others[others <= radius])),
        (index.within(ids[u], np.inf), np.sort(others)),
    ):
        vertices, found = [vertex for vertex, _ in answer], [distance for _, distance in answer]
        assert len(set(vertices)) == len(vertices)
        np.testing.assert_allclose(found, wanted[wanted < np.inf], rtol=1e-13)
        np.testing.assert_allclose(found, expected[np.searchsorted(ids, vertices)], rtol=1e-13)


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize(("shape", "weights"), list(itertools.product(SHAPES, WEIGHTS)))
def test_every_kind_of_query_agrees_with_scipy(tmp_path, shape, weights, labels):
    graph = generate(shape, 100, weights)
    index, ids, expected = (
        sh.open_index(store(graph, tmp_path, labels=labels)),
        graph.vertices(),
        distances(graph),
    )
    assert (index.manifest["queries"]["method"] == "hub labels") == labels
    assert np.array_equal(index.vertices, ids)
    us, vs = np.random.default_rng(0).integers(len(ids), size=(2, 1500))

    def close(found, wanted):
        np.testing.assert_allclose(found, wanted, rtol=1e-13)

    close(index.distances(ids[us], ids[vs]), expected[us, vs])
    close(index.distances(ids[us], ids[vs % 3], threads=1), expected[us, vs % 3])
    close(index.matrix(), expected)
    close(index.matrix(ids[us[:9]], ids[vs[:5]]), expected[np.ix_(us[:9], vs[:5])])
    close(csgraph.dijkstra(index.to_scipy()), expected)
    for u, v in zip(us[:40], vs[:40], strict=True):
        close(index.distance(ids[u], ids[v]), expected[u, v])
        close(np.asarray(index.from_source(ids[u])), expected[u])
        check_path(index, graph, ids[u], ids[v], expected[u, v])
        check_nearby(index, u, expected[u], among=vs[:12])


@pytest.mark.parametrize(
    ("weights", "guides"), [("uniform", 16), ("unit", 0), ("zeros", 0), ("mixed scales", 0)]
)
def test_a_search_of_a_grid_agrees_with_scipy_with_guides_or_without(tmp_path, weights, guides):
    graph = generate("grid", 3600, weights if weights in WEIGHTS else "uniform")
    if weights == "mixed scales":  # Beside 1e12, a float32 cannot see the other weights at all.
        graph = graph._replace(
            weight=np.where((graph.src // 60 == 29) & (graph.dst // 60 == 30), 1e12, graph.weight * 1e-9)
        )
    graph = Edges.of([*graph.rows(), (5000, 5001, 1.0)])
    index, ids = sh.open_index(store(graph, tmp_path)), graph.vertices()
    assert index.manifest["arrays"]["table"]["guides"]["shape"][1] == guides
    sources = ids[::173]
    expected, targets = distances(graph, sources=sources), np.arange(0, len(ids), 97)
    for u, row in zip(sources, expected, strict=True):
        np.testing.assert_allclose([index.distance(u, v) for v in ids[targets]], row[targets], rtol=1e-13)
        np.testing.assert_allclose(
            index.distances([u] * len(targets), ids[targets]), row[targets], rtol=1e-13
        )
        check_path(index, graph, u, 7, row[7])
    assert index.distance(0, 5001) == np.inf


@pytest.fixture
def named(tmp_path):
    names = np.array(["007", "7", "NA", "Zoë, Jr.", "alone"], object)
    graph = Edges(names[[0, 1, 2, 4]], names[[1, 2, 3, 4]], np.array([1.0, 2.0, 4.0, 1.0]))
    return sh.open_index(store(graph, tmp_path, proven=5, certified=2))


def test_names_are_looked_up_exactly(named):
    assert dict(named.from_source("007")) == {"007": 0, "7": 1, "NA": 3, "Zoë, Jr.": 7, "alone": np.inf}
    assert named.path("Zoë, Jr.", 7) == ["Zoë, Jr.", "NA", "7"]
    assert named.distances(pa.chunked_array([["7"], ["NA"]]), ("007", 7)).tolist() == [1, 2]
    assert "07" not in named.from_source("7")


def test_the_interval_follows_from_the_certificate(named):
    assert named.interval("007", "Zoë, Jr.") == (3.5, 7)
    assert named.interval("007", "alone") == (np.inf, np.inf)


def test_the_spanner_goes_out_to_networkx_and_arrow(named):
    graph = named.to_networkx()
    assert nx.shortest_path_length(graph, "007", weight="weight") == {
        "007": 0,
        "7": 1,
        "NA": 3,
        "Zoë, Jr.": 7,
    }
    assert "alone" in graph
    assert named.to_arrow().to_pylist()[0] == {"src": "007", "dst": "7", "weight": 1.0}
    assert pickle.loads(pickle.dumps(named)).distance("7", "NA") == 2


@pytest.mark.parametrize("stranger", [4, "01", 1.5, True, None, 2**64, float(2**53), "x"])
def test_an_unknown_id_is_named_with_its_row(tmp_path, stranger):
    index = sh.open_index(store(Edges.of([(1, 2**53 + 1, 1.0), (1, 2**53, 2.0)]), tmp_path))
    assert index.distance("1", 2**53 + 1) == 1
    with pytest.raises(sh.UnknownVertex, match=f"no vertex {stranger!r}"):
        index.distance(1, stranger)
    with pytest.raises(sh.UnknownVertex, match=r"\(row 1\)"):
        index.distances([1, 1], [1, stranger])


def test_an_enormous_matrix_is_refused_with_its_size(tmp_path):
    with pytest.raises(sh.InputError, match="20,000 by 20,000 distances take 3GB"):
        sh.open_index(store(generate("star", 20_000), tmp_path)).matrix()


@pytest.mark.parametrize("radius", [-1, float("nan"), "3", None, True])
def test_a_radius_must_be_a_number_that_is_not_negative(named, radius):
    with pytest.raises(sh.InputError, match="the radius must be"):
        named.within("7", radius)


def test_ids_with_gaps_and_at_the_ends_of_their_range_are_found(tmp_path):
    ids = [-(2**63), -5, 0, 1, 2, 7, 2**63 - 1]
    index = sh.open_index(store(Edges.of([(u, v, 1.0) for u, v in itertools.pairwise(ids)]), tmp_path))
    assert (
        [index.distance(ids[0], v) for v in ids] == index.distances([ids[0]] * 7, ids).tolist() == [*range(7)]
    )
    for stranger in (-(2**63) + 1, -4, 3, 2**63 - 2):
        for ask in (index.distance, lambda u, v: index.distances([u], [v])):
            with pytest.raises(sh.UnknownVertex):
                ask(0, stranger)


@pytest.mark.parametrize(("weights", "labels"), [("uniform", False), ("unit", False), ("uniform", True)])
def test_threads_can_share_an_index(tmp_path, weights, labels):
    graph = generate("random", 400, weights)
    index, expected = sh.open_index(store(graph, tmp_path, labels=labels)), distances(graph)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda u: [index.distance(u, v) for v in range(400)], range(40)))
    np.testing.assert_allclose(found, expected[:40])


@pytest.mark.parametrize("labels", [False, True])
def test_a_near_pair_reads_little_of_the_index(tmp_path, labels):
    index = sh.open_index(store(generate("chain", 50_000), tmp_path, labels=labels))
    assert not index._stored.guard.passed.any()
    index.distance(100, 110)
    assert index._stored.guard.passed.sum() <= 4


@pytest.mark.parametrize("kind", ["numbers", "names", "equal weights", "labels", "labels with groups"])
def test_no_damaged_byte_gives_a_wrong_number(tmp_path, kind):
    graph = generate("grid", 49, "unit" if kind == "equal weights" else "uniform")
    if kind == "labels with groups":
        graph = generate("random", 49, "unit")
    if kind == "names":
        graph = Edges(*(np.array([f"v{v}" for v in end], object) for end in graph[:2]), graph.weight)
    ids, expected, file = (
        graph.vertices().tolist(),
        distances(graph),
        store(graph, tmp_path, labels="labels" in kind) / "arrays.bin",
    )
    whole, refused = file.read_bytes(), 0
    for at in range(0, len(whole), 13):
        file.write_bytes(whole[:at] + bytes([whole[at] ^ (1 << at % 8)]) + whole[at + 1 :])
        try:
            index = sh.open_index(file.parent)
            assert index.distance(ids[3], ids[9]) == pytest.approx(expected[3, 9])
            assert index.path(ids[40], ids[2])[-1] == ids[2]
            assert dict(index.from_source(ids[0])) == pytest.approx(dict(zip(ids, expected[0], strict=True)))
        except sh.InputError as error:
            assert "is damaged" in str(error)
            refused += 1
    file.write_bytes(whole)
    assert (
        refused
        > 0.95 * sum(array.nbytes for array in sh.open_index(file.parent)._stored.arrays.values()) / 13
    )


def edit_manifest(**changes):
    def edit(folder):
        (folder / "manifest.json").write_text(
            json.dumps(json.loads((folder / "manifest.json").read_text()) | changes)
        )

    return edit


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda folder: (folder / "arrays.bin").write_bytes(b"short"), "arrays.bin has 5 bytes"),
        (lambda folder: (folder / "arrays.bin").unlink(), "arrays.bin is missing"),
        (lambda folder: (folder / "manifest.json").write_text('{"format'), "not valid JSON"),
        (lambda folder: (folder / "manifest.json").unlink(), "is not an index"),
        (edit_manifest(format_version=5), "format version 5, newer"),
        (edit_manifest(queries={"common_weight": 2}), "manifest was changed"),
        (edit_manifest(vertices=10**6), "manifest was changed"),
        (edit_manifest(stretch={"proven": 1}), "manifest was changed"),
        (edit_manifest(arrays=None), "manifest was changed"),
        (edit_manifest(edges="many"), "no proper 'edges'"),
    ],
)
def test_a_broken_index_gets_a_clear_error(tmp_path, command, harm, message):
    folder = store(generate("chain", 10), tmp_path)
    harm(folder)
    refused = command("query", folder, 0, 1)
    assert (refused.status, refused.out) == (2, "")
    assert message in refused.err
