"""The expected counts are those published with the files."""

import networkx as nx
import pytest
import scipy.io

from spanhop_spark import InputError
from tests.read.reading import load

LOADS = [
    ("dense/si1032.tsp", {}, 1032, 531_996, (75, 537), ""),
    ("formats/USAir97.net", {}, 332, 2126, None, ""),
    ("formats/chesapeake.mtx", {}, 39, 170, (1, 1), ""),
    ("formats/Hamrle1.mtx", {"unweighted": True}, 32, 90, (1, 1), ""),
    ("formats/email-dnc.edges", {"unweighted": True}, 1891, 4384, None, ""),
    ("formats/foodweb-baydry.konect", {}, 128, 2106, None, ""),
    ("formats/lesmis.graph", {}, 77, 254, (1, 31), ""),
    ("formats/marvel-network.graphml", {}, 327, 9891, None, ""),
    ("formats/out.opsahl-usairport", {}, 1574, 17_215, (1, 1_489_618), ""),
    ("formats/senate-edges.parquet", {}, 411, 26_468, None, ""),
    ("formats/SiouxFalls_net.tntp", {}, 24, 38, (2, 10), ""),
    ("formats/miserables.json", {}, 77, 254, (1, 1), ""),
    ("formats/network.sif", {}, 54, 287, (1, 1), ""),
    ("formats/us-distance_matrix.csv", {"skip_bad_rows": True}, 100, 4851, None, "negative weight"),
    ("ldbc/example-undirected.e", {}, 9, 12, None, ""),
    ("ldbc/sssp/undir-input.e", {}, 12, 14, None, ""),
    ("road/OL.cedge", {}, 6105, 7029, None, ""),
    ("road/cal.cedge", {}, 21_048, 21_693, None, ""),
    ("road/gdf_edges.csv", {"weight": "length"}, 2508, 3371, None, ""),
    ("road/rome99.gr", {}, 3353, 4831, (1, 12_711), ""),
    (
        "dense/air-routes-latest-edges.csv",
        {"skip_bad_rows": True},
        3476,
        25_488,
        (2, 9526),
        "7,008 such rows",
    ),
    ("snap/MIT8.edgelist", {}, 6440, 251_252, (1, 1), ""),
    ("snap/ca-GrQc.txt", {}, 5242, 14_484, (1, 1), ""),
    ("snap/ca-HepPh.txt.gz", {}, 12_008, 118_489, (1, 1), ""),
    ("snap/facebook_combined.txt.gz", {}, 4039, 88_234, (1, 1), ""),
    ("snap/git_edges.csv", {}, 37_700, 289_003, (1, 1), ""),
    ("snap/soc-Slashdot0902.txt.gz", {}, 82_168, 504_230, (1, 1), ""),
]

DIRECTED = {"Hamrle1.mtx", "foodweb-baydry.konect", "gdf_edges.csv", "rome99.gr", "soc-Slashdot0902.txt.gz"}
LOOK_DIRECTED = {
    "email-dnc.edges",
    "out.opsahl-usairport",
    "senate-edges.parquet",
    "air-routes-latest-edges.csv",
}


@pytest.mark.parametrize(("path", "options", "vertices", "edges", "weights", "warning"), LOADS)
def test_it_loads_with_the_published_counts(data, path, options, vertices, edges, weights, warning):
    graph = load(data / path, **options)
    assert (len(graph.vertices), len(graph.edges)) == (vertices, edges)
    assert weights in (None, (graph.census.lightest, graph.census.heaviest))
    assert warning in graph.warnings if warning else not graph.warnings
    if path.rpartition("/")[2] in LOOK_DIRECTED:
        with pytest.raises(InputError, match="does not say whether its edges have directions"):
            load(data / path, directed=None, **options)
    else:
        assert load(data / path, directed=None, **options).directed == (path.rpartition("/")[2] in DIRECTED)


@pytest.mark.parametrize(
    ("path", "message"),
    [
        (
            "dense/air-routes-latest-edges.csv",
            r"edges.csv: a row has no weight \(7,008 such rows\): \d+,\d+,\d+,contains,",
        ),
        ("formats/Hamrle1.mtx", r"Hamrle1.mtx: a row has a negative weight \(40 such rows\)"),
        ("road/gdf_edges.csv", "any of length, travel_time; choose with --weight length"),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_flag_to_pass(data, path, message):
    with pytest.raises(InputError, match=message):
        load(data / path)


def test_weights_agree_with_other_readers(data):
    def pairs(graph):
        return {(min(u, v), max(u, v)): w for u, v, w in graph.edges(data="weight")}

    assert load(data / "formats/USAir97.net").edges == pairs(nx.read_pajek(data / "formats/USAir97.net"))
    columns = (line.split() for line in (data / "road/cal.cedge").read_text().splitlines())
    assert load(data / "road/cal.cedge").edges == {
        tuple(sorted((int(u), int(v)))): float(w) for _, u, v, w in columns
    }
    matrix = scipy.io.mmread(data / "formats/chesapeake.mtx")
    assert load(data / "formats/chesapeake.mtx").edges.keys() == {
        (u + 1, v + 1) for u, v in zip(matrix.row, matrix.col, strict=True) if u < v
    }
    assert sorted(load(data / "formats/lesmis.graph").edges.values()) == sorted(
        pairs(nx.les_miserables_graph()).values()
    )
