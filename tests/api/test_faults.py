import json
import os
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import spanhop_spark as sh
from spanhop_spark.spanners._contraction import contraction_spanner
from tests.graphs import Edges, fetch, generate, on_machines, store
from tests.processes import cached_rdds, finish, kill, read_until, start

pytestmark = pytest.mark.jvm

GRAPH = generate("random", 1500)
SETTINGS = ["-k", 8, "-t", 1, "--machine-memory", "256KB", "--overwrite", "--undirected"]
OLD = Edges.of([(1, 2, 7.5)])


def expected(graph=GRAPH, k=8, t=1, seed=0):
    return fetch(contraction_spanner(on_machines(graph)[1], k, t, seed).edges).lightest()


@pytest.fixture(scope="module")
def after_a_kill(tmp_path_factory):
    """The folder that a build leaves when its driver is killed, as it was replacing an index."""
    folder = tmp_path_factory.mktemp("killed")
    store(OLD, folder)
    GRAPH.write(folder / "graph.parquet")
    build = start(["spanhop", "build", "graph.parquet", "index", *SETTINGS], folder)
    try:
        read_until(build, "checkpoint after epoch 1")
    finally:
        kill(build)
        build.communicate()
    return folder


@pytest.fixture
def killed(after_a_kill, tmp_path):
    return shutil.copytree(after_a_kill, tmp_path / "copy")


def resume(spanhop, folder, *changes):
    return spanhop("build", folder / "graph.parquet", folder / "index", "--resume", *SETTINGS, *changes)


def test_a_killed_build_leaves_the_old_index_and_resumes_to_the_identical_result(spanhop, killed):
    assert sh.open_index(killed / "index").distance(1, 2) == 7.5
    resumed = resume(spanhop, killed, "--machine-memory", "200KB")
    assert resumed.status == 0
    assert "resuming after epoch 1" in resumed.err
    assert "epoch 1, iteration" not in resumed.err
    assert Edges.read(killed / "index/edges").lightest() == expected()
    manifest = json.loads((killed / "index/manifest.json").read_text())
    assert (manifest["vertices"], manifest["input_edges"]) == (1500, len(GRAPH.lightest()))
    assert max(done["max_machine_bytes"] for done in manifest["rounds"]) <= manifest["machine_memory_bytes"]
    assert manifest["progress"][0]["name"] == "epoch 1, iteration 1"
    assert sorted(os.listdir(killed)) == ["graph.parquet", "index"]


def test_resuming_refuses_changed_settings_and_a_changed_input_and_keeps_the_checkpoint(spanhop, killed):
    refused = resume(spanhop, killed, "--seed", 1)
    assert refused.status == 2
    assert "seed was 0, and is now 1" in refused.err
    GRAPH._replace(weight=GRAPH.weight + (GRAPH.src == 5)).write(killed / "graph.parquet")
    refused = resume(spanhop, killed)
    assert refused.status == 2
    assert "the input has changed" in refused.err
    assert list(killed.glob("index.partial/state-*.json"))


@pytest.mark.parametrize("harm", ["remove", "truncate", "remove the table"])
def test_a_missing_part_of_a_checkpoint_is_detected(spanhop, killed, harm):
    part = max(killed.glob("index.partial/table-*/part-*"), key=lambda path: path.stat().st_size)
    if harm == "remove":
        part.unlink()
    elif harm == "truncate":
        os.truncate(part, part.stat().st_size // 2)
    else:
        shutil.rmtree(part.parent)
    refused = resume(spanhop, killed)
    assert refused.status == 2
    assert "is damaged" in refused.err


def test_an_interrupted_overwrite_leaves_the_old_index_and_no_more_than_resuming_needs(tmp_path):
    store(OLD, tmp_path)
    build = start(["spanhop", "build", GRAPH.write(tmp_path / "graph.parquet"), "index", *SETTINGS], tmp_path)
    read_until(build, "checkpoint after epoch 1")
    read_until(build, "epoch 2")  # A round is under way, so the signal lands in a call to the JVM.
    time.sleep(0.05)
    build.send_signal(signal.SIGTERM)
    said = finish(build, 1)
    assert "interrupted" in said
    assert said.count("for --resume") == 1
    assert sh.open_index(tmp_path / "index").distance(1, 2) == 7.5
    assert sorted(os.listdir(tmp_path)) == ["graph.parquet", "index", "index.partial"]
    (state,) = tmp_path.glob("index.partial/state-*")
    needed = {state.name, *json.loads(state.read_text())["tables"]}
    assert {name for name in os.listdir(state.parent) if not name.endswith(".crc")} == needed


def test_a_build_whose_jvm_is_killed_says_so_with_no_stack_trace(tmp_path):
    build = start(["spanhop", "build", GRAPH.write(tmp_path / "graph.parquet"), "index", *SETTINGS], tmp_path)
    read_until(build, "epoch 1, iteration 1")
    (jvm,) = psutil.Process(build.pid).children()
    jvm.kill()
    assert "Spark's JVM was killed by signal 9" in finish(build, 1)
    assert not (tmp_path / "index").exists()


def test_what_a_killed_writer_left_is_recovered_and_then_removed(spanhop, tmp_path):
    store(OLD, tmp_path).rename(tmp_path / "index.draft-0123abcd-replaced")
    (tmp_path / "index.draft-0123abcd").mkdir()
    graph = generate("chain", 5).write(tmp_path / "graph.parquet")
    assert "--overwrite" in spanhop("build", graph, tmp_path / "index").err
    assert sh.open_index(tmp_path / "index").distance(1, 2) == 7.5
    assert spanhop("build", graph, tmp_path / "index", "--overwrite").status == 0
    assert sorted(os.listdir(tmp_path)) == ["graph.parquet", "index"]


def test_input_checkpoints_and_output_may_be_on_another_file_system(spark, spanhop, tmp_path, monkeypatch):
    """ViewFs is a Hadoop file system of its own, here over a local folder."""
    spark.sparkContext._jsc.hadoopConfiguration().set(
        "fs.viewfs.mounttable.test.link./data", tmp_path.as_uri()
    )
    GRAPH.write(tmp_path / "graph.parquet")
    places = ["viewfs://test/data/graph.parquet", "viewfs://test/data/index"]
    build = ["build", *places, "--checkpoint-dir", "viewfs://test/data/checkpoints", *SETTINGS]
    with monkeypatch.context() as patch:
        patch.setattr("spanhop_spark.build._certifying.certify_stretch", lambda *_: sys.exit(9))
        assert spanhop(*build, "--undirected").status == 9
    assert "resuming after epoch" in spanhop(*build, "--resume", "--undirected").err
    assert Edges.read(tmp_path / "index/edges").lightest() == expected()
    assert not os.listdir(tmp_path / "checkpoints")
    assert spanhop("verify", *places, "--sources", 0, "--undirected").status == 0


def test_two_builds_at_once_disturb_neither_each_other_nor_the_callers_settings(spark):
    def state():
        context = spark.sparkContext
        return spark.conf.getAll, context.getCheckpointDir(), context.pythonExec

    def build(seed):
        graph = generate("random", 600, seed=seed)
        result = sh.spanner(graph.frame(spark), 4, 1, seed, machine_memory="128KB", directed=False)
        assert spark.sparkContext.getLocalProperty("spark.job.description") is None
        return Edges.collect(result.edges).lightest() == expected(graph, 4, 1, seed)

    before, cached = state(), cached_rdds(spark)
    with ThreadPoolExecutor(2) as pool:
        assert all(pool.map(build, [1, 2]))
    assert state() == before
    assert cached_rdds(spark) <= cached


def test_a_command_that_is_run_from_another_thread_leaves_the_callers_session_alive(spark, spanhop, tmp_path):
    with ThreadPoolExecutor(1) as pool:
        assert (
            pool.submit(spanhop, "build", OLD.write(tmp_path / "graph"), tmp_path / "index").result().status
            == 0
        )
    assert spark.range(3).count() == 3


def test_a_limit_on_pythons_address_space_and_a_small_limit_on_results_are_kept(tmp_path):
    graph = generate("random", 20_000)
    limits = ["--conf", "spark.executor.pyspark.memory=1536m", "--conf", "spark.driver.maxResultSize=2m"]
    build = [
        "spanhop",
        "build",
        graph.write(tmp_path / "g"),
        "index",
        "-k",
        1,
        "--no-labels",
        "--undirected",
        *limits,
    ]
    finish(start(build, tmp_path))
    assert Edges.read(tmp_path / "index/edges").lightest() == graph.lightest()
