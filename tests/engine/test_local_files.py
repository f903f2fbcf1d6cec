"""Rounds of a local Spark, which are plain files in its temporary folder."""

import gc
import time
from pathlib import Path

import numpy as np
import pytest

import spanhop_spark as sh
from spanhop_spark.engine import engine_for
from spanhop_spark.engine._local_keeper import LocalKeeper
from tests.graphs import Edges, distances, generate


@pytest.fixture
def settings(spark, monkeypatch):
    """What the engine takes for the context's settings, without the suite's event log."""
    own = spark.sparkContext.getConf().set("spark.eventLog.enabled", "false")
    monkeypatch.setattr(spark.sparkContext, "getConf", lambda: own)
    return own


def rounds_on_disk(spark):
    return {path for path in Path(spark.sparkContext._temp_dir).iterdir() if path.is_dir()}


@pytest.mark.parametrize("key", ["spark.io.encryption.enabled", "spark.eventLog.enabled"])
def test_data_that_spark_should_encrypt_or_measure_stays_in_its_shuffles(spark, settings, key):
    assert isinstance(engine_for(spark)._keeper, LocalKeeper)
    settings.set(key, "TRUE")
    assert not isinstance(engine_for(spark)._keeper, LocalKeeper)


def test_a_result_keeps_its_files_for_as_long_as_a_dataframe_may_read_them(spark, settings):
    def collect_garbage():
        gc.collect()
        spark.sparkContext._jvm.System.gc()
        engine_for(spark)._keeper  # noqa: B018 - The next run removes what has gone.
        gc.collect()

    before, graph = rounds_on_disk(spark), generate("grid", 400)
    far = sh.sssp(graph.frame(spark), 0, machine_memory="64KB").distances.where("vertex > 0")
    collect_garbage()
    assert len(rounds_on_disk(spark) - before) == 1
    found = [row.distance for row in far.orderBy("vertex").collect()]
    np.testing.assert_allclose(found, distances(graph)[0, 1:])

    del far
    spark.range(1).collect()  # Spark remembers its last query.
    deadline = time.monotonic() + 60
    while rounds_on_disk(spark) - before:  # Py4J lets go of Java's objects from another thread.
        assert time.monotonic() < deadline
        collect_garbage()


def test_a_large_result_of_one_machine_is_written_by_several_tasks(spark, settings, monkeypatch):
    monkeypatch.setattr("spanhop_spark.mpc._table._WORTH_A_FILE", 2**10)
    graph = generate("random", 300)
    edges = sh.spanner(graph.frame(spark), k=1, certify=False).edges
    assert edges.rdd.getNumPartitions() == 2
    assert sorted(Edges.collect(edges).rows()) == sorted((*ends, w) for ends, w in graph.lightest().items())
