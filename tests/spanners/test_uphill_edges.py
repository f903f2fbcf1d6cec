import networkx as nx
import pytest

from spanhop_spark.spanners import default_spanner
from spanhop_spark.spanners._contraction import contraction_spanner
from spanhop_spark.spanners._uphill_edges import uphill_edges
from tests.graphs import check_spanner, fetch, generate, on_machines


@pytest.mark.parametrize("shape", ["wheel", "power-law", "grid", "islands"])
@pytest.mark.parametrize("cap", [11 * 2**10, 2**30])
def test_each_vertex_gets_its_edge_to_its_greatest_hub_under_any_cap(shape, cap):
    graph = generate(shape, 900, "unit")
    plain, expected = nx.Graph(list(graph.lightest())), set()
    for v in plain:
        hub = min(plain[v], key=lambda u: (-plain.degree[u], u))
        if plain.degree[hub] >= 1.5 * plain.degree[v]:
            expected.add((min(v, hub), max(v, hub)))
    machines, placed = on_machines(graph, cap)
    assert set(fetch(uphill_edges(placed)).lightest()) == expected
    assert max(done.max_machine_bytes for done in machines.rounds) <= cap


@pytest.mark.parametrize(("weights", "with_uphill_edges"), [("unit", True), ("uniform", False)])
def test_the_default_adds_them_to_the_papers_spanner_if_weights_are_equal(weights, with_uphill_edges):
    graph = generate("power-law", 500, weights)
    papers = contraction_spanner(on_machines(graph)[1], None, None, 0)
    ours = default_spanner(on_machines(graph)[1], 0, with_uphill_edges)
    check_spanner(graph, fetch(ours.edges), papers.proven_stretch)
    added = set(fetch(ours.edges).rows()) ^ set(fetch(papers.edges).rows())
    assert 0 < len(added) < 500 if with_uphill_edges else not added
