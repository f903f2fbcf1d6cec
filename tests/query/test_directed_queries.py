"""Every query of a directed index, against SciPy."""

import itertools
from dataclasses import asdict

import numpy as np
import pyarrow as pa
import pytest
from scipy.sparse import csgraph

import spanhop_spark as sh
from spanhop_spark.arrays import Records
from spanhop_spark.graph.tables import graph_in_memory
from spanhop_spark.query._techniques import method_of
from tests.graphs import (
    SHAPES,
    WEIGHTS,
    Edges,
    directed_distances,
    directed_matrix,
    generate,
    generate_directed,
)
from tests.queries import check_every_query, held, indexed


def method_for(graph, labels):
    return method_of(indexed(held(graph), labels).opened())


@pytest.mark.parametrize("weights", WEIGHTS)
def test_thousands_of_small_digraphs_agree_with_scipy(weights):
    for seed, shape in itertools.product(range(42), SHAPES):
        random = np.random.default_rng(seed)
        graph = generate_directed(shape, int(random.integers(3, 26)), weights, seed)
        check_every_query(graph, method_for(graph, labels=seed % 2 == 0), random, pairs=4)


@pytest.mark.parametrize("weights", ["unit", "ties", "uniform", "zeros"])
@pytest.mark.parametrize(
    ("shape", "seed", "labels", "order"),
    [("grid", 2, True, "contraction"), ("power-law", 1, True, "degree"), ("grid", 0, False, None)],
)
def test_larger_digraphs_agree_with_scipy(weights, shape, seed, labels, order):
    graph = generate_directed(shape, 1100, weights, seed)
    method = method_for(graph, labels)
    assert weights == "zeros" or (method.stored.queries["labels"] or {}).get("order") == order
    check_every_query(graph, method, np.random.default_rng(0), pairs=100)


@pytest.mark.parametrize(("tail", "has_groups"), [(0, True), (600, False)])
def test_groups_of_hubs_follow_the_directions_unless_a_byte_cannot_hold_their_hops(tail, has_groups):
    graph = generate_directed("power-law", 1100, "unit", seed=2)
    far = [(v, v + step, 1.0) for v in range(1099, 1099 + tail) for step in (1, 2)]
    graph = Edges.of([*graph.rows(), *far])
    method = method_for(graph, labels=True)
    assert bool(method.stored.arrays["label_group_hops"].size) == has_groups
    check_every_query(graph, method, np.random.default_rng(0), pairs=100)


def test_a_guided_search_follows_the_directions():
    graph = generate_directed("grid", 2500, "uniform", seed=2)
    method = method_for(graph, labels=False)
    assert method.stored.queries["method"] == "guided search"
    check_every_query(graph, method, np.random.default_rng(0), pairs=300)


def test_a_guided_search_stops_at_once_where_a_guide_shows_that_there_is_no_route():
    grid = generate("grid", 2500)
    streets = [(a + 1, b + 1, w) for u, v, w in grid.rows() for a, b in ((u, v), (v, u))]
    method = method_for(Edges.of([*streets, (0, 2501, 1), (0, 1, 2), (2501, 2502, 1), (1, 2502, 1)]), False)
    assert method.stored.queries["method"] == "guided search"
    assert method.reach.may_join(np.array([700]), np.array([2501])).all()
    assert method.distance(700, 2501) == np.inf
    assert method._own().search.work < 100


def test_labels_hold_a_one_way_chain_that_is_too_long_for_a_byte():
    chain = Edges.of([(v, v + step, 1.0) for v in range(700) for step in (1, 2)])
    check_every_query(chain, method_for(chain, labels=True), np.random.default_rng(0), pairs=20)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_the_strong_parts_are_scipys_and_most_pairs_with_no_route_are_known_at_a_glance(shape, seed):
    graph = generate_directed(shape, 150, "unit", seed)
    ours, has_route = held(graph), directed_distances(graph) < np.inf
    count, parts = csgraph.connected_components(directed_matrix(graph, graph.vertices()), connection="strong")
    assert asdict(ours.strong_parts) == {"count": count, "largest": np.bincount(parts).max()}
    may = ours.reach.may_join(*np.indices(has_route.shape).reshape(2, -1)).reshape(has_route.shape)
    assert may[has_route].all()
    assert may[~has_route].sum() <= 0.4 * (~has_route).sum()


def test_a_chain_of_a_million_vertices_needs_no_deep_recursion():
    every = np.arange(10**6)
    ring = Records(src=every, dst=np.roll(every, -1), weight=np.ones(len(every)))
    assert graph_in_memory(pa.array(every), ring, directed=True).strong_parts.count == 1
    assert graph_in_memory(pa.array(every), ring[1:], directed=True).strong_parts.count == len(every)


def test_a_changed_byte_in_any_array_is_found(tmp_path):
    graph = generate_directed("sparse", 200, "ties", seed=1)
    sh.spanner(graph.table(), directed=True, labels=True).save(folder := tmp_path / "index")
    content, table = (folder / "arrays.bin").read_bytes(), sh.open_index(folder).manifest["arrays"]["table"]
    assert {"backward_weights", "heights", "label_hubs"} <= table.keys()
    for entry in table.values():
        size = np.prod(entry["shape"]) * np.dtype(entry["dtype"]).itemsize
        for at in (entry["offset"] + size // 4, entry["offset"] + size * 9 // 10) if size else ():
            (folder / "arrays.bin").write_bytes(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])
            with pytest.raises(sh.InputError, match="checksum"):
                sh.open_index(folder).to_scipy()
