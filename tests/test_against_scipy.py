"""Random graphs and random arguments, through the public functions, against SciPy.

Spanhop changes its method with the size of the work. Here the thresholds are drawn at random too, and so low
that small graphs land on both sides of each. Every test ends by asserting that each method has run.
``SPANHOP_RANDOM_RUNS`` multiplies the number of cases.
"""

import itertools
import os
import pkgutil
import random
import re
from collections import Counter
from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np
import pytest

import spanhop_spark as sh
import spanhop_spark.engine
from spanhop_spark.bellman_ford import explore
from spanhop_spark.cli import main
from spanhop_spark.common import TUNING
from spanhop_spark.engine import EngineMachines
from spanhop_spark.rounds import CapTooSmall, Table
from tests.graphs import (
    SHAPES,
    WEIGHTS,
    Edges,
    check_spanner,
    directed_distances,
    distances,
    generate,
    generate_directed,
)

RUNS = int(os.environ.get("SPANHOP_RANDOM_RUNS", 1))
# For each method, a function that runs only if it is chosen.
METHODS = {
    "in process": "engine._in_process:InProcessEngine.run_round",
    "on Spark": "engine.spark._spark_engine:SparkEngine.run_round",
    "on one machine": "engine._machines:hand_over",
    "sorted on several machines": "rounds._sort:_choose_splitters",
    "packed by trees": "rounds._packed_graph:_find_homes",
    "laid out by place": "bellman_ford._places:_find_places",
    "with shortcuts": "bellman_ford._distances:with_shortcuts",
    "greedy": "spanners.greedy._rounds:add_needed",
    "exact distances by rounds": "certify._exact:_shortcuts",
    "arrays written by the executors": "engine.files._work_folder:_write_on_the_executors",
    "arrays written by the driver": "engine.files._work_folder:_write_on_the_driver",
    "a list from several machines": "numbering._lists:_merge_pieces",
    "lists with no second sort": "build._coordinator:Coordinator.graph_of_sorted",
    "a sample of needless edges": "spanners.greedy._needless:_sample_of",
    "a construction for a stretch": "build._choosing:schedule_that_proves",
    "labels": "labels._method:ByLabels.fill_pairs",
    "a hierarchy": "hierarchy._method:ByHierarchy.fill_pairs",
    "a plain search": "search._plain:BySearch.fill_pairs",
    "landmarks for a row": "query._landmarks:_shorten_row",
    "landmarks for pairs": "query._landmarks:_shorten_pairs",
}
# For each threshold, the values to draw from.
THRESHOLDS = {
    "bytes_worth_parts": [2**12, 2**26],
    "part_bytes": [2**14, 2**25],
    "table_worth_a_file": [2**8, 2**23],
    "streamed_rows": [200, 2**20],
    "edges_worth_spreading": [50, 2**16],
    "largest_reply": [2**6, 2**25],
    "bytes_per_searched_edge": [64, 2**30],
    "distances_at_a_time": [2**8, 2**21],
    "least_sources_together": [2, 8],
    "array_worth_a_file": [1, 2**18],
    "items_written_at_a_time": [7, 2**16],
    "blocks_to_a_chunk": [1, 8],
    "engine._in_process.InProcessEngine.is_on_one_computer": [False, True],
    "half_edges_at_a_time": [37, 2**19],
    "half_edges_to_a_file": [500, 2**23],
    "bytes_worth_freeing": [0, 2**30],
    "edges_quick_to_choose": [0, 2**18],
    "rounds_worth_shortcuts": [1, 40],
    "rounds_before_placing": [9, 24],
    "vertices_per_target_worth_a_row": [0, 64],
    "work_worth_a_hierarchy": [0, 2000],
    "most_leaving_a_cell": [7, 1e9],
    "reported_edges_at_a_time": [41, 2**18],
}
CAPS = [5_000, 7_000, 12_000, 20_000, 35_000, 60_000, 100_000, 200_000, 400_000, 2**30]


@pytest.fixture
def ran():
    """Counts how often each method runs."""
    counts = Counter()

    def counted(name, function):
        def call(*arguments, **named):
            counts[name] += 1
            return function(*arguments, **named)

        return call

    with ExitStack() as patches:
        for name, address in METHODS.items():
            function = pkgutil.resolve_name(f"spanhop_spark.{address}")
            patches.enter_context(
                mock.patch(f"spanhop_spark.{address.replace(':', '.')}", counted(name, function))
            )
        original = Table.map_by_machine

        def map_by_machine(table, kernel, *others, **named):
            streams = {each.stream for each in (table, *others)}
            counts[
                "streamed beside stored" if len(streams) > 1 else "stored" if None in streams else "streamed"
            ] += 1
            return original(table, kernel, *others, **named)

        patches.enter_context(mock.patch.object(Table, "map_by_machine", map_by_machine))
        yield counts


@contextmanager
def thresholds(draw, cap, may_outgrow=False):
    """The process works under ``cap``. Unless the work ``may_outgrow`` it, it never moves to Spark."""
    values = {name: draw.choice(choices) for name, choices in THRESHOLDS.items()}
    values["engine._in_process.InProcessEngine.default_cap"] = lambda _: cap
    if not may_outgrow:
        values["process_bytes_per_row"] = 0
        values["process_caps_held"] = 2**20
        values["process_share_of_memory"] = 1
        values["engine._in_process.InProcessEngine.default_cap"] = lambda _: 2**40
        values["workspace._workspace.EngineMachines"] = lambda engine, _: EngineMachines(engine, cap)
    with ExitStack() as patches:
        for name, value in values.items():
            if hasattr(TUNING, name):
                patches.enter_context(mock.patch.object(TUNING, name, value))
            else:
                patches.enter_context(mock.patch(f"spanhop_spark.{name}", value))
        yield


@contextmanager
def case(*description):
    """Name the case in a failure."""
    try:
        yield
    except Exception as error:
        raise AssertionError(f"in the case {description}") from error


def random_graph(draw):
    shape = draw.choice(SHAPES)
    size = draw.choice([5, 20, 45] if shape == "complete" else [5, 40, 150, 400])
    graph = generate(shape, size, draw.choice(list(WEIGHTS)), draw.randrange(2**30))
    return graph.shuffled() if draw.random() < 0.5 else graph


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def check_build(draw, graph, folder):
    arguments = draw.choice(
        [{}, {}, {"stretch": draw.choice([1, 1.5, 3])}, {"max_edges": 2 * len(graph.vertices())}]
    )
    arguments |= {
        "algorithm": draw.choice(
            [None, None, "contraction", "baswana-sen", "two-phase", "mpvx", "elkin-neiman"]
        ),
        "k": draw.choice([None, None, 2, 5]),
        "landmarks": draw.choice([0, 0, 3]),
        "labels": draw.choice([True, False]),
        "seed": draw.randrange(100),
    }
    is_tight = "max_edges" not in arguments and not arguments["labels"] and draw.random() < 0.6
    memory = 32 * len(graph.vertices()) if is_tight else "1GB"
    result = sh.spanner(graph.table(), coordinator_memory=memory, directed=False, **arguments)
    result.save(folder, overwrite=True)
    spanner, ids = Edges.read(folder / "edges"), graph.vertices()
    check_spanner(graph, spanner, min(result.certified_stretch, result.proven_stretch))
    assert result.certified_stretch <= arguments.get("stretch", np.inf)

    index, true, spanned = sh.open_index(folder), distances(graph), distances(spanner, ids)
    matrix = index.matrix()
    assert (true * (1 - 1e-12) <= matrix).all()
    assert (matrix <= spanned * (1 + 1e-12)).all()
    if not arguments["landmarks"]:
        assert_close(matrix, spanned)
    pairs = np.array([[draw.randrange(len(ids)) for _ in range(2)] for _ in range(10)])
    batch, weights = index.distances(*ids[pairs.T]), graph.lightest()
    for (u, v), in_batch, in_matrix in zip(ids[pairs].tolist(), batch, matrix[tuple(pairs.T)], strict=True):
        distance, path = index.distance(u, v), index.path(u, v)
        assert_close([in_batch, in_matrix], distance)
        if distance < np.inf and u != v:
            assert v in dict(index.within(u, distance, approximate=True))
            assert (path[0], path[-1], len(set(path))) == (u, v, len(path))
            assert_close(sum(weights[min(leg), max(leg)] for leg in itertools.pairwise(path)), distance)


def check_directed_build(draw, _, folder):
    shape, weights = draw.choice(SHAPES), draw.choice(list(WEIGHTS))
    size = draw.choice([5, 20, 45] if shape == "complete" else [5, 40, 150, 300])
    graph = generate_directed(shape, size, weights, draw.randrange(2**30))
    ids, arcs, true = graph.vertices(), graph.lightest_arcs(), directed_distances(graph)
    arguments = draw.choice(
        [{}, {"stretch": draw.choice([1, 1, 1.5, 3, 1e9])}, {"max_edges": len(arcs) * 9 // 10}]
    )
    labels = draw.choice([True, False])
    memory = "1GB" if labels or "max_edges" in arguments or draw.random() < 0.6 else 32 * len(ids)
    settings = {"directed": True, "labels": labels, "coordinator_memory": memory}
    try:
        result = sh.spanner(graph.table(), **settings, **arguments)
    except sh.InputError as refusal:
        if not (enough := re.search(r"max_edges=(\d+) will do", str(refusal))):
            raise
        result = sh.spanner(graph.table(), **settings, **(arguments := {"max_edges": int(enough[1])}))
    result.save(folder, overwrite=True)

    index, kept = sh.open_index(folder), Edges.read(folder / "edges")
    assert kept.lightest_arcs().items() <= arcs.items()
    assert len(kept.lightest_arcs()) == len(kept.src) <= arguments.get("max_edges", len(arcs))
    spanned = directed_distances(kept, vertices=ids)
    assert_close(index.matrix(), spanned)
    differ = spanned != true
    worst = (spanned[differ] / true[differ]).max(initial=1)
    assert result.certified_stretch == pytest.approx(worst, rel=1e-9)
    assert result.certified_stretch <= arguments.get("stretch", np.inf if arguments else 1)
    typical = index.manifest["stretch"]["typical"]
    if np.count_nonzero(np.isfinite(true).sum(axis=1) > 1) == typical["sources"]:  # The sample has all pairs.
        apart = (true > 0) & (true < np.inf)
        assert typical["mean"] == pytest.approx(np.mean(spanned[apart] / true[apart]), abs=1e-4)
    verified = main(["verify", str(graph.write(folder.with_name("graph"))), str(folder), "--sources", "3"])
    assert verified == 0


def check_search(draw, graph, folder):
    ids = graph.vertices()
    sources = sorted(draw.sample(ids.tolist(), min(draw.choice([1, 3, 40, 400]), len(ids))))
    directed, nearest, paths = (draw.random() < chance for chance in (0.25, 0.3, 0.5))
    true = directed_distances(graph, sources) if directed else distances(graph, sources=sources)
    arguments = draw.choice([{}, {}, {"max_rounds": draw.choice([2, 100])}, {"epsilon": 0.2}])
    radius = draw.choice([None, None, float(np.median(true[true < np.inf])) * 1.0001])
    hopset = None
    if not directed and draw.random() < 0.6:
        has_few_scales = graph.weight.max() < 1000  # Each scale of the weights costs mpvx a few searches.
        algorithm = draw.choice(["elkin-neiman", "mpvx" if has_few_scales else "elkin-neiman"])
        hopset = sh.hopset(graph.table(), algorithm, seed=draw.randrange(100), directed=False)
        if draw.random() < 0.5:
            hopset.save(hopset := folder, overwrite=True)
    result = sh.sssp(
        graph.table(),
        sources,
        hopset,
        paths=paths,
        directed=directed,
        nearest=nearest,
        within=radius,
        **arguments,
    )
    assert result.converged or arguments
    rows = result.to_arrow().to_pandas()
    expected = true.min(axis=0, keepdims=True) if nearest else true
    found = np.full(expected.shape, np.inf)
    row_of_source = 0 if nearest else np.searchsorted(sources, rows.source)
    found[row_of_source, np.searchsorted(ids, rows.vertex)] = rows.distance
    assert len(rows) == (found.size if radius is None else np.count_nonzero(found < np.inf))
    expected = np.where(expected <= (np.inf if radius is None else radius), expected, np.inf)
    assert (expected * (1 - 1e-12) <= found).all()
    if result.proven_stretch:
        assert (found <= expected * result.proven_stretch * (1 + 1e-12)).all()
    if paths and result.converged:
        check_parents(graph, rows, sources)


def check_parents(graph, rows, sources):
    """Each parent has the same source, and is nearer to it by the weight of an edge between the two."""
    reached, edges = rows[rows.distance < np.inf], set(graph.rows())
    weights = {}
    for u, v, weight in edges:
        weights.setdefault(frozenset((u, v)), []).append(weight)
    distance = {(row.source, row.vertex): row.distance for row in reached.itertuples()}
    for row in reached.itertuples():
        if np.isnan(row.parent):
            assert row.vertex == row.source
            assert row.source in sources
        else:
            through = distance[row.source, row.parent] + np.array(
                weights[frozenset((row.parent, row.vertex))]
            )
            assert np.isclose(through, row.distance, rtol=1e-12, atol=0).any()


def run_cases(check, seeds, folder, caps=CAPS, may_outgrow=False):
    """A cap that is refused names a larger one, with which the case is run again. So every case counts."""
    for seed in seeds:
        larger = None
        for _ in range(10):
            draw = random.Random(seed)
            graph, cap = random_graph(draw), max(draw.choice(caps), larger or 0)
            with case(check.__name__, seed, cap), thresholds(draw, cap, may_outgrow):
                try:
                    check(draw, graph, folder / check.__name__)
                    break
                except CapTooSmall as refusal:
                    larger = refusal.least
        else:
            pytest.fail(f"no cap was enough in the case {check.__name__, seed, cap}")


def not_among(ran, *methods):
    return [name for name in methods if not ran[name]]


def test_builds_and_their_indexes_agree_with_scipy_by_every_method(ran, tmp_path):
    run_cases(check_build, range(90 * RUNS), tmp_path)
    searches = {"on Spark", "laid out by place", "with shortcuts"}
    assert not not_among(ran, *METHODS.keys() - searches, "streamed", "stored")


def test_directed_builds_and_their_indexes_agree_with_scipy_by_every_method(ran, tmp_path):
    with mock.patch("spanhop_spark.run._placement.running_session", return_value=None):
        run_cases(check_directed_build, range(80 * RUNS), tmp_path)
        # Only a small cap spreads the lists of these graphs over several machines.
        run_cases(check_directed_build, range(1000, 1000 + 30 * RUNS), tmp_path, caps=[20_000, 35_000])
    methods = ["on one machine", "sorted on several machines", "greedy", "exact distances by rounds"]
    assert not not_among(ran, *methods, "a list from several machines", "a sample of needless edges")


def test_searches_agree_with_scipy_by_every_method(ran, tmp_path):
    run_cases(check_search, range(90 * RUNS), tmp_path)
    methods = ["on one machine", "sorted on several machines", "laid out by place", "with shortcuts"]
    assert not not_among(ran, *methods, "streamed", "stored", "streamed beside stored")


@pytest.mark.parametrize("check", [check_build, check_search])
def test_work_that_outgrows_the_process_agrees_with_scipy_on_spark(spark, ran, tmp_path, check):
    run_cases(check, range(1000, 1000 + 5 * RUNS), tmp_path, caps=[20_000, 200_000], may_outgrow=True)
    assert not not_among(ran, "in process", "on Spark")


def test_parents_keep_to_their_source_where_weights_are_lost_in_rounding():
    with mock.patch("spanhop_spark.bellman_ford._strays.explore", wraps=explore) as searched_again:
        for seed in range(12 * RUNS):
            draw, graph = random.Random(seed), generate(["grid", "sparse", "wheel"][seed % 3], 200, seed=seed)
            graph = graph._replace(weight=10.0 ** (graph.weight * 5.9 - 300)).shuffled()
            sources = sorted(draw.sample(graph.vertices().tolist(), 10))
            with case(seed), thresholds(draw, cap=60_000):
                rows = (
                    sh.sssp(graph.table(), sources, paths=True, nearest=True, directed=False)
                    .to_arrow()
                    .sort_by("vertex")
                )
                assert_close(rows["distance"], distances(graph, sources=sources).min(axis=0))
                check_parents(graph, rows.to_pandas(), sources)
    assert searched_again.called


@pytest.mark.parametrize(("shape", "size"), [("chain", 300), ("star", 300), ("islands", 200)])
def test_a_build_succeeds_at_every_cap_above_the_least(shape, size):
    graph, built = generate(shape, size), set()
    for cap in range(4900, 11_000, 300):
        with thresholds(random.Random(cap), cap):
            spanner = sh.spanner(graph.table(), certify=False, directed=False, algorithm="contraction")
            built.add(frozenset(Edges(*map(np.array, spanner.to_arrow().columns)).rows()))
    assert len(built) == 1
