"""``apsp`` with no Spark, against SciPy."""

import logging
from collections import Counter
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from spanhop_spark.graph import BACKWARD
from spanhop_spark.query.bulk import _columns
from spanhop_spark.search import BySearch
from tests.graphs import WEIGHTS, Edges, directed_distances, distances, generate, generate_directed, store
from tests.query.bulk.cases import cases, check_route, kept_arcs, radius_between


def some_of(ids, random):
    return None if random.random() < 0.3 else random.choice(ids, random.integers(1, len(ids) + 1)).tolist()


def expected_rows(case, sources, targets, within, nearest):
    """By source: (distance, vertex), nearest first."""
    ids, expected = case.ids.tolist(), {}
    for source in set(sources or ids):
        row = dict(zip(ids, case.true[ids.index(source)].tolist(), strict=True))
        pairs = sorted((row[target], target) for target in set(targets or ids))
        if within is not None or nearest:
            pairs = [each for each in pairs if each[0] < np.inf and (within is None or each[0] <= within)]
        expected[source] = pairs[:nearest]
    return expected


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_every_method_gives_scipys_pairs_and_real_routes(weights, directed):
    methods = Counter()
    with mock.patch.object(_columns, "BySearch", wraps=BySearch) as trees:
        for case in cases(weights, directed):
            random = case.random
            radius, count = radius_between(case.true, random), int(random.integers(1, 6))
            for within, nearest in ((None, None), (radius, None), (None, count), (radius, count)):
                sources, targets = some_of(case.ids, random), some_of(case.ids, random)
                result = sh.apsp(
                    case.index, sources, targets, within=within, nearest=nearest, paths=True, along="metres"
                )
                table, methods[result.manifest["method"]] = result.to_arrow(), 1
                expected = expected_rows(case, sources, targets, within, nearest)
                found = {source: [] for source in expected}
                for source, vertex, distance in zip(
                    *table.select([0, 1, 2]).to_pydict().values(), strict=True
                ):
                    found[source].append((distance, vertex))
                for source, pairs in found.items():
                    if weights in ("unit", "ties", "zeros"):
                        assert sorted(pairs) == expected[source]
                    assert len({vertex for _, vertex in pairs}) == len(pairs)
                    ours, theirs = (sorted(each for each, _ in rows) for rows in (pairs, expected[source]))
                    assert ours == pytest.approx(theirs, rel=1e-12, abs=0)
                for row in table.take(random.permutation(len(table))[:20]).to_pylist():
                    true = case.true[tuple(np.searchsorted(case.ids, [row["source"], row["vertex"]]))]
                    assert row["distance"] == pytest.approx(true, rel=1e-12, abs=0)
                    check_route(row, case.arcs)
    assert len(methods) == 5
    assert trees.called


@pytest.mark.parametrize("labels", [False, True])
def test_the_nearest_are_found_in_a_mapped_file_and_with_all_targets_in_one_corner(tmp_path, labels):
    edges = generate("grid", 6400, "ties")
    index, targets = store(edges, tmp_path, labels=labels), [*range(0, 800, 7), 6399]
    true = np.sort(distances(edges, sources=targets), axis=0)[:3].T
    with mock.patch.multiple(TUNING, scratch_bytes=0):
        result = sh.apsp(index, targets=targets, nearest=3)
        found = result.to_arrow().sort_by([("source", "ascending"), ("distance", "ascending")])
    assert "from all targets" in result.manifest["method"]
    assert np.array_equal(found["distance"], true.ravel())


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize("targets", [None, [0, 20]], ids=["from the sources", "from the targets"])
def test_a_radius_takes_in_just_the_pairs_whose_distance_in_the_index_is_within_it(tmp_path, labels, targets):
    weights = np.random.default_rng(0).integers(1, 4, 40) / 10
    index = sh.open_index(store(Edges(np.arange(40), np.arange(1, 41), weights), tmp_path, labels=labels))
    matrix = index.matrix(targets=targets)
    with mock.patch.multiple(TUNING, seconds_per_searched_edge=1e-15):
        for radius in np.unique(matrix)[::3].tolist():
            result = sh.apsp(index, targets=targets, within=radius)
            assert len(result.to_arrow()) == np.count_nonzero(matrix <= radius)
    assert "bounded search" in result.manifest["method"]


def test_with_landmarks_the_rows_are_the_indexs_answers_and_their_edges_have_their_columns(tmp_path, caplog):
    edges = generate("random", 80)
    metres = np.arange(len(edges.src))
    result = sh.spanner(
        edges.table().append_column("metres", pa.array(metres)),
        stretch=9,
        landmarks=3,
        carry=True,
        directed=False,
    )
    result.save(tmp_path / "index")
    index, arcs = sh.open_index(tmp_path / "index"), kept_arcs(edges, metres, directed=False)
    radius = float(np.median(matrix := index.matrix()))
    with caplog.at_level(logging.WARNING, "spanhop"):
        found = sh.apsp(index, within=radius, paths=True, along="metres", approximate=True)
    rows = found.to_arrow().to_pylist()
    assert [row["distance"] for row in rows] == matrix[matrix <= radius].tolist()
    for row in rows:
        check_route(row, arcs)
    spanner = index.to_networkx()
    assert any(not spanner.has_edge(*row["path"][-2:]) for row in rows if len(row["path"]) > 1)
    assert "the radius may miss a vertex" in found.manifest["warnings"][0]
    assert found.manifest["warnings"][0] in caplog.text
    assert found.proven_stretch == result.certified_stretch


@pytest.fixture
def chain(tmp_path):
    return store(Edges.of([(1, 2, 1.0), (2, 3, 2.0), (7, 7, 1.0)]), tmp_path)


@pytest.mark.parametrize(
    "ids",
    [
        3,
        "3",
        [3, 3],
        {3},
        np.array([3]),
        range(3, 4),
        pd.Series([3.0]),
        pa.table({"name": ["x"], "id": [3]}),
        pd.DataFrame({"stop": ["3"]}),
    ],
    ids=repr,
)
def test_a_set_may_come_in_any_form(chain, ids):
    assert sh.apsp(chain, 1, ids).to_arrow().to_pylist() == [{"source": 1, "vertex": 3, "distance": 3.0}]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sources": []}, "the sources are empty"),
        ({"targets": pa.table({"id": pa.array([], pa.int64())})}, "the targets are empty"),
        ({"targets": [1, 9]}, "no vertex 9 in the graph. There is 1 such target"),
        ({"sources": pa.table({"id": [1, None]})}, "row 2 lacks a vertex id"),
        ({"within": -1}, "within must be a number of 0 or more"),
        ({"within": float("nan")}, "within must be a number of 0 or more"),
        ({"nearest": 0}, "nearest must be a whole number of at least 1"),
        ({"nearest": True}, "nearest must be a whole number"),
        ({"along": "metres"}, r'no column metres to sum \(it has none\); build it with carry="metres"'),
        ({"along": 5}, "along must be a column's name"),
    ],
)
def test_a_bad_query_is_refused_before_the_work(chain, arguments, message):
    with pytest.raises(sh.InputError, match=message):
        sh.apsp(chain, **arguments)


def test_a_result_with_no_rows_keeps_its_columns(chain, tmp_path):
    result = sh.apsp(chain, 1, 7, nearest=1, paths=True)
    assert result.manifest["rows"] is None
    result.save(tmp_path / "out")
    assert result.manifest["rows"] == 0
    assert pq.read_table(tmp_path / "out/distances").column_names == ["source", "vertex", "distance", "path"]


def test_the_size_of_the_answer_decides_what_is_enormous(tmp_path):
    index = store(generate("star", 40_000, "unit"), tmp_path)
    assert len(sh.apsp(index, within=1).to_arrow()) == 3 * 40_000 - 2
    assert len(sh.apsp(index, nearest=3).to_arrow()) == 3 * 40_000
    with pytest.raises(sh.InputError, match="allow_large=True"):
        sh.apsp(index, within=2)


def test_a_damaged_index_gives_an_error_and_no_rows(tmp_path):
    edges = generate("grid", 400)
    sh.spanner(edges.table().append_column("m", pa.array(edges.weight)), k=1, carry="m").save(
        folder := tmp_path / "index"
    )
    entry, content = (
        sh.open_index(folder).manifest["arrays"]["table"]["carried_0"],
        bytearray((folder / "arrays.bin").read_bytes()),
    )
    content[entry["offset"] + 8 * entry["shape"][0] - 1] ^= 1
    (folder / "arrays.bin").write_bytes(content)
    with pytest.raises(sh.InputError, match="checksum"):
        sh.apsp(folder, 399, along="m").to_arrow()


def test_a_ball_that_a_plain_queue_would_scan_again_and_again_is_found_with_a_heap(tmp_path):
    """Each long edge reaches its end first, and is then outdone by the chain of short ones."""
    src, dst = np.triu_indices(60, 1)
    edges = Edges(src, dst, (dst - src) ** 2.0)
    with mock.patch.multiple(TUNING, seconds_per_searched_edge=1e-15):
        found = sh.apsp(store(edges, tmp_path), within=5000).to_arrow()
    by_pair = found.sort_by([("source", "ascending"), ("vertex", "ascending")])
    assert np.array_equal(by_pair["distance"], distances(edges).ravel())
    assert found["distance"][:60].to_pylist() == list(range(60))


def test_a_tall_matrix_searches_once_from_each_target(tmp_path):
    edges = generate("sparse", 500)
    with (
        mock.patch.multiple(TUNING, cells_to_a_part=100),
        mock.patch.object(BySearch, "fill_pairs", autospec=True, side_effect=BySearch.fill_pairs) as searches,
    ):
        found = sh.apsp(store(edges, tmp_path), targets=edges.vertices()[:5]).to_arrow()
    assert [call.args[-1] for call in searches.call_args_list] == [BACKWARD] * 5
    by_pair = found.sort_by([("source", "ascending"), ("vertex", "ascending")])
    np.testing.assert_allclose(by_pair["distance"], distances(edges)[:, :5].ravel())


def test_the_nearest_take_one_search_though_the_trials_miss_an_island_with_no_target(tmp_path):
    edges = Edges.of([*generate("grid", 2500).rows(), *((u, u + 1, 1.0) for u in range(3000, 3010))])
    result = sh.apsp(store(edges, tmp_path), targets=range(1, 2500), nearest=1)
    assert (result.manifest["method"], len(result.to_arrow())) == ("one search from all targets", 2500)


def test_weightless_edges_are_flooded_by_the_lowest_target_alone(tmp_path):
    chain = np.arange(100_000)
    found = sh.apsp(
        store(Edges(chain, chain + 1, np.zeros(len(chain))), tmp_path), targets=chain[::2], nearest=2
    )
    assert found.to_arrow()["vertex"].value_counts().to_pylist() == [
        {"values": 0, "counts": 100_001},
        {"values": 2, "counts": 100_001},
    ]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_the_nearest_few_take_their_routes_from_their_own_search(weights, directed):
    edges = (generate_directed if directed else generate)("random", 400, weights, 0)
    metres = np.arange(len(edges.src))
    exact = {"directed": True} if directed else {"k": 1, "directed": False}
    index = sh.spanner(edges.table().append_column("metres", pa.array(metres)), carry="metres", **exact)
    targets, arcs = edges.vertices()[::50], kept_arcs(edges, metres, directed)
    true = np.sort((directed_distances if directed else distances)(edges)[:, ::50])[:, :2]
    with mock.patch.object(BySearch, "routes", side_effect=AssertionError("it searched again")):
        rows = sh.apsp(index, targets=targets, nearest=2, paths=True, along="metres").to_arrow()
        sums = sh.apsp(index, targets=targets, nearest=2, along="metres").to_arrow()
    assert rows["distance"].to_numpy() == pytest.approx(true[true < np.inf], rel=1e-12, abs=0)
    assert sums == rows.drop_columns("path")
    for row in rows.to_pylist():
        check_route(row, arcs)


def test_routes_are_whole_where_rounding_makes_neighbours_prefer_different_targets():
    """Vertex 3 passes target 0 on to 4, and then takes target 9, which 4 finds no nearer."""
    edges = Edges.of([(0, 3, 1 + 2**-52), (9, 2, 1.0), (2, 3, 0.0), (3, 4, 1000.0)])
    index = sh.spanner(edges.table().append_column("metres", pa.array([1, 2, 4, 8])), k=1, carry="metres")
    with mock.patch.multiple(TUNING, seconds_per_find=-1):
        rows = sh.apsp(index, targets=[0, 9], nearest=1, paths=True, along="metres").to_arrow()
    assert {row["source"]: row["path"] for row in rows.to_pylist()}[4] == [4, 3, 0]
    assert rows["metres"].to_pylist() == [0, 2, 6, 9, 0]
