import os
from types import SimpleNamespace

import pytest

import spanhop_spark as sh
from spanhop_spark.read import with_attributes

HAS_JAR = bool(os.environ.get("SPANHOP_GRAPHFRAMES_JAR"))
VERTICES = [("a", 30), ("b", 41), ("c", 52), ("alone", 63)]
KEPT = [("b", "a", 1.0, "friend"), ("b", "c", 1.0, "follows")]


@pytest.fixture
def frames(spark):
    edges = spark.createDataFrame([*KEPT, ("a", "c", 5.0, "knows")], ["src", "dst", "weight", "kind"])
    return spark.createDataFrame(VERTICES, ["id", "age"]), edges


def rows(frame):
    return sorted(map(tuple, frame.collect()))


@pytest.mark.skipif(not HAS_JAR, reason="SPANHOP_GRAPHFRAMES_JAR names no jar")
def test_a_graphframe_goes_in_and_comes_out_with_its_attributes(frames):
    from graphframes import GraphFrame

    graph = sh.spanner(GraphFrame(*frames), stretch=1).to_graphframe()
    assert (rows(graph.vertices), rows(graph.edges)) == (sorted(VERTICES), KEPT)
    assert dict(graph.degrees.collect())["b"] == 2


def test_a_graph_of_two_frames_keeps_its_isolated_vertices_and_attributes(frames):
    result = sh.spanner(SimpleNamespace(vertices=frames[0], edges=frames[1]), stretch=1)
    assert rows(result.edges) == KEPT
    assert rows(with_attributes(result.vertices, result._workspace.graph_input.plan.vertex_rows)) == sorted(
        VERTICES
    )
