"""Indexes of graphs whose edges the coordinator cannot hold."""

import os
import re
import shutil
import tracemalloc
from types import SimpleNamespace
from unittest import mock

import networkx as nx
import numpy as np
import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from spanhop_spark.engine import EngineMachines
from spanhop_spark.engine.files import _work_folder
from spanhop_spark.engine.spark import Workers
from spanhop_spark.store._disk import WriteFailed
from tests.graphs import Edges, check_spanner, distances, generate, store, worst_stretch


@pytest.fixture
def small_machines(monkeypatch):
    """In process, but under a cap of 64KB, with every array in a file."""
    monkeypatch.setattr(
        "spanhop_spark.workspace._workspace.EngineMachines", lambda engine, _: EngineMachines(engine, 2**16)
    )
    monkeypatch.setattr(TUNING, "array_worth_a_file", 1)


def saved(graph, folder, **settings):
    sh.spanner(graph.table(), directed=False, **settings).save(folder / "index", overwrite=True)
    return sh.open_index(folder / "index")


def types_in(index):
    return {name: entry["dtype"][1:] for name, entry in index.manifest["arrays"]["table"].items()}


@pytest.mark.parametrize(
    ("weights", "kind"),
    [
        ([7.5, 7.5], None),
        ([0, 0], None),
        ([0, 255], "u1"),
        ([1, 256], "u2"),
        ([0.5, 2**16], "f4"),
        ([1, 2**32 - 1], "u4"),
        ([1, 2**32 + 1], "f8"),
        ([1, 0.1], "f8"),
    ],
)
@pytest.mark.parametrize(
    "settings", [{"k": 1}, {"stretch": 1}], ids=["by the executors", "by the coordinator"]
)
def test_weights_are_stored_in_the_narrowest_exact_type_or_not_at_all(
    small_machines, tmp_path, weights, kind, settings
):
    chain = generate("chain", 3000)
    chain = chain._replace(weight=np.where(chain.src == 2500, *map(float, weights[::-1])))
    index = saved(chain, tmp_path, labels=False, **settings)
    assert types_in(index).get("weights") == kind
    assert sorted(Edges.read(tmp_path / "index/edges").rows()) == chain.rows()
    assert index.to_arrow().sort_by("src")["weight"].to_pylist() == chain.weight.tolist()
    assert index.distance(2499, 2501) == sum(weights)
    assert index.to_scipy().dtype == np.float64


@pytest.mark.parametrize(
    ("ids", "kind"),
    [([0, 255], "u1"), ([3, 256], "u2"), ([1, 2**32 - 1], "u4"), ([-1, 5], "i4"), ([-1, 2**31], "i8")],
)
def test_ids_are_stored_narrow_and_come_back_wide(tmp_path, ids, kind):
    index = saved(Edges.of([(*ids, 2.0)]), tmp_path)
    assert types_in(index)["ids"] == kind
    assert (index.vertices.dtype, index.vertices.tolist(), index.path(*ids)) == (np.int64, ids, ids)
    for stranger in (ids[0] - 1, ids[1] + 2**32, ids[1] + 256):
        for ask in (index.distance, lambda u, v: index.distances([u], [v])):
            with pytest.raises(sh.UnknownVertex):
                ask(ids[0], stranger)


@pytest.mark.parametrize(
    ("size", "offsets", "neighbours"), [(128, "u1", "u1"), (257, "u2", "u2"), (65_537, "u4", "u4")]
)
def test_offsets_and_neighbours_widen_only_when_they_must(tmp_path, size, offsets, neighbours):
    index = saved(generate("chain", size, "unit"), tmp_path, stretch=1, labels=False)
    assert (types_in(index)["offsets"], types_in(index)["neighbours"]) == (offsets, neighbours)
    assert index.distance(0, size - 1) == size - 1


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize("shape", ["wheel", "power-law"])
def test_the_arrays_are_the_same_under_any_cap_even_where_a_list_spans_machines(
    request, command, tmp_path, shape, is_named
):
    graph = generate(shape, 4000, "ties")
    graph = Edges.of([*graph.rows(), *((v, v, 1.0) for v in range(-40, 9000, 7))])
    if is_named:
        graph = Edges(
            *(np.array([f"é{v}" * (v % 3 + 1) for v in end], object) for end in graph[:2]), graph.weight
        )

    def arrays():
        index = saved(graph, tmp_path, k=1, labels=False)
        return index.manifest, (tmp_path / "index/arrays.bin").read_bytes()

    whole = arrays()[1]
    request.getfixturevalue("small_machines")
    manifest, capped = arrays()
    assert capped == whole
    writing = [
        done for done in manifest["coordinator"]["rounds"] if re.match("number|sort|write", done["name"])
    ]
    assert max(done["machines"] for done in writing) > 4
    assert max(max(done["max_machine_bytes"], done["driver_bytes"]) for done in writing) <= 2**16
    assert (
        command(
            "verify", graph.write(tmp_path / "g"), tmp_path / "index", "--sources", 2, "--undirected"
        ).status
        == 0
    )


@pytest.mark.parametrize("weights", ["unit", "ties", "zeros"])
def test_with_32_bytes_for_a_vertex_an_index_is_whole_and_certified(small_machines, tmp_path, weights):
    graph = generate("random", 500, weights)
    index = saved(graph, tmp_path, coordinator_memory=32 * 500, landmarks=2)
    spanner, true = Edges.read(tmp_path / "index/edges"), distances(graph)
    assert index.manifest["coordinator"]["skipped"] is None
    assert index.manifest["stretch"]["certified"] == pytest.approx(worst_stretch(graph, spanner))
    landmarks = index.manifest["landmarks"]
    np.testing.assert_array_equal(index.matrix(landmarks), true[landmarks])


@pytest.mark.parametrize("is_seen", [True, False])
def test_the_driver_holds_nothing_for_an_edge(spark, tmp_path, monkeypatch, is_seen):
    monkeypatch.setattr(Workers, "all_see", lambda *_, **__: is_seen)
    monkeypatch.setattr("spanhop_spark.engine.spark._spark_engine.runs_locally", lambda _: is_seen)
    monkeypatch.setattr(TUNING, "fetched_at_a_time", 2**23)
    monkeypatch.setattr(TUNING, "blocks_to_a_chunk", 1)
    monkeypatch.setattr(TUNING, "half_edges_at_a_time", 2**12)
    frame = spark.range(2_000_000).selectExpr("id % 5003 src", "pmod(xxhash64(id), 5003) dst")

    def build(edges):
        result = sh.spanner(
            edges, stretch=1, machine_memory="16MB", coordinator_memory=32 * 5003, directed=False
        )
        result.save(tmp_path / "index", overwrite=True)

    build(frame.limit(100))  # Loads the code.
    tracemalloc.start()
    try:
        build(frame)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    index = sh.open_index(tmp_path / "index")
    assert peak < index.manifest["arrays"]["bytes"]
    neighbours = frame.where("src = 7 or dst = 7").selectExpr("src + dst - 7 other").distinct().collect()
    assert {v for v, _ in index.within(7, 1)} == {row.other for row in neighbours} - {7}


@pytest.mark.parametrize(
    ("stretch", "algorithm", "k", "proven"),
    [
        (2.9, "all-edges", None, 1),
        (3, "contraction", 2, 3),
        (8.5, "contraction", 4, 7),
    ],
)
def test_a_stretch_is_met_where_the_greedy_choice_does_not_fit(
    command, tmp_path, stretch, algorithm, k, proven
):
    graph = generate("complete", 120)
    build = ("build", graph.write(tmp_path / "g"), tmp_path / "index", "--overwrite", "--stretch", stretch)
    built = command(*build, "--coordinator-memory", "20KB")
    manifest = sh.open_index(tmp_path / "index").manifest
    assert (built.status, manifest["algorithm"], manifest["parameters"].get("k")) == (0, algorithm, k)
    assert manifest["stretch"]["certified"] <= manifest["stretch"]["proven"] == proven
    check_spanner(graph, Edges.read(tmp_path / "index/edges"), proven)
    enough = re.search(r"greedy choice of edges exceeds .*memory (\S+) would fit", built.out)[1]
    assert "by greedy" in command(*build, "--coordinator-memory", enough).out


def test_a_size_that_the_coordinator_cannot_choose_for_is_a_failure_unless_all_edges_will_do():
    graph = generate("complete", 120).table()
    with pytest.raises(sh.SpanhopError, match="greedy choice of edges exceeds"):
        sh.spanner(graph, max_edges=2000, coordinator_memory="20KB")
    assert sh.spanner(graph, max_edges=8000, coordinator_memory="20KB").certified_stretch == 1


def test_no_spanner_is_constructed_for_a_greedy_choice():
    manifest = sh.spanner(generate("random", 200).table(), stretch=2, directed=False).manifest
    assert (manifest["algorithm"], manifest["iterations"], manifest["progress"]) == ("greedy", 0, [])


@pytest.mark.parametrize(
    ("graph", "algorithm"),
    [
        ((grid := generate("grid", 900))._replace(weight=grid.weight + 40), "all-edges"),
        (generate("complete", 60), "greedy"),
        (Edges.of([(u, v, float(v - u)) for u in range(200) for v in range(u + 1, u + 4)]), "all-edges"),
    ],
    ids=["few can go", "many are beaten", "many are tied"],
)
def test_exact_distances_keep_every_edge_of_a_large_graph_if_few_could_go(monkeypatch, graph, algorithm):
    monkeypatch.setattr(TUNING, "edges_quick_to_choose", 100)
    result = sh.spanner(graph.table(), stretch=1, directed=False)
    assert (result.manifest["algorithm"], result.certified_stretch) == (algorithm, 1)


def test_the_summary_compares_sizes_and_says_when_an_exact_index_is_as_small(command, tmp_path):
    def summary(graph, *flags):
        return command("build", graph.write(tmp_path / "g"), tmp_path / "index", "--overwrite", *flags).out

    dense = summary(generate("complete", 256, "unit"))
    assert f"the {(8 * 256 + 8 * 256 * 255 // 2) / 1024:g}KB of the graph as plain arrays" in dense
    assert "exact index" not in dense
    sparse = generate("grid", 400)
    assert "an exact index would be about as small" in summary(sparse, "-k", 9)
    foreseen = sh.open_index(tmp_path / "index").manifest["sizes"]["exact"]
    assert "exact index" not in summary(sparse, "--stretch", 1)
    assert foreseen == saved(sparse, tmp_path, k=1, labels=False).manifest["sizes"]["arrays"]


def test_groups_of_hubs_are_made_only_where_they_make_labels_smaller(tmp_path, monkeypatch):
    core = nx.barabasi_albert_graph(600, 10, seed=0)
    leaves = [(v % 600, v, 1.0) for v in range(600, 12_000)]
    graph = Edges.of([*((u, v, 1.0) for u, v in core.edges), *leaves])

    def size(name):
        return sh.open_index(store(graph, tmp_path / name, labels=True)).manifest["queries"]["labels"][
            "bytes"
        ]

    ours = size("ours")
    monkeypatch.setattr(TUNING, "most_hub_groups", 0)
    assert ours <= size("with no groups")


@pytest.mark.parametrize("is_named", [False, True])
def test_an_unknown_id_is_refused_without_reading_the_whole_index(tmp_path, is_named):
    graph = generate("chain", 20_000)
    if is_named:
        graph = Edges(*(np.array([f"v{v}" for v in end], object) for end in graph[:2]), graph.weight)
    index = sh.open_index(store(graph, tmp_path))
    with pytest.raises(sh.UnknownVertex):
        index.distance("v5x" if is_named else 30_000, graph.src[0])
    assert index._stored.guard.passed.sum() <= 2


def test_a_search_with_a_heap_touches_only_the_labels_of_what_it_visits(tmp_path):
    index = sh.open_index(store(generate("random", 20_000).shuffled(), tmp_path))
    for u in range(200):
        index.distance(u, u + 1000)
    assert np.count_nonzero(index._method._own().search.labels["stamp"].any(axis=1)) < 20_000 / 3


def test_too_many_vertices_are_refused_before_the_construction(command, tmp_path, monkeypatch):
    monkeypatch.setattr("spanhop_spark.graph._numbered._MOST_VERTICES", 99)
    (tmp_path / "declared.gr").write_text("p sp 100 2\na 1 2 1\na 2 1 1\n")
    for graph in (generate("chain", 100).write(tmp_path / "g"), tmp_path / "declared.gr"):
        refused = command("build", graph, tmp_path / "index")
        assert (refused.status, "100 vertices, and an index can have at most 99" in refused.err) == (2, True)
    assert "read 2 rows" not in refused.err
    assert command("sssp", tmp_path / "declared.gr", tmp_path / "out", "--sources", 1).status == 0


def test_a_full_disk_gets_a_clear_error_and_the_build_resumes(spanhop, tmp_path):
    graph = generate("random", 1500)
    build = ("build", graph.write(tmp_path / "g"), tmp_path / "index", "-k", 4, "--machine-memory", "256KB")
    with mock.patch.object(shutil, "disk_usage", return_value=SimpleNamespace(total=2**30, free=20_000)):
        failed = spanhop(*build, "--undirected")
    assert failed.status == 1
    assert "shuffle files may take" in failed.err
    assert re.search("no space left on the disk of .* would take .* is free", failed.err)
    assert "for --resume" in failed.err
    resumed = spanhop(*build, "--resume", "--undirected")
    assert (resumed.status, "resuming after epoch" in resumed.err) == (0, True)
    assert sorted(os.listdir(tmp_path)) == ["g", "index"]


@pytest.mark.parametrize(("stretch", "weights"), [(1, "unit"), (2, "ties")], ids=["all edges", "greedy"])
def test_a_build_resumes_after_its_choice_of_edges(spanhop, tmp_path, stretch, weights):
    graph = generate("random", 400, weights)
    build = ("build", graph.write(tmp_path / "g"), tmp_path / "index", "--stretch", stretch)
    with mock.patch("spanhop_spark.build._result.require_space", side_effect=WriteFailed("full")):
        assert "up to the choice of edges, for --resume" in spanhop(*build, "--undirected").err
    (neighbours,) = tmp_path.glob("index.partial/arrays-*/neighbours")
    content = neighbours.read_bytes()
    neighbours.write_bytes(bytes(len(content)))
    assert "is damaged" in spanhop(*build, "--resume", "--undirected").err
    neighbours.write_bytes(content)

    resumed = spanhop(*build, "--resume", "--undirected")
    assert (resumed.status, re.search("write the edges|greedy choice to", resumed.err)) == (0, None)
    index = sh.open_index(tmp_path / "index")
    assert index.manifest["resumed_after"] == "the choice of edges"
    assert index.to_arrow() == sh.spanner(graph.table(), stretch=stretch, directed=False).to_arrow().sort_by(
        [("src", "ascending"), ("dst", "ascending")]
    )
    assert sorted(os.listdir(tmp_path)) == ["g", "index"]


def test_arrays_that_the_executors_fail_to_write_are_written_by_the_driver(small_machines, tmp_path):
    graph = generate("random", 400)
    original = _work_folder._write_in_place
    with mock.patch.object(
        _work_folder, "_write_in_place", lambda _, items: original(tmp_path / "elsewhere", items)
    ):
        index = saved(graph, tmp_path, k=1)
    np.testing.assert_allclose(index.matrix(), distances(graph))


def test_verify_finds_a_changed_table_that_it_cannot_hold(command, tmp_path):
    graph = generate("random", 300)
    saved(graph, tmp_path)
    verify = ("verify", graph.write(tmp_path / "g"), tmp_path / "index", "--coordinator-memory", 32 * 300)
    rows = Edges.read(tmp_path / "index/edges").rows()
    Edges.of([(v, u, w) for u, v, w in rows[::-1]]).write(tmp_path / "index/edges/part-0.parquet")
    assert command(*verify, "--undirected").status == 0
    Edges.of([*rows[:-1], rows[0]]).write(tmp_path / "index/edges/part-0.parquet")
    refuted = command(*verify)
    assert (refuted.status, "are not those of its tables" in refuted.err) == (1, True)


def test_a_large_build_frees_each_graph_that_it_has_contracted(small_machines, monkeypatch):
    def build():
        result = sh.spanner(generate("random", 1500).table(), 8, 1, certify=False, directed=False)
        tables = result._workspace.engine._stored.values()
        held = sum(part.nbytes for table in tables for parts in table.values() for part in parts)
        return held, sorted(Edges(*map(np.array, result.to_arrow().columns)).rows())

    usual, expected = build()
    monkeypatch.setattr(TUNING, "bytes_worth_freeing", 0)
    held, edges = build()
    assert edges == expected
    assert held < usual / 4


def test_a_task_that_writes_again_after_its_round_changes_nothing(small_machines, tmp_path):
    graph = generate("wheel", 4000, "ties")
    graph = Edges.of([*(row for row in graph.rows() if row[0] % 9 != 1 != row[1] % 9), (10, 10, 1.0)])
    with mock.patch.object(_work_folder, "_write_in_place", wraps=_work_folder._write_in_place) as writing:
        result = sh.spanner(graph.table(), k=1, labels=False)
    result.save(tmp_path / "before")
    for call in writing.call_args_list:
        _work_folder._write_in_place(*call.args)
    result.save(tmp_path / "after")
    assert (tmp_path / "after/arrays.bin").read_bytes() == (tmp_path / "before/arrays.bin").read_bytes()


def test_by_default_needless_edges_go_where_a_spanner_would_keep_most(monkeypatch):
    monkeypatch.setattr(TUNING, "edges_quick_to_choose", 100)
    monkeypatch.setattr("spanhop_spark.build._choosing._MOST_KEPT", 0)
    graph = generate("complete", 60)
    result = sh.spanner(graph.table(), directed=False)
    assert "shorter detour, and answers are exact" in result.manifest["why_these_edges"]
    assert result.manifest["edges"] < len(graph.src) / 2
    assert result.certified_stretch == 1
    check_spanner(graph, Edges(*(each.to_numpy() for each in result.to_arrow().columns)), 1)
