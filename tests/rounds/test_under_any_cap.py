"""Sorting and contracting where no machine could hold all the splitters."""

import numpy as np
import pytest

from spanhop_spark.arrays import Records
from spanhop_spark.rounds import CapTooSmall, LocalMachines, clean, sort_in_a_tree
from spanhop_spark.rounds._packed_graph import PackedGraph, sums_before
from spanhop_spark.spanners import default_spanner
from tests.graphs import Edges, checkpoints_of, fetch, generate, on_machines, within_cap

CAP = 2**13


def keys(kind, n):
    values = {
        "random": np.random.default_rng(n).integers(50, size=n),
        "sorted": np.arange(n),
        "equal": np.zeros(n),
    }
    return Records(key=values[kind].astype(np.int64), position=np.arange(n))


def sorted_in_a_tree(records, cap):
    machines = LocalMachines(cap)
    ordered = machines.fetch(sort_in_a_tree(machines.load(records, 24), ("key", "position"), 16))
    assert np.array_equal(ordered.position, np.argsort(records.key, kind="stable"))
    within_cap(machines)
    return len(machines.rounds)


@pytest.mark.parametrize("kind", ["random", "sorted", "equal"])
def test_a_tree_sorts_whatever_the_order_and_however_many_keys_tie(kind):
    sorted_in_a_tree(keys(kind, 8000), 4096)


def test_the_rounds_of_a_sort_grow_as_the_trees_height_and_not_as_its_square():
    low, high = (sorted_in_a_tree(keys("random", n), 4096) for n in (400, 4400))  # Heights of 3 and 6.
    assert high <= 2 * low


@pytest.mark.parametrize("count", [3, 700])
def test_running_totals_climb_as_many_levels_as_they_need(count):
    machines, values = LocalMachines(256), np.random.default_rng(0).integers(9, size=count)
    found = machines.fetch(sums_before(machines.load(Records(value=values), 256)))
    assert found.value.tolist() == (np.cumsum(values) - values).tolist()
    within_cap(machines)


@pytest.mark.parametrize(("shape", "n"), [("wheel", 2000), ("power-law", 600), ("complete", 150)])
def test_a_packed_graph_is_the_clean_graph_and_labels_cross_its_edges(shape, n):
    edges = generate(shape, n)
    machines, graph = on_machines(edges, CAP, in_trees=True)
    assert isinstance(graph, PackedGraph)
    assert (graph.edge_count, graph.uneven) == (len(edges.lightest()), shape == "power-law")
    assert sorted(machines.fetch(graph.vertices()).v) == edges.vertices().tolist()
    labelled = graph.half_edges.assign(lambda e: {"label": 7 * e.v + e.u})
    found = machines.fetch(graph.with_far(labelled, "label"))
    assert Edges(found.v, found.u, found.weight).lightest() == edges.lightest()
    assert np.array_equal(found.far_label, 7 * found.u + found.v)
    within_cap(machines)


def test_a_spanner_with_uphill_edges_has_the_same_edges_in_trees_and_resumes_there():
    edges = generate("power-law", 900, "unit")
    machines, graph = on_machines(edges, CAP, in_trees=True)
    checkpoints = checkpoints_of(machines)
    expected = fetch(default_spanner(on_machines(edges)[1], 0, with_uphill_edges=True).edges).lightest()
    assert fetch(default_spanner(graph, 0, with_uphill_edges=True).edges).lightest() == expected
    within_cap(machines)
    assert fetch(checkpoints[0](CAP, in_trees=True).edges).lightest() == expected


def test_the_least_cap_for_trees_is_a_constant():
    LocalMachines(128 * 56).require_trees(56)
    with pytest.raises(CapTooSmall, match=r"the least that would do is .*7KB"):
        LocalMachines(128 * 56 - 1).require_trees(56)


@pytest.mark.parametrize("edges", [70, 85, 100, 125, 140])
def test_the_least_cap_works_where_the_graph_all_but_fits_one_machine(edges):
    ids, machines = np.arange(edges, dtype=np.int32), LocalMachines(128 * 38)
    machines.require_trees(38)
    graph = clean(machines.load(Records(src=ids, dst=ids + 1, weight=np.ones(edges)), 76), reserve=10)
    assert len(fetch(default_spanner(graph, 0, False).edges).src) == edges
    within_cap(machines)
