"""The engine on the public API, where a classic session lacks the private classes, and each place for its
rounds.
"""

import gc
import os
import stat
from unittest import mock

import numpy as np
import pytest

import spanhop_spark as sh
from spanhop_spark.arrays import Records
from spanhop_spark.engine import EngineMachines, Numbers, engine_for
from spanhop_spark.engine.classic import HadoopFiles, Shuffles
from spanhop_spark.engine.public import PublicEngine
from spanhop_spark.engine.spark import Workers
from spanhop_spark.spanners._contraction import contraction_spanner
from tests.graphs import Edges, distances, fetch, generate, on_machines

GRAPH = generate("random", 300)
EXPECTED = fetch(contraction_spanner(on_machines(GRAPH)[1], 2, 2, 0).edges).lightest()


@pytest.fixture(autouse=True)
def without_the_private_classes(monkeypatch):
    def refuse(*_):
        raise TypeError("no such class")

    monkeypatch.setattr(Shuffles, "__init__", refuse)


@pytest.fixture
def far_away(monkeypatch):
    """The workers share no folder with the driver."""
    monkeypatch.setattr(Workers, "all_see", lambda *_, **__: False)


@pytest.fixture
def as_over_connect(monkeypatch):
    monkeypatch.setattr("spanhop_spark.engine.public._public.is_connect", lambda _: True)


def build(spark, place=None, **settings):
    result = sh.spanner(
        GRAPH.frame(spark), 2, 2, machine_memory="64KB", certify=False, directed=False, **settings
    )
    assert result.manifest["ran"] == f"on Spark's public API, in {place}"
    return result


def test_rounds_in_a_mounted_folder(spark, as_over_connect, tmp_path):
    result = build(spark, "plain files", checkpoint_dir=tmp_path)
    assert Edges(*map(np.array, result.to_arrow().columns)).lightest() == EXPECTED
    assert os.listdir(tmp_path)
    del result
    gc.collect()
    assert not os.listdir(tmp_path)


def test_a_classic_session_says_why_it_falls_back_and_keeps_to_shuffles(spark, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(HadoopFiles, "local_path", lambda *_: None)
    result = build(spark, "shuffle files and Parquet", checkpoint_dir=tmp_path)
    (warning,) = caplog.records
    assert warning.levelname == "WARNING"
    assert warning.getMessage().endswith("cannot be used: no such class")
    assert Edges.collect(result.edges).lightest() == EXPECTED
    assert 0 < len(list(tmp_path.glob("*/*/_SUCCESS"))) < len(result.manifest["rounds"])
    result._workspace.engine.close()
    assert not os.listdir(tmp_path)


def test_rounds_in_the_session(spark, far_away):
    assert Edges.collect(build(spark, "shuffle files and local checkpoints").edges).lightest() == EXPECTED


def test_with_no_place_for_rounds_it_asks(spark, far_away, tmp_path, monkeypatch):
    with pytest.raises(sh.InputError, match=r"the executors do not see .* set checkpoint_dir"):
        build(spark, checkpoint_dir=tmp_path)
    monkeypatch.setattr(type(spark.range(1)), "localCheckpoint", mock.Mock(side_effect=NotImplementedError))
    with pytest.raises(sh.InputError, match="name a folder that the executors share with checkpoint_dir"):
        build(spark)


def test_a_file_that_has_gone_is_no_empty_machine(spark, as_over_connect, tmp_path):
    engine = engine_for(spark, tmp_path)
    machines, snapshot = (
        EngineMachines(engine, 2**13),
        engine.snapshot(Numbers(0, 2000, 2), lambda rows, _: rows, 999),
    )
    table = machines.load(
        [snapshot], lambda batch: Records(id=np.array(batch[0])), Records(id=np.arange(0)), 500
    ).stored()
    table.handle.round.files.pop()
    with pytest.raises(sh.SpanhopError, match="read 8,000 of the 16,000 bytes"):
        machines.run(table.tally(lambda each: {"rows": len(each)}))


def test_the_temporary_folder_is_private_and_a_session_may_refuse_to_tell_its_settings(
    spark, as_over_connect, monkeypatch
):
    monkeypatch.setattr(type(spark.conf), "get", mock.Mock(side_effect=RuntimeError("not available")))
    engine = engine_for(spark)
    assert stat.S_IMODE(os.stat(engine._mounted_folder).st_mode) == 0o700


def test_an_index_reaches_the_workers_through_the_checkpoint_folder(spark, as_over_connect, tmp_path):
    pairs, result = (
        spark.range(300).selectExpr("7 src", "id dst"),
        sh.spanner(GRAPH.table(), stretch=1, directed=False),
    )
    with mock.patch.object(PublicEngine, "_send_file", side_effect=AssertionError):
        found = sh.with_distances(pairs, result, checkpoint_dir=tmp_path).collect()
    np.testing.assert_allclose([row.distance for row in found], distances(GRAPH)[7])
    assert len(list(tmp_path.glob("*/spanhop-index-*"))) == 1
