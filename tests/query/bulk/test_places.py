"""Tables of pairs, places and values as users keep them, on the line 1 - 2 - ... - 6 with steps of 100."""

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from tests.graphs import Edges, distances, generate

LINE = pa.table({"src": range(1, 6), "dst": range(2, 7), "weight": [100] * 5})


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    sh.spanner(LINE).save(folder := tmp_path_factory.mktemp("line") / "index")
    return folder


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text)
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("id,name,node_id\n1,North clinic,5\n2,South clinic,6\n", "node_id"),
        ("clinic_no,beds,nearest_node\n1,20,5\n2,35,6\n", "nearest_node"),
        ("site,plugs,node\n1,11:2;22:1,5\n2,11:4;22:0,6\n", "node"),
        ("clinic,at\nNorth,5\nSouth,6\n", "at"),
        (",osmid,x\n0,5,1.5\n1,6,2.5\n", "osmid"),
    ],
)
def test_a_place_is_at_its_vertex_and_not_at_its_own_number(command, line, file, text, column, tmp_path):
    found = command("query", line, "--from", 1, "--targets", file(text), "--nearest", 1)
    assert (found.out.split()[1:], f"vertex = {column}" in found.err) == (["1,5,400"], True)
    assert f"vertex = {column}" in command("apsp", line, tmp_path / "out", "--targets-file", file(text)).out
    assert set(sh.apsp(line, 1, pd.read_csv(file(text))).to_arrow()["vertex"].to_pylist()) == {5, 6}


@pytest.mark.parametrize(
    "text", ["id,stop_id\n1,5\n2,6\n", "clinic,at\n1,5\n2,6\n", "1,5\n2,6\n", "a_node,end_node\n1,5\n"]
)
def test_two_columns_that_could_hold_the_vertex_are_asked_about(command, line, file, text, tmp_path):
    pq.write_table(LINE, graph := tmp_path / "line.parquet")
    for flag, *words in (
        ("--dst", "query", line, "--from", 1, "--targets"),
        ("--src", "apsp", line, tmp_path / "pairs", "--sources-file"),
        ("--source-column", "sssp", graph, tmp_path / "search", "--sources-file"),
        ("--vertex-column", "build", graph, tmp_path / "index", "--vertices"),
    ):
        refused = command(*words, file(text))
        assert (refused.status, flag in refused.err) == (2, True), refused.err
        assert command(*words, file(text), flag, 2).status == 0
    assert sh.apsp(line, 1, sh.places(file(text), vertex="2"), nearest=1).to_arrow()[
        "vertex"
    ].to_pylist() == [5]


def test_a_named_index_of_pandas_is_a_column(line):
    nodes = pd.DataFrame({"street_count": [1, 2]}, index=pd.Index([5, 6], name="osmid"))
    assert sh.apsp(line, 1, nodes, nearest=1).to_arrow()["distance"].to_pylist() == [400]


@pytest.mark.parametrize(
    "text", ["id,node_id,jobs\n1,5,40\n2,6,7\n", "id,name,jobs,lat\n5,Mill,40,1.5\n6,Quay,7,2.5\n"]
)
def test_only_values_are_summed_and_the_summary_names_them(command, line, file, text, tmp_path):
    done = command("centrality", line, tmp_path / "out", "--within", 100, "--values", file(text))
    assert "summed = jobs\n" in done.out
    sums = pq.read_table(tmp_path / "out/centrality")
    assert (sums.column_names[5:], sums["jobs"].to_pylist()) == (["jobs"], [0, 0, 0, 40, 47, 47])


def test_a_dataframe_of_text_has_its_numbers_summed(spark, line):
    values = spark.createDataFrame([("5", "Mill", "40"), ("6", "Quay", "7")], ["node", "name", "jobs"])
    assert sh.centrality(line, within=100, values=values).to_arrow()["jobs"].to_pylist() == [
        0,
        0,
        0,
        40,
        47,
        47,
    ]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("dest_node,orig_node\n6,5\n", ["5,6,100"]),
        ("trip_id,start_node,end_node\n1,5,6\n2,3,6\n", ["5,6,100", "3,6,300"]),
        ("o_zone_id,d_zone_id,volume\n1,3,20\n2,6,5\n", ["1,3,200", "2,6,400"]),
        ("job,from,to,note,crew\n1,1,3,rush,\n2,2,6,,\n3,1,2,,\n", ["1,3,200", "2,6,400", "1,2,100"]),
    ],
)
def test_pairs_are_found_by_their_names(command, line, file, text, rows):
    assert command("query", line, "--pairs", file(text)).out.split()[1:] == rows


def test_a_pairs_other_columns_can_be_kept(command, line, file):
    trips = file("trip_id,from_node,to_node,distance\n91,1,3,=far\n92,1,2,near\n")
    assert command("query", line, "--pairs", trips, "--keep").out.split() == [
        "source,target,distance,trip_id,distance_given", "1,3,200,91,'=far", "1,2,100,92,near",
    ]  # fmt: skip


def test_unknown_ids_stop_a_job_with_their_count_or_are_skipped_and_counted(command, line, file, tmp_path):
    pq.write_table(LINE, graph := tmp_path / "line.parquet")
    for text, *words in (
        ("from,to\n1,5\n2,77\n88,1\n", "query", line, "--pairs"),
        ("id\n5\n77\n88\n", "query", line, "--from", 1, "--targets"),
        ("id\n5\n77\n88\n", "apsp", line, tmp_path / "pairs", "--sources-file"),
        ("id\n5\n77\nx\n", "sssp", graph, tmp_path / "search", "--sources-file"),
        ("id,jobs\n5,40\n77,7\n88,1\n", "centrality", line, tmp_path / "sums", "--values"),
    ):
        refused = command(*words, file(text))
        assert refused.status == 2
        assert "There are 2 such" in refused.err and "--skip-unknown" in refused.err
        done = command(*words, file(text), "--skip-unknown")
        assert (done.status, "2 rows with an unknown id skipped" in done.out + done.err) == (0, True)
    assert pq.read_table(tmp_path / "search/distances")["source"].unique().to_pylist() == [5]
    pairs = command("query", line, "--pairs", file("from,to\n2,77\n1,3\n"), "--skip-unknown", "--path")
    assert pairs.out.split()[1:] == ["2,77,,", '1,3,200,"[1,2,3]"']
    with pytest.raises(sh.UnknownVertex, match="strict=False") as error:
        sh.apsp(line, [1, 77, 88])
    assert (error.value.vertex, error.value.count) == (77, 2)
    assert sh.apsp(line, [1, 77], 2, strict=False).manifest["tables"][0]["skipped"] == 1
    assert sh.sssp(nx.path_graph(["a", "b"]), ["a", "c"], strict=False).to_arrow().num_rows == 2


def test_places_that_share_a_vertex_each_count_if_they_have_names(command, line, file):
    shops = file("node_id,name\n2,Grocer\n6,Market\n2,Bakery\n")
    found = command("query", line, "--from", 1, "--targets", shops, "--dst-name", "name", "--nearest", 2)
    assert found.out.split() == ["source,target,distance,target_name", "1,2,100,Bakery", "1,2,100,Grocer"]
    rows = sh.apsp(line, 1, sh.places(shops, name="name"), nearest=2, paths=True).to_arrow()
    assert rows.select(["target_name", "path"]).to_pylist() == [
        {"target_name": name, "path": [1, 2]} for name in ("Bakery", "Grocer")
    ]


@pytest.mark.parametrize("nearest", [None, 1, 3, 25, 39, 99])
def test_named_places_agree_with_scipy(tmp_path, monkeypatch, nearest):
    monkeypatch.setattr(TUNING, "result_rows_at_a_time", 7)
    graph, random = generate("grid", 400), np.random.default_rng(0)
    sh.spanner(graph.table()).save(tmp_path / "index")
    homes, shops = (pa.table({"node": random.integers(20, size=n) * 19, "no": range(n)}) for n in (60, 40))
    result = sh.apsp(
        tmp_path / "index", *(sh.places(each, name="no") for each in (homes, shops)), nearest=nearest
    )
    rows = result.to_arrow().to_pandas()
    true = distances(graph)[np.ix_(homes["node"], shops["node"])]
    np.testing.assert_allclose(
        rows.distance, true[rows.source_name.astype(int), rows.target_name.astype(int)]
    )
    assert not rows.duplicated(["source_name", "target_name"]).any()
    by_home = rows.assign(home=rows.source_name.astype(int)).sort_values(["home", "distance"]).distance
    np.testing.assert_allclose(by_home, np.sort(true)[:, :nearest].ravel())


def test_samples_give_exact_sums_of_a_few_values_and_an_error_for_each_estimate(tmp_path):
    graph, random = generate("grid", 3600), np.random.default_rng(0)
    sh.spanner(graph.table(), directed=True).save(tmp_path / "one-way")
    beds, people = np.zeros(3600), random.pareto(1.5, 3600)
    beds[random.choice(3600, 20, replace=False)] = 500
    values = pa.table({"id": range(3600), "beds": beds, "people": people})
    exact, estimated = (sh.centrality(tmp_path / "one-way", values=values, samples=n) for n in (None, 300))
    assert estimated.to_arrow()["beds"] == exact.to_arrow()["beds"]
    ratios = np.divide(estimated.to_arrow()["people"], exact.to_arrow()["people"])
    assert abs(np.median(ratios) - 1) < 0.1
    errors = estimated.manifest["sampling_error"]["columns"]
    assert errors.keys() == {"reached", "closeness", "harmonic", "eccentricity", "people"}
    assert 0 < errors["people"] < 3 * np.abs(ratios - 1).mean()


@pytest.mark.parametrize("samples", [1, 30])
def test_every_component_has_its_own_sample(tmp_path, samples):
    one = generate("grid", 64)
    parts = [(one.src + 64 * i, one.dst + 64 * i, one.weight) for i in range(40)]
    sh.spanner(Edges(*map(np.concatenate, zip(*parts, strict=True))).table()).save(tmp_path / "index")
    values = pa.table({"id": [0, 1, 64], "beds": [5, 6, 7]})
    found = sh.centrality(tmp_path / "index", samples=samples, values=values).to_arrow()
    assert set(found["reached"].to_pylist()) == {63}
    assert found["beds"].to_pylist() == [11] * 64 + [7] * 64 + [0] * 64 * 38
    true = np.tile(63 / distances(one).sum(axis=1) * 63 / (64 * 40 - 1), 40)
    assert samples == 1 or np.abs(found["closeness"] / true - 1).max() < 0.35
