"""Folders that format version 1 wrote, for ``examples/towns.csv``. They must open in every later release."""

import csv
from pathlib import Path

import networkx as nx
import pytest

import spanhop_spark as sh

STORED = Path(__file__).parent / "stored" / "1"
with open(Path(__file__).parents[1] / "examples/towns.csv") as file:
    ROWS = [(u, v, float(km)) for u, v, km in list(csv.reader(file))[1:]]
TOWNS = nx.Graph((u, v, {"weight": km}) for u, v, km in ROWS)


def test_an_index_with_landmarks_opens():
    index = sh.open_index(STORED / "index")
    for source, found in nx.all_pairs_dijkstra_path_length(TOWNS):
        assert {town: index.distance(source, town) for town in found} == found


def test_a_hopset_serves_its_graph_and_spells_out_its_paths(spark):
    result = sh.sssp(spark.createDataFrame(ROWS, ["src", "dst", "weight"]), "Ashby", STORED / "hopset")
    found = {row.vertex: row.distance for row in result.distances.where("distance < 100").collect()}
    assert found == nx.single_source_dijkstra_path_length(TOWNS, "Ashby")
    u, v, weight = spark.read.parquet(str(STORED / "hopset/edges")).first()[:3]
    assert nx.path_weight(TOWNS, sh.hopset_path(STORED / "hopset", u, v), "weight") == weight


@pytest.mark.parametrize("name", ["index", "hopset", "distances"])
def test_each_kind_is_described(command, name):
    assert "8 vertices, 11 edges" in command("info", STORED / name).out
