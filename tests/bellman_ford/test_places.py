import numpy as np
import pytest

from spanhop_spark.bellman_ford import Search, explore, lay_out_by_place
from tests.graphs import SHAPES, Edges, distances, generate, on_machines, within_cap


def search_from_zero(edges, cap, search):
    machines, graph = on_machines(edges, cap, labels=52, room=80)
    exploration = explore(graph, graph.vertices().where(lambda each: each.v == 0), search)
    labels = machines.fetch(exploration.labels)
    within_cap(machines)
    return exploration, labels[np.argsort(labels.v)]


@pytest.mark.parametrize(
    ("shape", "n", "cap"), [("chain", 6000, 2**17), ("grid", 10_000, 2**19), ("grid", 10_000, 2**17)]
)
def test_a_long_search_over_shuffled_ids_takes_few_rounds_and_gives_the_same_labels(shape, n, cap):
    edges = generate(shape, n, "ties").shuffled()
    (exploration, labels), (_, on_one_machine) = (
        search_from_zero(edges, each, Search()) for each in (cap, 2**30)
    )
    assert exploration.graph.is_placed
    assert exploration.graph.crossing < 0.25
    assert exploration.rounds <= 30
    np.testing.assert_array_equal(labels.distance, distances(edges, sources=[0])[0])
    np.testing.assert_array_equal([labels.parent, labels.hops], [on_one_machine.parent, on_one_machine.hops])


@pytest.mark.parametrize(
    ("edges", "radius"),
    [
        (generate("random", 3000), np.inf),
        (generate("sparse", 10_000, "unit"), np.inf),
        (generate("power-law", 3000), np.inf),
        (generate("grid", 10_000), np.inf),
        (generate("grid", 10_000, "unit").shuffled(), 12),
    ],
    ids=["random", "sparse", "power-law", "ids in order", "small radius"],
)
def test_a_search_that_is_quick_anyway_pays_for_no_layout(edges, radius):
    exploration, _ = search_from_zero(edges, 2**19, Search(radius=radius))
    assert exploration.graph.half_edges.layout.machine_count > 4
    assert not any("place" in each.name for each in exploration.copies.machines.rounds)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("cap", [2**14 + 2**13, 2**17])
def test_any_graph_keeps_its_edges_and_each_vertex_gets_a_place_of_its_own(shape, cap):
    edges = generate(
        shape, 70 if shape == "complete" else 700 if shape in ("random", "power-law") else 1200
    ).shuffled()
    edges = Edges.of([*edges.rows(), *((-v, -v, 1.0) for v in range(1, 50)), (2**63 - 1, -(2**63), 2.0)])
    machines, graph = on_machines(edges, cap)
    placed = lay_out_by_place(graph)
    e = machines.fetch(placed.half_edges)
    assert Edges(e.v, e.u, e.weight).lightest() == edges.lightest()
    places = dict(zip(e.v.tolist(), e.v_place.tolist(), strict=True))
    assert len(set(places.values())) == len(edges.vertices())
    assert [places[u] for u in e.u.tolist()] == e.u_place.tolist()

    labels = machines.fetch(
        explore(placed, graph.vertices().where(lambda each: each.v == 1), Search()).labels
    )
    expected = distances(edges, sources=[1])[0]
    np.testing.assert_allclose(labels.distance[np.argsort(labels.v)], expected[expected < np.inf])
    within_cap(machines)


def test_a_vertex_that_is_joined_to_all_does_not_hide_the_shape_of_the_rest():
    wheel = generate("wheel", 4000, "unit")
    edges = wheel._replace(weight=np.where(wheel.src == 0, 1e6, 1)).shuffled()
    exploration, _ = search_from_zero(edges, 2**17, Search())
    assert exploration.rounds < 4000 / 50


def test_a_graph_of_more_components_than_a_machine_holds_is_laid_out():
    ends = np.random.default_rng(0).permutation(8000).reshape(2, -1)
    machines, graph = on_machines(Edges(*ends, np.ones(4000)), 2**14)
    assert lay_out_by_place(graph).crossing < 0.05 < graph.crossing
    within_cap(machines)
