"""Contraction hierarchies: built under any cap, queried, stored, verified and resumed."""

import gc
import itertools
import json
import math
import os
import re
from dataclasses import asdict
from fractions import Fraction
from functools import partial
from unittest import mock

import networkx as nx
import numpy as np
import pytest

import spanhop_spark as sh
from spanhop_spark.build import index_of
from spanhop_spark.common import TUNING
from spanhop_spark.engine import EngineMachines, InProcessEngine
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.graph import IndexArrays, write_array_file
from spanhop_spark.hierarchy import Passes, has_small_separators
from spanhop_spark.hierarchy._cell_contraction import contract_cell
from spanhop_spark.hierarchy._cells import Cells
from spanhop_spark.hierarchy._check import check_hierarchy
from spanhop_spark.hierarchy._contraction import DistanceTable
from spanhop_spark.hierarchy._method import ByHierarchy, hierarchy_arrays
from spanhop_spark.hierarchy._sweeps import sums_by_sweeps
from spanhop_spark.hierarchy._top import Top
from spanhop_spark.hierarchy.on_machines import contract_in_passes
from spanhop_spark.query import NumberedIndex
from spanhop_spark.query._techniques import method_of
from spanhop_spark.search import FARTHEST, Summing
from spanhop_spark.store import HierarchyFacts, QueryFacts
from spanhop_spark.store._disk import WriteFailed
from tests.graphs import SHAPES, WEIGHTS, Edges, directed_distances, distances, generate, generate_directed
from tests.queries import check_every_query, held


def contracted(graph, cap, coordinator_memory=2**30):
    """The passes, and the rounds that they took."""
    engine = InProcessEngine()
    machines = EngineMachines(engine, cap)
    passes = contract_in_passes(
        graph.digraph, machines, WorkFolder(engine), coordinator_memory, True, None, len
    )
    return passes, machines.rounds


def method_for(graph, passes, search_work=100):
    """A low ``search_work`` makes it prefer searches and buckets, and a high one sweeps."""
    hierarchy, core = passes.hierarchy(), passes.core.graph.vertices
    check_hierarchy("nowhere", graph, hierarchy, core)
    facts = QueryFacts(
        "", graph.digraph.each_weight, 0.0, hierarchy=HierarchyFacts(0, 0, core, 0, search_work)
    )
    arrays = graph.arrays() | hierarchy_arrays(hierarchy) | {"guides": np.empty((graph.vertices, 0), "f4")}
    return method_of(IndexArrays(arrays, asdict(facts)))


def streets(vertices=2500, weights="uniform"):
    return generate("grid", vertices, weights).shuffled()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_small_graphs_of_every_shape_agree_with_scipy_under_any_cap(weights, directed):
    seen = set()
    for seed, shape in itertools.product(range(6), SHAPES):
        random = np.random.default_rng(seed)
        size = int(random.integers(4, 40 if shape == "complete" else 90))
        edges = (generate_directed if directed else generate)(shape, size, weights, seed)
        graph, cap = held(edges, directed), [15_000, 40_000, 2**20][seed % 3]
        passes, rounds = contracted(graph, cap, coordinator_memory=[0, 2**30][seed // 3])
        assert all(each.max_machine_bytes <= cap for each in rounds)
        if passes.reports:
            check_every_query(edges, method_for(graph, passes, [1e-3, 1e9][seed % 2]), random, pairs=6)
            seen |= {("core", passes.core.graph.vertices > 0), ("passes", len(passes.reports) > 1)}
    assert len(seen) == 4


def test_each_pass_shrinks_a_road_network_and_the_hierarchy_is_as_good_as_one_machines():
    graph = held(streets(10_000), directed=False)
    (alone, _), (passes, rounds) = contracted(graph, 2**25), contracted(graph, 2**20)
    assert (len(alone.reports), rounds[0].machines > 8, len(passes.reports) > 2) == (1, True, True)
    assert passes.core.graph.vertices == 0
    assert passes.hierarchy().lists.half_edges < 1.1 * alone.hierarchy().lists.half_edges


@pytest.mark.parametrize("weights", ["uniform", "tenths"])
def test_a_fractional_distance_is_the_exact_sum_rounded_once_whatever_the_cap(weights):
    edges = generate("grid", 400, weights)
    graph, every = held(edges, directed=False), np.arange(400)
    exact = nx.Graph((u, v, {"weight": Fraction(weight)}) for u, v, weight in edges.rows())
    true = np.array(
        [[float(row[v]) for v in every] for row in map(partial(_lengths, exact), range(0, 400, 40))]
    )
    assert (true != distances(edges)[::40]).any()
    for cap, search_work in itertools.product([30_000, 100_000, 2**25], [1e-3, 1e9]):
        method = method_for(graph, contracted(graph, cap)[0], search_work)
        assert np.array_equal(method.matrix(every[::40], every, 1), true)
        assert [method.distance(v, 40) for v in range(400)] == true[1].tolist()
        assert math.fsum(leg[2] for leg in method.legs(0, 399)) == true[0, 399]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", ["uniform", "tenths"])
def test_a_fractional_distance_is_the_exact_sum_wherever_the_ceiling_is(weights, directed):
    edges = (generate_directed if directed else generate)("grid", 400, weights, seed=2)
    graph, exact = held(edges, directed), nx.MultiDiGraph() if directed else nx.MultiGraph()
    exact.add_weighted_edges_from((u, v, Fraction(weight)) for u, v, weight in edges.rows())
    method = method_for(graph, contracted(graph, 100_000)[0], search_work=300)
    assert not method.hierarchy.is_whole
    assert 200 < method._ceiling < 399
    for ceiling, source in itertools.product((method._ceiling, 0, 150, 399), (21, 210)):
        _move_the_ceiling(method, ceiling)
        true = _lengths(exact, source)
        found = [method.distance(source, v) for v in range(400)]
        assert found == [float(true.get(v, np.inf)) for v in range(400)]


def _move_the_ceiling(method, ceiling):
    method._ceiling = ceiling
    method._top = Top.of(method.hierarchy, ceiling)


def _lengths(graph, source):
    return nx.single_source_dijkstra_path_length(graph, source)


def test_a_matrix_takes_its_targets_and_their_spaces_a_few_at_a_time():
    edges = generate_directed("grid", 400, "tenths", seed=2)
    graph, every = held(edges), np.arange(400)
    method = method_for(graph, contracted(graph, 2**25)[0], search_work=1e-3)
    with (
        mock.patch.multiple(TUNING, space_entries=50),
        mock.patch.multiple(TUNING, bucket_entries=3000),
    ):
        assert method._targets_held_together(every) < 400
        np.testing.assert_allclose(method.matrix(every, every, 2), directed_distances(edges), rtol=1e-13)


@pytest.mark.parametrize("directed", [False, True])
def test_pairs_and_matrices_are_the_same_wherever_the_ceiling_is(directed):
    edges = (generate_directed if directed else generate)("grid", 400, "ties", seed=2)
    graph, every = held(edges, directed), np.arange(400)
    method = method_for(graph, contracted(graph, 100_000)[0], search_work=60)
    assert 200 < method._ceiling < 399
    true = (directed_distances if directed else distances)(edges)
    for ceiling in (method._ceiling, 0, 150, 399, 400):
        _move_the_ceiling(method, ceiling)
        with mock.patch.object(ByHierarchy, "_from_root", side_effect=AssertionError):
            assert np.array_equal(method.matrix(every[:150], every, 2), true[:150])
            assert np.array_equal(method.distances(every, every[::-1], 1), true[every, every[::-1]])
        assert sum(leg[2] for leg in method.legs(0, 21) or [(0, 0, np.inf)]) == true[0, 21]


def test_the_parts_of_a_report_may_arrive_in_any_order():
    edges = generate("grid", 400, "tenths")
    graph, random = held(edges, directed=False), np.random.default_rng(0)
    history = contracted(graph, 100_000)[0].history
    mixed = history._replace(reports=[each[random.permutation(len(each))] for each in history.reports])
    check_every_query(edges, method_for(graph, Passes(graph.digraph, np.zeros, mixed)), random, pairs=40)


def test_a_dense_core_is_left_and_searched_plainly():
    dense = generate("complete", 300, "ties")
    edges = Edges.of([*dense.rows(), *((u + 299, v + 299, w) for u, v, w in generate("grid", 200).rows())])
    with mock.patch("spanhop_spark.hierarchy._cell_contraction._is_worth_a_table", return_value=False):
        passes = contracted(graph := held(edges, directed=False), 2**25)[0]
    assert passes.core.graph.vertices == 300
    check_every_query(edges, method_for(graph, passes), np.random.default_rng(0), pairs=40)
    every, true = np.arange(graph.vertices), distances(edges)
    sums = sums_by_sweeps(passes.hierarchy(), 0, every, Summing(np.inf, np.empty((len(every), 0))), np.zeros)
    assert sums[:, FARTHEST] == pytest.approx(true.max(axis=1))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_a_table_of_distances_contracts_a_dense_top_to_the_end(weights, directed):
    edges = (generate_directed if directed else generate)("complete", 110, weights, seed=2)
    with mock.patch.object(DistanceTable, "of", wraps=DistanceTable.of) as tables:
        passes = contracted(graph := held(edges, directed), 2**25)[0]
    assert (tables.call_count, passes.core.graph.vertices) == (1, 0)
    check_every_query(edges, method_for(graph, passes), np.random.default_rng(0), pairs=20)


def test_a_cell_whose_lists_outgrow_their_pool_wins_back_the_gaps_and_goes_on():
    edges = generate("sparse", 400, "ties")
    graph = held(edges, directed=False)
    passes = Passes(graph.digraph, np.zeros)
    passes.add(contract_cell(passes.core, Cells.whole(graph.vertices), 0, memory=350_000, work=2**40))
    assert passes.core.graph.vertices == 0
    check_every_query(edges, method_for(graph, passes), np.random.default_rng(0), pairs=20)


def test_a_vertex_with_more_edges_than_a_machine_holds_is_left_to_the_coordinator():
    graph = held(generate("wheel", 500), directed=False)
    assert contracted(graph, 20_000, coordinator_memory=0)[0].reports == []
    passes, rounds = contracted(graph, 20_000)
    assert (passes.core.graph.vertices, rounds) == (0, [])


@pytest.mark.parametrize(
    ("shape", "are_small"), [("grid", True), ("chain", True), ("power-law", False), ("sparse", False)]
)
def test_a_few_cells_tell_whether_the_separators_are_small(shape, are_small):
    graph = held(generate(shape, 10_000).shuffled(), directed=False)
    assert has_small_separators(graph.digraph, np.zeros) == are_small


def test_a_random_graph_is_never_contracted():
    with (
        mock.patch.object(Passes, "__init__", side_effect=AssertionError),
        mock.patch.object(TUNING, "work_worth_a_hierarchy", 0),
    ):
        result = sh.spanner(generate("random", 20_000).table(), stretch=1, labels=False, directed=False)
        index_of(result)
    assert result.manifest["queries"]["method"] == "bidirectional search"


def test_a_dense_band_with_small_separators_is_given_up_within_the_work_of_a_pass():
    src, step = (each.ravel() for each in np.meshgrid(np.arange(4000), np.arange(1, 80)))
    edges = Edges(src, src + step, step + np.random.default_rng(0).random(len(src)) * 0.1)
    with (
        mock.patch.object(Passes, "hierarchy", side_effect=AssertionError),
        mock.patch("spanhop_spark.hierarchy._cell_contraction._is_worth_a_table", return_value=False),
        mock.patch.multiple(TUNING, pass_work_per_item=300, least_pass_work=0, most_leaving_a_cell=1e9),
    ):
        result = sh.spanner(edges.table(), directed=True, labels=False)
        index_of(result)
    assert any("hierarchy" in each["name"] for each in result.manifest["coordinator"]["rounds"])


@pytest.fixture
def towns(tmp_path):
    """The input of a hierarchy with names, and its folder."""
    edges = streets()
    named = Edges(*(np.char.add("town ", end.astype(str)).astype(object) for end in edges[:2]), edges.weight)
    sh.spanner(named.table(), stretch=1, labels=False).save(tmp_path / "index")
    return named, tmp_path / "index"


def test_a_stored_hierarchy_answers_by_name_and_verifies(command, towns, tmp_path):
    edges, folder = towns
    index, ids = sh.open_index(folder), edges.vertices()
    assert "by a contraction hierarchy of" in command("info", folder).out
    true = distances(edges, sources=ids[:30])
    np.testing.assert_allclose(index.matrix(ids[:30], ids[::9]), true[:, ::9], rtol=1e-13)
    route = index.path(ids[0], ids[77])
    weights = edges.lightest()
    assert math.fsum(weights[min(leg), max(leg)] for leg in itertools.pairwise(route)) == index.distance(
        ids[0], ids[77]
    )
    radius = index.distance(ids[0], ids[77])
    assert index.within(ids[0], radius)[-1] == (ids[77], radius)
    assert command("verify", edges.write(tmp_path / "g"), folder).status == 0


def test_a_changed_byte_in_any_array_of_a_hierarchy_is_found_by_a_query(towns):
    _, folder = towns
    content, table = (folder / "arrays.bin").read_bytes(), sh.open_index(folder).manifest["arrays"]["table"]
    own = [entry for name, entry in table.items() if name.startswith("hierarchy")]
    assert len(own) == 7
    for entry in own:
        at = entry["offset"] + np.prod(entry["shape"]) * np.dtype(entry["dtype"]).itemsize * 99 // 100
        (folder / "arrays.bin").write_bytes(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])
        index = sh.open_index(folder)
        with pytest.raises(sh.InputError, match="checksum"):
            index.distances(index.vertices, index.vertices[::-1])


def _shorten_the_last_shortcut(arrays):
    arrays["hierarchy_weights"][-1] /= 2


def _swap_two_ranks(arrays):
    arrays["hierarchy_ranks"][:2] = arrays["hierarchy_ranks"][1::-1]


def _swap_two_edges_of_a_list(arrays):
    offsets = arrays["hierarchy_offsets"].ravel().astype(int)
    start = offsets[:-1][np.diff(offsets) > 1][-1]
    for name in ("neighbours", "weights", "remainders", "middles"):
        arrays[f"hierarchy_{name}"][[start, start + 1]] = arrays[f"hierarchy_{name}"][[start + 1, start]]


def _repeat_an_edge_in_place_of_another(first, arrays):
    offsets = arrays["hierarchy_offsets"].ravel().astype(int)
    starts = offsets[:-1][np.diff(offsets) > 1]
    for start in starts[:1] if first else starts[-20:]:
        for name in ("neighbours", "weights", "remainders", "middles"):
            arrays[f"hierarchy_{name}"][start + 1] = arrays[f"hierarchy_{name}"][start]


@pytest.mark.parametrize(
    ("spoil", "finding"),
    [
        (_shorten_the_last_shortcut, "of the contraction hierarchy is wrong"),
        (_swap_two_edges_of_a_list, "of the contraction hierarchy is wrong"),
        (_swap_two_ranks, "does not fit its graph"),
        (partial(_repeat_an_edge_in_place_of_another, True), "contraction hierarchy"),
        (partial(_repeat_an_edge_in_place_of_another, False), "contraction hierarchy|the index answers"),
    ],
)
def test_verify_finds_a_wrong_hierarchy_whose_checksums_are_right(command, towns, tmp_path, spoil, finding):
    edges, folder = towns
    index = NumberedIndex.open(folder)
    arrays = {name: array.copy() for name, array in index.stored.arrays.items() if name != "checksums"}
    spoil(arrays)
    (folder / "arrays.bin").unlink()
    (folder / "manifest.json").write_text(json.dumps(write_array_file(folder, arrays, index.manifest)))
    refuted = command("verify", edges.write(tmp_path / "g"), folder)
    assert refuted.status == 1
    assert re.search(finding, refuted.err)


@pytest.mark.parametrize(
    "choice", [["--directed"], ["-k", 1, "--undirected"]], ids=["directed", "a construction"]
)
def test_a_build_on_spark_keeps_to_the_cap_and_resumes_after_a_pass(spanhop, tmp_path, choice):
    edges = generate_directed("grid", 3600, "ties", seed=2).shuffled()
    flags = [*choice, "--no-labels", "--machine-memory", "1MB"]
    build = ("build", edges.write(tmp_path / "g"), tmp_path / "index", *flags)
    add = Passes.add

    def fail_in_the_second_pass(passes, report):
        if passes.reports:
            raise WriteFailed("full")
        add(passes, report)

    with mock.patch.object(Passes, "add", fail_in_the_second_pass):
        failed = spanhop(*build)
    assert "contraction hierarchy: pass 1 leaves" in failed.err
    assert "up to pass 1 of the contraction hierarchy, for --resume" in failed.err

    def add_after_collecting(passes, report):
        gc.collect()
        add(passes, report)

    with mock.patch.object(Passes, "add", add_after_collecting):
        resumed = spanhop(*build, "--resume")
    assert (resumed.status, "hierarchy, pass 1" in resumed.err, "hierarchy, pass 2" in resumed.err) == (
        0,
        False,
        True,
    )
    index, ids = sh.open_index(tmp_path / "index"), edges.vertices()
    assert index.manifest["queries"]["hierarchy"]["passes"] > 1
    assert (
        max(
            each["max_machine_bytes"]
            for each in index.manifest["coordinator"]["rounds"]
            if "pass" in each["name"]
        )
        <= 2**20
    )
    true = (directed_distances if "--directed" in choice else distances)(edges, sources=ids[:20])
    assert np.array_equal(index.matrix(ids[:20]), true)
    assert sorted(os.listdir(tmp_path)) == ["g", "index"]


@pytest.mark.parametrize(
    ("shape", "flags", "has_one"),
    [
        ("grid", [], True),
        ("grid", ["--no-hierarchy"], False),
        ("chain", [], False),
        ("chain", ["--hierarchy"], True),
    ],
)
def test_the_flags_insist_on_a_hierarchy_or_skip_it(command, tmp_path, shape, flags, has_one):
    graph = generate(shape, 10_000 if shape == "grid" else 50)
    built = command("build", graph.write(tmp_path / "graph"), tmp_path / "index", "--no-labels", *flags)
    index = sh.open_index(tmp_path / "index")
    assert (built.status, bool(index.manifest["queries"]["hierarchy"])) == (0, has_one)
    assert index.matrix([0]) == pytest.approx(distances(graph, sources=[0]), rel=1e-12)
