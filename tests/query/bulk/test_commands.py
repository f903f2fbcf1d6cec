"""``--carry``, routes in ``query``, and the commands ``apsp`` and ``centrality``."""

import csv
import io
import json
from unittest import mock

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from tests.cli.test_report import Page
from tests.graphs import generate
from tests.query.bulk.cases import check_route, kept_arcs

STREETS = """from,to,seconds,metres,toll,name
a,b,10,100,,Low Road
b,a,10,90,1.5,High Road
a,b,99,1,0,Alley
b,=c,5,70,2,Bridge
d,e,1,3,NA,Island
"""


@pytest.fixture
def index(command, tmp_path):
    (tmp_path / "g.csv").write_text(STREETS)
    built = command(
        "build",
        tmp_path / "g.csv",
        tmp_path / "index",
        "--weight",
        "seconds",
        "--stretch",
        1,
        "--carry",
        "metres,toll",
    )
    assert "carried   metres, toll" in built.out
    return tmp_path / "index"


def test_a_file_of_pairs_gets_its_routes_and_the_sums_of_the_edges_that_were_kept(command, index, tmp_path):
    (tmp_path / "pairs.csv").write_text("from,to\n=c,a\nd,e\na,d\na,a\n")
    query = ("query", index, "--pairs", tmp_path / "pairs.csv", "--path", "--along", "Metres,toll")
    assert list(csv.reader(io.StringIO(command(*query).out))) == [
        ["source", "target", "distance", "path", "metres", "toll"],
        ["'=c", "a", "15", '["=c","b","a"]', "160", "3.5"],
        ["d", "e", "1", '["d","e"]', "3", ""],
        ["a", "d", "inf", "[]", "", ""],
        ["a", "a", "0", '["a"]', "0", "0"],
    ]
    assert json.loads(command(*query, "--json").out.splitlines()[0])["path"] == ["=c", "b", "a"]
    command(*query, "--output", tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet")["metres"].to_pylist() == [160, 3, None, 0]


def test_one_pair_gets_its_sums(command, index):
    assert command("query", index, "a", "=c", "--along", "metres").out == "15\t160\n"
    assert json.loads(command("query", index, "a", "d", "--along", "metres", "--json").out)["metres"] is None


def test_a_direction_keeps_its_own_values_and_an_index_with_columns_verifies(command, tmp_path):
    (graph := tmp_path / "g.csv").write_text("src;dst;time;distance\n1;2;1;2,5\n2;1;1;7,25\n")
    command("build", graph, tmp_path / "index", "--directed", "--weight", "time", "--carry", "distance,time")
    assert command("verify", graph, tmp_path / "index", "--weight", "time").status == 0
    table = sh.apsp(tmp_path / "index", along=["distance", "time"]).to_arrow()
    assert table.select([3, 4]).to_pydict() == {"distance_sum": [0, 2.5, 7.25, 0], "time": [0, 1, 1, 0]}


def test_a_documents_attributes_are_carried(command, tmp_path):
    graph = nx.DiGraph([("a", "b", {"time": 1, "length": "12.5"}), ("b", "c", {"time": 2, "length": "3"})])
    nx.write_graphml(graph, tmp_path / "g.graphml")
    command(
        "build",
        tmp_path / "g.graphml",
        tmp_path / "index",
        "--directed",
        "--weight",
        "time",
        "--carry",
        "length",
    )
    assert command("query", tmp_path / "index", "a", "c", "--along", "length").out == "3\t15.5\n"


@pytest.mark.parametrize(
    ("name", "content", "column", "message"),
    [
        ("g.csv", STREETS, "name", "has a value of name that is not a number"),
        ("g.csv", STREETS, "km", "has no column km"),
        ("g.gr", "p sp 2 1\na 1 2 3\n", "km", "has no column km"),
        ("g.parquet", None, "name", "--carry is for columns of numbers, but name is string"),
    ],
)
def test_a_column_that_cannot_be_carried_is_refused(command, tmp_path, name, content, column, message):
    pq.write_table(pa.table({"src": [1], "dst": [2], "name": ["x"]}), tmp_path / name)
    if content:
        (tmp_path / name).write_text(content)
    refused = command("build", tmp_path / name, tmp_path / "index", "--unweighted", "--carry", column)
    assert (refused.status, message in refused.err) == (2, True), refused.err


def test_columns_are_carried_under_a_small_cap_and_agree_with_the_results_edges(spark, tmp_path):
    edges = generate("power-law", 300, "ties")
    metres = np.random.default_rng(0).integers(-50, 1000, len(edges.src))
    frame = spark.createDataFrame(edges.table().append_column("metres", pa.array(metres)))
    result = sh.spanner(frame, stretch=1.5, carry="metres", machine_memory="64KB", directed=False)
    result.save(tmp_path / "index")
    rounds = [each for each in result.manifest["coordinator"]["rounds"] if "carry" in each["name"]]
    assert max(each["machines"] for each in rounds) > 2
    arcs = kept_arcs(edges, metres, directed=False)
    assert all(arcs[row.src, row.dst] == (row.weight, row.metres) for row in result.edges.collect())
    for row in (
        sh.apsp(tmp_path / "index", range(0, 300, 30), paths=True, along="metres").to_arrow().to_pylist()
    ):
        check_route(row, arcs)


def test_apsp_writes_the_nearest_targets_of_a_file_with_their_routes(command, index, tmp_path):
    (tmp_path / "clinics.csv").write_text("note,id\nnorth,=c\nsouth,e\n")
    flags = (
        "--targets-file",
        tmp_path / "clinics.csv",
        "--nearest",
        1,
        "--within",
        10,
        "--paths",
        "--along",
        "metres",
    )
    done = command("apsp", index, tmp_path / "out", *flags)
    assert "rows      4 from 5 sources to the 1 nearest of 2 targets, within 10" in done.out
    assert "in process" in done.out
    assert pq.read_table(tmp_path / "out/distances").sort_by("source").select(
        ["path", "metres"]
    ).to_pydict() == {
        "path": [["=c"], ["b", "=c"], ["d", "e"], ["e"]],
        "metres": [0, 70, 3, 0],
    }
    assert command("info", tmp_path / "out").untimed == done.untimed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("apsp", "--targets", "a,z"), "no vertex 'z'"),
        (("apsp", "--targets", ","), "the targets are empty"),
        (("apsp", "--nearest", 0), "at least 1"),
        (("apsp", "--along", "km"), "(it has metres, toll); build it with --carry km"),
        (("centrality", "--within", -1), "--within must be a number of 0 or more"),
        (("centrality", "--values", "nowhere.csv"), "no such file"),
    ],
)
def test_a_bad_query_is_refused_before_spark_starts(command, index, tmp_path, arguments, message):
    refused = command(arguments[0], index, tmp_path / "out", *arguments[1:], "--master", "local")
    assert (refused.status, message in refused.err, "starting Spark" in refused.err) == (2, True, False)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("content", "outcome"),
    [
        ("id,jobs\na,1.5\nb,\ne,2\n", [1.5, 1.5, 1.5, 2, 2]),
        ("jobs;node\n1,5;a\n2;e\n", [1.5, 1.5, 1.5, 2, 2]),
        (",id,jobs\n0,a,1\n1,a,2\n", [3, 3, 3, 0, 0]),
        ("id,jobs\na,1\nb,few\nc,2\n", "row 2 (line 3) has a value of jobs that is not a number"),
        ('id,jobs\na,"1,200"\n', "a decimal mark or a thousands separator"),
        ("id,index\na,4\n", [4, 4, 4, 0, 0]),
        ("id,jobs\nz,1\n", "names 'z', which is no vertex"),
    ],
)
def test_a_file_of_values_is_read_or_refused(command, index, tmp_path, content, outcome):
    (tmp_path / "jobs.csv").write_text(content)
    done = command("centrality", index, tmp_path / "out", "--values", tmp_path / "jobs.csv")
    if isinstance(outcome, str):
        assert (done.status, outcome in done.err) == (2, True), done.err
    else:
        assert pq.read_table(tmp_path / "out/centrality").drop_columns(["vertex"]).columns[4:] == [
            pa.chunked_array([outcome], pa.float64())
        ]


def test_a_centrality_is_summed_up_and_drawn_with_its_names_as_text(command, index, tmp_path):
    (tmp_path / "jobs.csv").write_text("id,<script>\na,1\n")
    done = command("centrality", index, tmp_path / "out", "--values", tmp_path / "jobs.csv")
    assert "mean      7.75, " in done.out
    assert "diameter  15, " in done.out
    assert command("report", tmp_path / "out", tmp_path / "page.html").status == 0
    page = Page(tmp_path / "page.html")
    assert "script" not in page.tags
    assert "Top by <script>" in page.text
    assert "Top by harmonic\nOf equal ones, the lowest ids.\nvertex\nharmonic\n\n\nd\n1\n" in page.text
    assert "a table of centrality" in command("query", tmp_path / "out", "a", "b").err


def test_only_large_work_moves_to_a_running_session(spark, index):
    assert "in process" in sh.centrality(index).manifest["ran"]
    with mock.patch.multiple(TUNING, seconds_worth_spark=0):
        assert "on Spark" in sh.centrality(index).manifest["ran"]
        assert "on Spark" in sh.apsp(index).manifest["ran"]
    assert sh.apsp(index, "a", "b").distances.collect() == [("a", "b", 10.0)]
    assert sh.centrality(index).centrality.where("vertex = 'b'").first().eccentricity == 10
