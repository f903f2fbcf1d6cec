import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.graphs import Edges, distances, generate

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def triangle(tmp_path):
    path = tmp_path / "graph.txt.gz"
    path.write_bytes(gzip.compress(b"# a comment\n1 2 1.5\n2 3 2\n\n9 9 1\n"))
    return path


def test_build_then_query_and_info(command, triangle, tmp_path):
    built = command("build", triangle, tmp_path / "index")
    assert built.status == 0
    assert "4 vertices, 2 edges (1 loop dropped" in built.out
    assert "round 1" in built.err
    assert command("query", tmp_path / "index", 1, 3).out == "3.5\n"
    assert command("query", tmp_path / "index", 1, 9).out == "inf\n"
    assert command("info", tmp_path / "index").untimed == built.untimed
    manifest = json.loads(command("info", tmp_path / "index", "--json").out)
    assert manifest["rounds"][0].keys() >= {"name", "machines", "max_machine_bytes", "seconds"}

    unknown = command("query", tmp_path / "index", 1, 44)
    assert (unknown.status, unknown.out) == (2, "")
    assert "44" in unknown.err


def test_an_index_is_replaced_only_on_request(command, triangle, tmp_path):
    index = tmp_path / "index"
    command("build", triangle, index)
    refused = command("build", triangle, index, "--unweighted")
    assert refused.status == 2
    assert "--overwrite" in refused.err
    assert command("build", triangle, index, "--unweighted", "--overwrite").status == 0
    assert float(command("query", index, 1, 3).out) == 2

    (index / "notes.txt").write_text("mine")
    assert "notes.txt" in command("build", triangle, index, "--overwrite").err
    assert sorted(os.listdir(tmp_path)) == ["graph.txt.gz", "index"]


@pytest.mark.parametrize("name", ["thesis.txt", "manifest.json"])
def test_a_folder_that_is_no_index_is_never_replaced(command, triangle, tmp_path, name):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / name).write_text("{}")
    for target in (tmp_path / "mine", tmp_path / "mine" / name):
        refused = command("build", triangle, target, "--overwrite")
        assert refused.status == 2
        assert "is not an index" in refused.err
    assert (tmp_path / "mine" / name).read_text() == "{}"


def test_a_failed_write_leaves_nothing_new_and_the_old_index_whole(command, triangle, tmp_path, monkeypatch):
    command("build", triangle, tmp_path / "old")

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("spanhop_spark.build._result.write_array_file", fail)
    for name in ("old", "new"):
        failed = command("build", triangle, tmp_path / name, "--overwrite", "--unweighted")
        assert failed.status == 1
        assert "No space left" in failed.err
    assert sorted(os.listdir(tmp_path)) == ["graph.txt.gz", "old"]
    assert command("query", tmp_path / "old", 1, 3).out == "3.5\n"


def test_a_missing_input_is_named(command, tmp_path):
    missing = command("build", tmp_path / "absent.csv", tmp_path / "index")
    assert missing.status == 2
    assert "absent.csv: no such file" in missing.err


def test_the_demo_shows_exact_distances_beside_the_spanners(spanhop):
    table = [line.split() for line in spanhop("demo").out.split("stretch\n")[-1].splitlines()]
    assert len(table) == 8
    assert all(float(exact) <= float(found) for _, _, found, exact, _ in table)


@pytest.mark.jvm
def test_spark_submit_builds_quietly_and_a_query_needs_no_jvm(tmp_path):
    graph, tools = generate("random", 200), Path(sys.executable).parent
    environment = os.environ | {"PATH": f"{tools}:{os.environ['PATH']}", "SPARK_LOCAL_IP": "127.0.0.1"}
    job = [
        tools / "spark-submit",
        "--master",
        "local[2]",
        ROOT / "jobs/build.py",
        graph.write(tmp_path / "g"),
        "index",
        "--undirected",
    ]
    done = subprocess.run(job, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert "200 vertices" in done.stdout
    assert " INFO " not in done.stdout + done.stderr

    program = (
        "import sys, spanhop_spark as sh; "
        "print(sh.open_index('index').distance(1, 2), 'pyspark' in sys.modules)"
    )
    said = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env={"PATH": ""}, text=True
    ).split()
    assert float(said[0]) == pytest.approx(distances(Edges.read(tmp_path / "index/edges"))[1, 2])
    assert said[1] == "False"


@pytest.mark.parametrize(
    ("java", "problem"), [(None, "no Java was found"), ('"1.8.0_292"', "Java 8 is too old")]
)
def test_a_missing_or_old_java_gets_the_command_that_installs_it(tmp_path, java, problem):
    if java:
        (tmp_path / "java").write_text(f"#!/bin/sh\necho 'openjdk version {java}' >&2\n")
        (tmp_path / "java").chmod(0o755)
    demo = [sys.executable, "-m", "spanhop_spark", "demo"]
    done = subprocess.run(demo, env={"PATH": str(tmp_path)}, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert problem in done.stderr
    assert " install " in done.stderr
    assert "Traceback" not in done.stderr


def test_a_stray_name_among_integers_draws_a_warning(command, tmp_path):
    (tmp_path / "g.csv").write_text("src,dst\n" + "".join(f"{i},{i + 1}\n" for i in range(9)) + "7.5,1\n")
    assert "not '7.5' (1 such id)" in command("build", tmp_path / "g.csv", tmp_path / "index").err


def test_the_summary_never_calls_all_answers_exact_if_one_edge_is_stretched(command, tmp_path):
    star = generate("star", 60_001, "unit")
    graph = Edges(np.append(star.src, 1), np.append(star.dst, 2), np.ones(60_001))
    said = command("build", graph.write(tmp_path / "g"), tmp_path / "index", "--stretch", 2).out
    assert "stretch   2, certified" in said
    assert "99.9% of answers are exact" in said
