"""What users ask of ``sssp``: directions, a radius, the nearest source, sources in a file, and resuming."""

import json
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from spanhop_spark.engine import InProcessEngine
from spanhop_spark.workspace import Checkpoints
from tests.graphs import Edges, directed_distances, distances, generate

ROADS = generate("grid", 2500, "ties").shuffled()


def written(folder):
    return pq.read_table(folder / "distances").sort_by([("source", "ascending"), ("vertex", "ascending")])


def test_the_one_way_streets_of_rome(spanhop, data, tmp_path):
    src, dst, weight = np.loadtxt(
        data / "road/rome99.gr", comments=("c", "p"), usecols=(1, 2, 3), unpack=True
    )
    flags = ["--sources", "1,2000", "--directed", "--machine-memory", "256KB"]
    run = spanhop("sssp", data / "road/rome99.gr", tmp_path / "out", *flags)
    assert "8,859 directed edges (0 loops dropped, 11 repeated edges merged)" in run.out
    assert "warning" not in run.err
    expected = directed_distances(Edges(src.astype(int), dst.astype(int), weight), [1, 2000])
    np.testing.assert_array_equal(written(tmp_path / "out")["distance"], expected.ravel())


@pytest.mark.parametrize(
    ("content", "from_two"),
    [
        ("1 2 1\n2 3 2\n", [np.inf, 0, 2]),
        ("id,source,target,cost,reverse_cost\n1,1,2,-1,4\n2,3,2,1,-1\n3,1,3,-1,-1\n", [4, 0, np.inf]),
        (
            '{"src": 1, "dst": 2, "cost": 1, "reverse_cost": 4}\n'
            '{"src": 2, "dst": 3, "cost": -1, "reverse_cost": 1}',
            [4, 0, np.inf],
        ),
        ("Source,Target,Type,Weight\n1,2,Undirected,1\n3,2,Directed,2\n", [1, 0, np.inf]),
        ("*Vertices 3\n*Arcs\n3 2 2\n*Edges\n1 2 1\n", [1, 0, np.inf]),
        ("%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 2 2\n", [1, 0, 2]),
        ("%%MatrixMarket matrix coordinate real general\n3 3 2\n2 1 1\n3 2 2\n", [1, 0, np.inf]),
        ("# Undirected graph\n1 2\n3 2\n", [1, 0, 1]),
    ],
    ids=["plain", "pgrouting", "json", "gephi", "pajek", "symmetric", "general", "snap"],
)
def test_a_format_keeps_its_directions(command, tmp_path, content, from_two):
    (tmp_path / "graph").write_text(content)
    assert command("sssp", tmp_path / "graph", tmp_path / "out", "--sources", 2, "--directed").status == 0
    assert written(tmp_path / "out")["distance"].to_pylist() == from_two


def test_without_directions_a_way_back_is_an_edge(command, tmp_path):
    (tmp_path / "graph").write_text("source,target,cost,reverse_cost\n1,2,4,9\n2,3,-1,3\n")
    assert command("build", tmp_path / "graph", tmp_path / "index", "--undirected").status == 0
    assert sh.open_index(tmp_path / "index").distance(1, 3) == 7


def test_a_frame_keeps_its_directions_and_a_hopset_is_refused(spark):
    edges = spark.createDataFrame(
        [("a", "b", 1, -1), ("c", "b", 5, 2)], ["src", "dst", "cost", "reverse_cost"]
    )
    rows = sh.sssp(edges, "b", directed=True, paths=True).distances.collect()
    assert sorted(map(tuple, rows)) == [("b", "a", np.inf, None), ("b", "b", 0, None), ("b", "c", 2, "b")]
    with pytest.raises(sh.InputError, match="cannot serve a search with directed=True"):
        sh.sssp(edges, "b", "a hopset", directed=True)
    with pytest.raises(sh.InputError, match="within must be a number of 0 or more"):
        sh.sssp(edges, "b", within=float("nan"))


def test_the_nearest_of_more_sources_than_a_machine_holds(spark):
    graph, sources = generate("chain", 9000, "ties"), np.flatnonzero(np.arange(9000) % 5 < 3)
    frame = spark.range(9000).where("id % 5 < 3")
    rows = sh.sssp(
        graph.frame(spark), frame.union(frame), nearest=True, machine_memory="20KB"
    ).distances.toArrow()
    true = nearest_by_scipy(graph, sources)
    np.testing.assert_array_equal(rows.sort_by("vertex")["distance"], true)
    with pytest.raises(sh.UnknownVertex, match="9000"):
        sh.sssp(graph.frame(spark), spark.range(9001), nearest=True, machine_memory="20KB")


def nearest_by_scipy(graph, sources):
    """By a new vertex that is joined to every source at no cost."""
    joined = Edges.of([*graph.rows(), *((-1, source, 0.0) for source in sources)])
    return distances(joined, sources=[-1])[0, 1:]


def test_names_from_a_file_within_a_radius(command, tmp_path):
    (tmp_path / "graph").write_text("src,dst,weight\nann,bob,1\nbob,cy,2\ncy,di,4\ned,flo,1\n")
    (tmp_path / "depots").write_text("id\nann\ndi\nann\n")
    run = ["sssp", tmp_path / "graph", tmp_path / "out", "--sources-file", tmp_path / "depots", "--overwrite"]

    def rows(*flags):
        assert command(*run, *flags).status == 0
        return {
            row["vertex"]: (row["source"], row["distance"]) for row in written(tmp_path / "out").to_pylist()
        }

    near = {"ann": ("ann", 0), "bob": ("ann", 1), "cy": ("ann", 3), "di": ("di", 0)}
    assert rows("--nearest") == near | {"ed": (None, np.inf), "flo": (None, np.inf)}
    assert rows("--within", 3) == near
    assert "4 from 2 sources, within 3" in command("info", tmp_path / "out").out
    for stranger in ("zed", "a name that is longer than any"):
        (tmp_path / "depots").write_text(f"id\nann\n{stranger}\n")
        assert f"no vertex {stranger!r}" in command(*run).err


@pytest.mark.parametrize("name", ["sssp", "hopset"])
def test_an_interrupted_run_resumes(spanhop, tmp_path, monkeypatch, name):
    flags = ["--sources", "0,7"] if name == "sssp" else []
    graph = ROADS if name == "sssp" else generate("grid", 400, "ties")
    run = [name, graph.write(tmp_path / "graph"), tmp_path / "out", *flags, "--machine-memory"]
    save = Checkpoints.save
    with monkeypatch.context() as patch:
        patch.setattr(TUNING, "rounds_between_checkpoints", 22 if name == "sssp" else 12)
        patch.setattr(Checkpoints, "save", lambda *given: save(*given) or sys.exit(9))
        assert spanhop(*run, "128KB").status == 9
    changed = spanhop(*run, "128KB", "--resume", *(["--sources", "1"] if flags else ["--seed", 1]))
    assert "cannot resume" in changed.err
    assert "resuming after round" in spanhop(*run, "1MB", "--resume").err
    assert not (tmp_path / "out.partial").exists()
    if name == "sssp":
        np.testing.assert_array_equal(
            written(tmp_path / "out")["distance"], distances(graph, sources=[0, 7]).ravel()
        )
    else:
        spanhop("hopset", tmp_path / "graph", tmp_path / "whole")
        assert (
            Edges.read(tmp_path / "out/edges").lightest() == Edges.read(tmp_path / "whole/edges").lightest()
        )


def test_a_hopset_keeps_the_layout_for_later_searches(spark, tmp_path):
    graph = generate("chain", 1200).shuffled()
    sh.hopset(graph.frame(spark), machine_memory="128KB").save(tmp_path / "hopset")
    plain, helped = (
        sh.sssp(graph.frame(spark), 0, each, machine_memory="64KB") for each in (None, tmp_path / "hopset")
    )
    assert len(helped.manifest["rounds"]) < len(plain.manifest["rounds"])
    np.testing.assert_allclose(
        helped.distances.toArrow().sort_by("vertex")["distance"], distances(graph, sources=[0])[0]
    )

    layout = pq.read_table(tmp_path / "hopset/layout")
    for part in (tmp_path / "hopset/layout").iterdir():
        part.unlink()
    pq.write_table(
        layout.set_column(1, "place", [layout["place"].to_numpy() // 2]), tmp_path / "hopset/layout/0.parquet"
    )
    with pytest.raises(sh.InputError, match="is damaged: the rows of its layout"):
        sh.sssp(graph.frame(spark), 0, tmp_path / "hopset")


def test_landmarks_on_an_emulator_of_a_long_chain_take_few_rounds(command, tmp_path):
    graph = generate("chain", 2000, "unit").shuffled()
    graph = graph._replace(weight=graph.weight * 2.5)
    command(
        "build", graph.write(tmp_path / "g"), tmp_path / "index", "--algorithm", "emulator", "--landmarks", 2
    )
    manifest = json.loads((tmp_path / "index/manifest.json").read_text())
    assert len(manifest["coordinator"]["rounds"]) < 30
    index, landmark = sh.open_index(tmp_path / "index"), manifest["landmarks"][0]
    np.testing.assert_array_equal(index.from_source(landmark), distances(graph, sources=[landmark])[0])


def test_sssp_with_an_epsilon_says_what_it_proved(spanhop, tmp_path):
    graph = generate("random", 1500)
    flags = "--sources", 0, "--epsilon", 0.5, "--paths", "--machine-memory", "128KB"
    said = spanhop("sssp", graph.write(tmp_path / "graph"), tmp_path / "out", *flags, "--undirected").out
    proven = json.loads((tmp_path / "out/manifest.json").read_text())["stretch"]["proven"]
    assert "that no distance is more than 1." in said
    found = pq.read_table(tmp_path / "out/distances").sort_by("vertex")["distance"].to_numpy()
    assert (found <= proven * distances(graph, sources=[0])[0] * (1 + 1e-12)).all()
    assert (
        sh.sssp(graph.table(), 0, epsilon=0.5, directed=False).proven_stretch == 1
    )  # One machine is exact at once.


def test_shortcuts_that_fit_one_machine_serve_a_search_that_does_not(spark, monkeypatch):
    chain = generate("chain", 1001, "unit")
    hopset = sh.hopset(chain.table())
    on_spark = sh.sssp(chain.frame(spark), 0, hopset, max_rounds=50, machine_memory="512KB")
    assert on_spark.to_arrow().sort_by("vertex")["distance"].to_pylist() == list(range(1001))

    monkeypatch.setattr(InProcessEngine, "default_cap", lambda _: 2**22)
    graph = generate("complete", 60)
    in_process = sh.sssp(graph.table(), range(60), sh.hopset(graph.table()), max_rounds=100)
    assert in_process.converged
    assert in_process.manifest["ran"].startswith("in process")
    assert "add shortcuts" in str(in_process.manifest["rounds"])
    found = in_process.to_arrow().sort_by([("source", "ascending"), ("vertex", "ascending")])["distance"]
    np.testing.assert_allclose(found, distances(graph).ravel())
