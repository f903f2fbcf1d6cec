"""Folders of each format version. They must open in every later release.

Those in each ``stored/N`` are for ``examples/towns.csv``, but for ``social``, whose edges all weigh the same
and whose labels have groups of hubs, and ``followers``, which is the same and directed, and ``streets``,
which has a directed contraction hierarchy. ``stored/4`` has a made-up map's roads, index and betweenness.
Each ``stored/N-checkpoint`` has a build that was interrupted after its
first epoch, its input, and the edges of the same build when it was left to finish.
"""

import csv
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from tests.geo.towns import Inserted, points_near
from tests.graphs import Edges, directed_distances, distances

STORED = Path(__file__).parents[1] / "stored"
TOWNS_FILE = Path(__file__).parents[2] / "examples/towns.csv"
with open(TOWNS_FILE) as file:
    ROWS = [(u, v, float(km)) for u, v, km in list(csv.reader(file))[1:]]
TOWNS = nx.Graph((u, v, {"weight": km}) for u, v, km in ROWS)


@pytest.fixture(params=["1", "2", "3"])
def stored(request):
    return STORED / request.param


@pytest.mark.parametrize("version", ["2", "3"])
def test_labels_with_groups_of_hubs_open(command, tmp_path, version):
    index = sh.open_index(folder := shutil.copytree(STORED / version / "social", tmp_path / "social"))
    assert command("verify", folder / "edges", folder).status == 0
    assert index.manifest["arrays"]["table"]["label_group_hops"]["shape"][1]
    expected = distances(Edges.read(folder / "edges"))
    pairs = np.meshgrid(index.vertices, index.vertices)
    assert np.array_equal(index.distances(*(ends.ravel() for ends in pairs)), expected.ravel())


def test_a_directed_index_opens(command, tmp_path):
    index = sh.open_index(folder := shutil.copytree(STORED / "3/followers", tmp_path / "followers"))
    assert command("verify", folder / "edges", folder).status == 0
    assert index.manifest["arrays"]["table"]["label_group_hops"]["shape"][2]
    assert np.array_equal(index.matrix(), directed_distances(Edges.read(folder / "edges")))


def test_a_contraction_hierarchy_opens(command, tmp_path):
    index = sh.open_index(folder := shutil.copytree(STORED / "3/streets", tmp_path / "streets"))
    assert command("verify", folder / "edges", folder).status == 0
    assert "hierarchy_remainders" in index.manifest["arrays"]["table"]
    np.testing.assert_allclose(index.matrix(), directed_distances(Edges.read(folder / "edges")), rtol=1e-13)


def test_an_index_of_a_map_opens_and_snaps():
    points, index = points_near(3, 12, 0), sh.open_index(STORED / "4/town")
    true, places = Inserted(pq.read_table(STORED / "4/roads.parquet"), points), sh.places(points, name="name")
    rows = sh.apsp(index, places, places, along="metres").to_arrow()
    rows = rows.sort_by([("source_name", "ascending"), ("target_name", "ascending")])
    assert "label_sums" in index.manifest["arrays"]["table"]
    np.testing.assert_allclose(
        rows["distance"], true.distances[true.first :, true.first :].ravel(), atol=0.01
    )
    expected = [true.metres(true.first, true.first + each) for each in range(len(points))]
    np.testing.assert_allclose(rows["metres"][: len(points)], expected, atol=0.1)


def test_betweenness_opens(command, tmp_path):
    busy, index = STORED / "4/busy", STORED / "4/town"
    assert command("export", busy, tmp_path / "busy.parquet", "--index", index).status == 0
    expected = nx.betweenness_centrality(
        sh.open_index(index).to_networkx(), weight="weight", normalized=False
    )
    rows = pq.read_table(tmp_path / "busy.parquet").to_pylist()
    assert {row["vertex"]: row["betweenness"] for row in rows} == pytest.approx(expected)


def test_an_index_with_landmarks_opens(stored):
    index = sh.open_index(stored / "index")
    for source, found in nx.all_pairs_dijkstra_path_length(TOWNS):
        assert {town: index.distance(source, town) for town in found} == found


def test_an_index_verifies_and_gives_its_edges(command, stored, tmp_path):
    folder = shutil.copytree(stored / "index", tmp_path / "index")
    assert command("verify", TOWNS_FILE, folder, "--weight", "km").status == 0
    assert nx.utils.edges_equal(
        sh.open_index(folder).to_networkx().edges(data="weight"), Edges.read(folder / "edges").rows()
    )


def test_a_hopset_serves_its_graph_and_spells_out_its_paths(spark, stored):
    result = sh.sssp(spark.createDataFrame(ROWS, ["src", "dst", "weight"]), "Ashby", stored / "hopset")
    found = {row.vertex: row.distance for row in result.distances.where("distance < 100").collect()}
    assert found == nx.single_source_dijkstra_path_length(TOWNS, "Ashby")
    u, v, weight = spark.read.parquet(str(stored / "hopset/edges")).first()[:3]
    assert nx.path_weight(TOWNS, sh.hopset_path(stored / "hopset", u, v), "weight") == weight


@pytest.mark.parametrize("name", ["index", "hopset", "distances"])
def test_each_kind_is_described(command, stored, name):
    assert "8 vertices, 11 edges" in command("info", stored / name).out


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_run_that_another_release_began_starts_again_and_says_so(spanhop, tmp_path, version):
    folder = shutil.copytree(STORED / f"{version}-checkpoint", tmp_path / "copy")
    resumed = spanhop(
        "build", folder / "graph.csv", folder / "index", "-k", 8, "-t", 1, "--resume", "--undirected"
    )
    spanhop("build", folder / "graph.csv", folder / "fresh", "-k", 8, "-t", 1, "--undirected")
    assert "so the run starts again" in resumed.err
    assert Edges.read(folder / "index/edges").rows() == Edges.read(folder / "fresh/edges").rows()
    assert not (folder / "index.partial").exists()
