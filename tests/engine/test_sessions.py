"""What the classic engine takes from a caller's session and process, and what it leaves alone."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark.arrays import Records, uniform
from spanhop_spark.common import TUNING
from spanhop_spark.engine import EngineMachines, InProcessEngine, Numbers, engine_for
from spanhop_spark.engine.tasks._blocks import BLOCK_BYTES
from spanhop_spark.rounds import FromStorage, Node
from tests.graphs import Edges, distances, generate
from tests.processes import ROOT, finish, lose_every_shuffle, python_without_the_checkout, start

NUMBERS = Records(id=np.arange(0))


def numbers(machines, snapshot):
    return machines.load([snapshot], lambda batch: Records(id=np.array(batch[0])), NUMBERS, 2**20)


def test_a_stage_that_is_computed_again_has_its_own_batch_size(spark, tmp_path):
    """The input comes in large batches. The round that finds it lost has a few large blocks to a batch."""
    log, engine = tmp_path / "batches", engine_for(spark)

    def note_sizes(batches, _):
        for batch in batches:
            with open(log, "a") as file:
                print(len(batch), file=file)
            yield batch

    table = numbers(
        EngineMachines(engine, 2**24), engine.snapshot(Numbers(0, 2**17), note_sizes, 2**16)
    ).stored()
    assert table.handle.shuffle.block_bytes >= BLOCK_BYTES / 4
    lose_every_shuffle(spark)
    table.machines.run(count := table.tally(lambda each: {"rows": len(each)}))
    assert count["rows"] == 2**17
    assert log.read_text().split() == [str(2**16)] * 4


@pytest.mark.parametrize("on_spark", [False, True])
def test_an_engine_refuses_a_streamed_table_beside_another_and_a_plan_never_asks_for_that(spark, on_spark):
    engine = engine_for(spark) if on_spark else InProcessEngine()
    machines, snapshot = (
        EngineMachines(engine, 2**20),
        engine.snapshot(Numbers(0, 10), lambda rows, _: rows, 99),
    )
    streamed, stored = numbers(machines, snapshot), numbers(machines, snapshot).stored()
    for first, second in ((streamed, stored), (stored, streamed)):
        sums = first.map(lambda a, b: Records(id=a.id + b.id), second)
        assert machines.fetch(sums).id.tolist() == list(range(0, 20, 2))
    (feed,) = streamed.origin.inputs
    other = Node(feed.layout, NUMBERS, 10, FromStorage(stored.handle))
    for inputs in ([feed, other], [other, feed]):
        with pytest.raises(sh.SpanhopError, match="cannot read a streamed table beside another"):
            engine.run_round(None, feed.layout, inputs, 0)


def test_a_file_system_that_is_set_in_the_session_even_after_the_build_takes_the_result(spark, tmp_path):
    graph, key = generate("grid", 100), "fs.viewfs.mounttable.session.link./data"
    result = sh.sssp(graph.frame(spark), 0)
    settings = {key: tmp_path.as_uri(), "fs.viewfs.impl.disable.cache": "true"}
    for name, value in settings.items():
        spark.conf.set(name, value)
    try:
        for _ in range(2):
            result.save("viewfs://session/data/out", overwrite=True)
    finally:
        for name in settings:
            spark.conf.unset(name)
    found = pq.read_table(tmp_path / "out/distances").sort_by("vertex")["distance"]
    np.testing.assert_allclose(found, distances(graph)[0])
    assert os.listdir(tmp_path) == ["out"]


@pytest.mark.parametrize(
    ("scheme", "advice"), [("s3", "hadoop-aws:3"), ("s3a", "hadoop-aws:3"), ("nowhere", "class path")]
)
def test_a_scheme_with_no_connector_is_refused_before_the_work(spanhop, tmp_path, scheme, advice):
    refused = spanhop("build", generate("chain", 3).write(tmp_path / "g"), f"{scheme}://bucket/x")
    assert refused.status == 2
    assert f"no connector for {scheme}://" in refused.err
    assert advice in refused.err
    assert "read 2 rows" not in refused.err


def test_a_large_result_of_one_machine_is_written_by_several_tasks(spark, monkeypatch):
    monkeypatch.setattr(TUNING, "table_worth_a_file", 2**10)
    graph = generate("random", 300)
    edges = sh.spanner(graph.frame(spark), k=1, certify=False, directed=False).edges
    assert edges.rdd.getNumPartitions() == 2
    assert sorted(Edges.collect(edges).rows()) == sorted((*ends, w) for ends, w in graph.lightest().items())


@pytest.mark.jvm
def test_a_local_spark_with_no_event_log_uses_its_shuffles_and_may_encrypt_them(tmp_path):
    graph = generate("random", 5000)  # Its spanner is large enough to be pickled as NumPy's own buffers.
    build = ["spanhop", "build", graph.write(tmp_path / "g"), "index", "--no-labels", "--undirected"]
    said = finish(start([*build, "--conf", "spark.io.encryption.enabled=true"], tmp_path))
    assert "on Spark, in shuffle files" in said
    assert "certified on every edge" in said
    in_process = Edges(*map(np.array, sh.spanner(graph.table(), directed=False).to_arrow().columns))
    assert Edges.read(tmp_path / "index/edges").lightest() == in_process.lightest()


def test_without_pandas_the_message_says_what_to_install(tmp_path):
    python = python_without_the_checkout(tmp_path, hidden=["pandas"])
    build = [python, "-m", "spanhop_spark", "build", ROOT / "examples/towns.csv", tmp_path / "index"]
    said = finish(start([*build, "--weight", "km", "--master", "local"], ROOT), status=1)
    assert "pip install 'pandas<3'" in said


def test_a_kernel_goes_to_a_worker_by_its_name():
    assert len(pickle.dumps(uniform)) < 100
    assert pickle.loads(pickle.dumps(uniform)) is uniform


@pytest.mark.parametrize(
    ("call", "is_tuned"),
    [("sh.spanner('examples/towns.csv', weight='km')", False), ("main()", True)],
    ids=["a caller's", "the command's"],
)
def test_the_allocator_is_tuned_in_the_commands_own_process_alone(tmp_path, call, is_tuned):
    program = f"""
import spanhop_spark as sh
from unittest import mock
from spanhop_spark.cli import main
with mock.patch("spanhop_spark.engine._allocator.ctypes") as ctypes:
    {call}
print(ctypes.CDLL.return_value.mallopt.called)
"""
    command = [
        sys.executable,
        "-c",
        program,
        "build",
        "examples/towns.csv",
        tmp_path / "index",
        "--weight",
        "km",
    ]
    assert subprocess.check_output(command, cwd=ROOT, text=True).split()[-1] == str(is_tuned)
