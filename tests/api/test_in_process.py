"""Graphs that a Python program holds, and small files: they need no Spark and no Java."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import spanhop_spark as sh
from spanhop_spark import mpc
from spanhop_spark.engine import InProcessEngine
from tests.graphs import Edges, distances, generate
from tests.processes import ROOT

GRAPH = Edges.of([(*pair, weight) for pair, weight in generate("random", 200, "zeros").lightest().items()])
TABLE = GRAPH.table()
FORMS = {
    "arrow": TABLE,
    "pandas": TABLE.to_pandas(),
    "pandas with float ids": TABLE.to_pandas().astype(float),
    "pandas with no names": pd.DataFrame(np.column_stack(GRAPH)),
    "pandas with the ends as index": TABLE.to_pandas().set_index(["src", "dst"]),
    "polars": pl.from_arrow(TABLE),
    "lazy polars": pl.from_arrow(TABLE).lazy(),
    "networkx": nx.Graph((u, v, {"weight": w}) for u, v, w in GRAPH.rows()),
    "scipy": sparse.coo_array((GRAPH.weight, (GRAPH.src, GRAPH.dst)), (200, 200)),
}


def rows(table):
    return sorted(zip(*table.to_pydict().values(), strict=True))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_scipys_distances_in_process(form):
    result = sh.sssp(FORMS[form], 7)
    assert result.manifest["ran"] == "in process, with no Spark"
    np.testing.assert_array_equal(result.to_arrow().sort_by("vertex")["distance"], distances(GRAPH)[7])


@pytest.mark.parametrize("settings", [{}, {"stretch": 1.5}, {"unweighted": True, "algorithm": "mpvx"}])
def test_the_result_is_identical_to_sparks_and_becomes_a_dataframe_on_demand(spark, tmp_path, settings):
    here, there = (
        sh.spanner(GRAPH.write(tmp_path / "g"), **settings),
        sh.spanner(GRAPH.frame(spark), **settings),
    )
    assert "in process" in here.manifest["ran"]
    assert rows(here.to_arrow()) == rows(there.to_arrow()) == sorted(map(tuple, here.edges.collect()))
    assert here.manifest["stretch"] == there.manifest["stretch"]
    assert here.edges.sparkSession is spark


def test_a_cap_or_a_graph_too_large_means_spark(spark, monkeypatch):
    expected = rows(sh.spanner(TABLE, certify=False).to_arrow())
    capped = sh.spanner(TABLE, certify=False, machine_memory="1GB")
    monkeypatch.setattr(InProcessEngine, "default_cap", lambda _: 2**15)
    for result in (capped, sh.spanner(TABLE, certify=False)):
        assert (result.manifest["ran"], rows(result.to_arrow())) == ("on Spark, in shuffle files", expected)


def test_a_hopset_from_this_process_serves_here_and_on_spark(spark):
    hopset = sh.hopset(TABLE)
    assert len(hopset.to_arrow()) == hopset.edges.count() == hopset.manifest["edges"]
    for graph in (TABLE, GRAPH.frame(spark)):
        found = sh.sssp(graph, pd.DataFrame({"id": [7]}), hopset).to_arrow().sort_by("vertex")
        np.testing.assert_array_equal(found["distance"], distances(GRAPH)[7])


def test_networkx_goes_in_and_comes_out_with_lone_nodes_directions_and_attributes(spark):
    graph = nx.DiGraph([("a", "b", {"km": 2, "kind": "road"}), ("c", "b", {"km": 1, "kind": "rail"})])
    graph.add_node("alone")
    assert nx.utils.graphs_equal(
        sh.spanner(graph, weight="km", carry="kind", directed=False).to_networkx(),
        nx.Graph(
            {
                "a": {"b": {"weight": 2, "kind": "road"}},
                "c": {"b": {"weight": 1, "kind": "rail"}},
                "alone": {},
            }
        ),
    )
    for edges, reached in ((graph, {"a", "b"}), (graph.to_undirected(), {"a", "b", "c"})):
        found = sh.sssp(edges, "a", weight="km", directed=True, within=9).to_arrow()
        assert set(found["vertex"].to_pylist()) == reached


@pytest.mark.parametrize(
    ("column", "name"),
    [
        (pa.array(["4", "2.5"]), "km"),
        (pa.array([4000, 2500], pa.duration("ms")), "km"),
        (pa.array([{"of": "a", "road": 4}, {"of": "b", "road": 2.5}]), "km.road"),
    ],
)
@pytest.mark.parametrize("on_spark", [False, pytest.param(True, marks=pytest.mark.jvm)])
def test_a_weight_as_text_an_interval_or_a_field_is_asked_about(request, column, name, on_spark):
    table = pa.table({"from": ["1", "2"], "to": ["2", "3"], "kind": ["road", "rail"], "km": column})
    edges = request.getfixturevalue("spark").createDataFrame(table) if on_spark else table
    with pytest.raises(sh.InputError, match=f"{name} may be the weight"):
        sh.sssp(edges, 1)
    assert max(sh.sssp(edges, 1, weight=name).to_arrow()["distance"].to_pylist()) == 6.5


def test_strings_stay_as_they_are_unless_a_number_is_spelled_in_two_ways():
    def vertices(dst):
        return set(sh.spanner(pa.table({"src": ["1.0", "2.0"], "dst": dst})).to_networkx())

    assert vertices(["2.0", "3.0"]) == {"1.0", "2.0", "3.0"}
    assert vertices(["2", "3"]) == {"1", "2", "3"}


@pytest.mark.parametrize(
    ("graph", "arguments", "message"),
    [
        ([(1, 2)], {}, "must be a path, .* not list"),
        (np.eye(3), {}, "not numpy.ndarray"),
        (nx.grid_2d_graph(2, 2), {}, "convert_node_labels_to_integers"),
        (nx.Graph([(1, "1")]), {}, "an integer and a string"),
        (sparse.eye(2, 3), {}, "must be square"),
        (pd.DataFrame({"src": [1.5], "dst": [2]}), {}, "a fraction"),
        (TABLE, {"weight": 3}, "weight must be a string"),
        (TABLE, {"carry": 3}, "carry must be"),
        (TABLE, {"vertices": 3}, "must be a path, a table or a list"),
        (TABLE, {"format": "csv"}, "is no file, so format"),
        ("nowhere.csv", {"format": "word"}, "there is no format"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_an_input_error(graph, arguments, message):
    with pytest.raises(sh.InputError, match=message):
        sh.spanner(graph, **arguments)


@pytest.mark.parametrize(
    "call",
    [
        lambda: sh.spanner(TABLE, certify=False).save(3),
        lambda: sh.open_index(None),
        lambda: sh.sssp(TABLE, 1, hopset=3),
        lambda: sh.with_distances([(1, 2)], "index"),
        lambda: mpc.sort(TABLE, "src"),
    ],
)
def test_so_it_is_in_the_other_functions(call):
    with pytest.raises(sh.InputError, match="must be a"):
        call()


def test_every_command_runs_with_neither_java_nor_pyspark(tmp_path):
    towns = str(ROOT / "examples/towns.csv")
    commands = [
        ["build", towns, "index", "--weight", "km", "--stretch", "1.5"],
        ["verify", towns, "index", "--weight", "km"],
        ["apsp", "index", "pairs"],
        ["hopset", towns, "hopset", "--weight", "km"],
        ["sssp", towns, "exact", "--weight", "km", "--sources", "Ashby", "--hopset", "hopset"],
        ["build", towns, "other", "--machine-memory", "1MB"],
        ["build", towns, "other", "--machine-memory", "1MB", "--weight", "km"],
    ]
    program = (
        "import sys; sys.modules['pyspark'] = None; from spanhop_spark.cli import main; "
        f"print([main(each) for each in {commands}])"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env={"PATH": ""}, capture_output=True, text=True
    )
    assert done.stdout.endswith("[0, 0, 0, 0, 0, 2, 1]\n"), done.stderr
    assert "ran       in process" in done.stdout
    assert done.stderr.index("km may be the weight") < done.stderr.index("starting Spark")
    assert "pyspark is not installed" in done.stderr
