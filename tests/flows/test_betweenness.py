"""``betweenness``, against NetworkX on exact fractions."""

import itertools
import json
from collections import Counter
from fractions import Fraction
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from tests.cli.test_report import Page
from tests.graphs import SHAPES, Edges, generate, generate_directed

NEXT_TO_NOTHING = Fraction(1, 10**9)


def exact_graph(edges, directed):
    """A weight is the decimal that it prints as, and a zero weighs next to nothing."""
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(edges.vertices().tolist())
    for ends, weight in (edges.lightest_arcs() if directed else edges.lightest()).items():
        graph.add_edge(*ends, weight=Fraction(str(weight)) or NEXT_TO_NOTHING)
    return graph


def figures(result):
    """Without the zeros, since an edge that the build has dropped gets no row."""
    rows = zip(*result.to_arrow().to_pydict().values(), strict=True)
    return {tuple(ends) if ends[1:] else ends[0]: load for *ends, load in rows if load}


def by_listing_routes(graph, trips, of, within=np.inf):
    loads = Counter()
    for source, target, count in trips:
        routes = (
            list(nx.all_shortest_paths(graph, source, target, "weight"))
            if nx.has_path(graph, source, target)
            else []
        )
        if routes and round(nx.path_weight(graph, routes[0], "weight"), 6) <= within:
            for route in routes:
                legs = (
                    leg if graph.is_directed() else tuple(sorted(leg)) for leg in itertools.pairwise(route)
                )
                loads.update(dict.fromkeys(legs if of == "edges" else route[1:-1], count / len(routes)))
    return {key: load for key, load in loads.items() if load}


def graphs(weights, directed, size):
    for seed, shape in enumerate(SHAPES):
        edges = (generate_directed if directed else generate)(
            shape, size, "ties" if weights == "tenths" else weights, seed
        )
        edges = edges._replace(weight=edges.weight / 10) if weights == "tenths" else edges
        hanging = [(u, 1000 + i, edges.weight[0]) for i, u in enumerate([0, 0, 1000, 1000, 1002, 3, 2000])]
        edges = Edges.of([*edges.rows(), *hanging])
        yield sh.spanner(edges.table(), stretch=1, directed=directed), exact_graph(edges, directed)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", ["unit", "uniform", "tenths", "zeros"])
def test_the_figures_are_networkxs_of_the_input_though_edges_were_dropped(weights, directed):
    dropped = 0
    for index, graph in graphs(weights, directed, 30):
        dropped += index.manifest["input_edges"] - index.manifest["edges"]
        for of, theirs in (
            ("vertices", nx.betweenness_centrality),
            ("edges", nx.edge_betweenness_centrality),
        ):
            expected = {
                key: float(load)
                for key, load in theirs(graph, normalized=False, weight="weight").items()
                if load
            }
            if of == "edges" and not directed:
                expected = {tuple(sorted(key)): load for key, load in expected.items()}
            with mock.patch.multiple(TUNING, scratch_bytes=0, result_rows_at_a_time=16):
                assert figures(sh.betweenness(index, of=of)) == pytest.approx(expected, rel=1e-11)
    assert dropped or weights == "unit"


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", ["unit", "tenths", "zeros"])
def test_a_radius_and_trips_count_just_their_routes(weights, directed):
    random = np.random.default_rng(0)
    for index, graph in graphs(weights, directed, 12):
        of, within = (
            random.choice(["vertices", "edges"]).item(),
            Fraction(3, 10 if weights == "tenths" else 1),
        )
        pairs = [
            (*pair, 1) for pair in (itertools.permutations if directed else itertools.combinations)(graph, 2)
        ]
        found = sh.betweenness(index, of=of, within=float(within))
        assert figures(found) == pytest.approx(by_listing_routes(graph, pairs, of, within))
        many, few, counts = (
            random.choice(graph, 40),
            random.choice(list(graph)[:3], 40),
            random.integers(9, size=40),
        )
        for src, dst, radius in ((many, few, np.inf), (few, many, np.inf), (many, many[::-1], within)):
            trips = pa.table({"origin": src, "destination": dst, "trips": counts})
            found = sh.betweenness(
                index, of=of, trips=trips, within=None if radius == np.inf else float(radius)
            )
            rows = list(zip(*trips.to_pydict().values(), strict=True))
            assert figures(found) == pytest.approx(by_listing_routes(graph, rows, of, radius))
            if radius == np.inf:
                lost = sum(count for u, v, count in rows if not nx.has_path(graph, u, v))
                assert (found.manifest["trips"]["without_a_route"], bool(found.manifest["warnings"])) == (
                    lost,
                    lost > 0,
                )


def test_more_routes_than_a_double_can_count_still_share():
    diamonds = [(v + a, v + b, 1.0) for v in range(0, 3300, 3) for a, b in ((0, 1), (0, 2), (1, 3), (2, 3))]
    found = sh.betweenness(
        sh.spanner(Edges.of(diamonds).table()), trips=pa.table({"src": [0], "dst": [3300]})
    )
    assert figures(found) == pytest.approx({v: 0.5 if v % 3 else 1 for v in range(1, 3300)})


@pytest.mark.parametrize("of", ["vertices", "edges"])
def test_samples_state_about_their_true_error(of):
    index = sh.spanner(generate("sparse", 2000).table(), stretch=1, directed=False)
    true = sh.betweenness(index, of=of).to_arrow()["betweenness"].to_numpy()
    result = sh.betweenness(index, of=of, samples=200)
    found, stated = result.to_arrow()["betweenness"].to_numpy(), result.manifest["sampling_error"]
    assert found.sum() == pytest.approx(true.sum(), rel=0.03)
    for name, rows in (("overall", slice(None)), ("highest", np.argsort(found)[-100:])):
        error = np.abs(found - true)[rows].sum() / true[rows].sum()
        assert error / 1.7 < stated[name] < error * 1.7
    assert result.to_arrow() == sh.betweenness(index, of=of, samples=200).to_arrow()
    assert result.to_arrow() != sh.betweenness(index, of=of, samples=200, seed=1).to_arrow()
    assert sh.betweenness(index, of=of, samples=2000).manifest["sampling_error"] is None


def test_an_index_that_may_lack_a_tie_is_refused():
    triangle = Edges.of([(1, 2, 1.0), (2, 3, 1.0), (1, 3, 2.0)]).table()
    assert figures(sh.betweenness(sh.spanner(triangle, stretch=1))) == {2: 0.5}
    without_the_tie = sh.spanner(triangle, stretch=1.000001)
    with pytest.raises(sh.InputError, match=r"may lack routes that tie.*stretch=1.*approximate=True"):
        sh.betweenness(without_the_tie)
    allowed = sh.betweenness(without_the_tie, approximate=True)
    assert (figures(allowed), len(allowed.manifest["warnings"])) == ({2: 1}, 1)
    with pytest.raises(sh.InputError, match="is approximate"):
        sh.betweenness(sh.spanner(generate("complete", 20).table(), stretch=3))


@pytest.mark.parametrize("of", ["vertices", "edges"])
@pytest.mark.parametrize("vertices", [[], [5]])
def test_a_graph_with_no_edges(vertices, of):
    index = sh.spanner(Edges.of([]).table(), vertices=vertices)
    for settings in ({}, {"within": 1}, {"samples": 2}):
        rows = sh.betweenness(index, of=of, **settings).to_arrow()["betweenness"].to_pylist()
        assert rows == [0] * len(vertices if of == "vertices" else [])


@pytest.fixture
def chain(tmp_path):
    sh.spanner(pa.table({"src": ["a", "<b>"], "dst": ["<b>", "c"]})).save(tmp_path / "index")
    return tmp_path / "index"


@pytest.mark.parametrize(
    ("text", "flags", "load"),
    [
        ("from,to\na,c\nc,a\n", [], 2),
        ("a c 2.5\n", [], 2.5),
        ("trip_id;origin;destination;Passengers\n1;a;c;1,5\n", [], 1.5),
        ("flow,home,work\n4,a,c\n", ["--src", "home", "--dst", "work"], 4),
        ("from,to,fare\na,c,7\n", ["--count", "none"], 1),
        ("from,to,fare\na,c,7\na,z,1\n", ["--count", "fare", "--skip-unknown"], 7),
        (
            "<NUMBER OF ZONES> 3\r\n<TOTAL OD FLOW> 8\r\n~ note\r\nOrigin\ta\r\n a:5; c : 3.0;\r\nOrigin c",
            [],
            3,
        ),
        ("from,to,fare\na,c,7\n", [], "fare may count the trips; choose with --count fare"),
        ("from,to,trips,flow\na,c,7,1\n", [], "trips or flow may count"),
        ("from,to,trips\na,c,-1\n", [], "row 1 (line 2) has a value of trips that is missing, negative"),
        ("from,to,trips\na,c,\n", [], "missing, negative"),
        ("from,to\na,z\n", [], "names 'z', which is no vertex"),
        ("from,to\na,z\n", ["--skip-unknown"], "none of the trips"),
        ("<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 80\nOrigin a\n c : 3.0;\n", [], "it may be cut short"),
        ("<NUMBER OF ZONES> 3\nOrigin a\n c : 3.0; a :", [], "do not all look like"),
        ("<NUMBER OF ZONES> 3\n<NUMBER OF LINKS> 1\n", [], "is a network"),
    ],
)
def test_a_file_of_trips_is_read_or_refused_with_the_cause(command, chain, tmp_path, text, flags, load):
    (tmp_path / "trips.txt").write_bytes(text.encode())
    done = command("betweenness", chain, tmp_path / "out", "--trips", tmp_path / "trips.txt", *flags)
    if isinstance(load, str):
        assert (done.status, load in done.err, (tmp_path / "out").exists()) == (2, True, False), done.err
    else:
        assert pq.read_table(tmp_path / "out/betweenness")["betweenness"].to_pylist() == [load, 0, 0], (
            done.err
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"of": "nodes"}, 'must be "vertices" or "edges"'),
        ({"samples": 1}, "at least 2"),
        ({"seed": 1}, "goes with samples"),
        ({"count": "n"}, "goes with trips"),
        ({"trips": [("a", "c")]}, "must be a table"),
        ({"trips": pd.DataFrame({"src": ["a"], "dst": ["c"]})[:0]}, "the trips are empty"),
        (
            {"trips": pd.DataFrame({"src": ["a"] * 2, "dst": ["c"] * 2, "n": [1e308] * 2})},
            "scale the counts down",
        ),
    ],
)
def test_a_bad_query_is_refused(chain, arguments, message):
    with pytest.raises(sh.InputError, match=message):
        sh.betweenness(chain, **arguments)


def test_the_report_lists_the_busiest_edges_as_text(command, chain, tmp_path):
    done = command("betweenness", chain, tmp_path / "out", "--of", "edges")
    assert "2 edges, by the shortest routes of all pairs" in done.out
    assert command("report", tmp_path / "out", tmp_path / "page.html").status == 0
    assert "<b> and a\n2\n" in Page(tmp_path / "page.html").text


def test_the_trips_of_sioux_falls_load_its_links(command, data, tmp_path):
    network, trips = (data / f"formats/SiouxFalls_{part}.tntp" for part in ("net", "trips"))
    command("build", network, tmp_path / "index", "--directed")
    command("betweenness", tmp_path / "index", tmp_path / "out", "--of", "edges", "--trips", trips)
    loads = (
        pq.read_table(tmp_path / "out/betweenness")
        .to_pandas()
        .merge(sh.open_index(tmp_path / "index").to_arrow().to_pandas())
    )
    manifest = json.loads(Path(tmp_path / "out/manifest.json").read_text())
    assert manifest["trips"] == {"total": 360_600, "without_a_route": 0}
    graph = nx.from_pandas_edgelist(loads, "src", "dst", "weight", nx.DiGraph)
    lengths, expected = dict(nx.all_pairs_dijkstra_path_length(graph)), 0
    for origin, block in enumerate(trips.read_text().split("Origin")[1:], start=1):
        counts = [float(entry.split(":")[1]) for entry in block.split(";")[:-1]]
        expected += sum(count * lengths[origin][target] for target, count in enumerate(counts, start=1))
    assert (loads.betweenness * loads.weight).sum() == pytest.approx(expected)
