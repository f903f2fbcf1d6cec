"""Runs of more rounds than the JVM's stack could hold as one lineage."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark.arrays import Records
from spanhop_spark.common import TUNING
from spanhop_spark.engine import EngineMachines, Numbers, engine_for
from tests.graphs import Edges
from tests.processes import cached_rdds, lose_every_shuffle


def stages_run(spark, action):
    context = spark.sparkContext
    context.setLocalProperty("spark.jobGroup.id", group := f"lineage-{id(action)}")
    try:
        action()
    finally:
        context.setLocalProperty("spark.jobGroup.id", None)
    context._jsc.sc().listenerBus().waitUntilEmpty()
    tracker = context.statusTracker()
    return sum(len(tracker.getJobInfo(job).stageIds) for job in tracker.getJobIdsForGroup(group))


def test_a_search_of_over_500_rounds_saves_and_a_late_loss_costs_only_recent_rounds(
    spark, tmp_path, monkeypatch
):
    monkeypatch.setattr("spanhop_spark.bellman_ford._search.may_gain_from_places", lambda graph: False)
    ids = (
        np.arange(520).reshape(2, -1).T.ravel()
    )  # The chain goes to and fro between the low ids and the high.
    cached = cached_rdds(spark)
    result = sh.sssp(Edges(ids[:-1], ids[1:], np.ones(519)).frame(spark), 0, machine_memory="56KB")
    assert result.manifest["iterations"] > 500
    assert cached_rdds(spark) <= cached

    lose_every_shuffle(spark)
    assert 1 < stages_run(spark, lambda: result.save(tmp_path / "out")) < 80
    written = pq.read_table(tmp_path / "out/distances").sort_by("distance")
    assert (written["vertex"].to_pylist(), written["distance"].to_pylist()) == (
        ids.tolist(),
        list(range(520)),
    )


@pytest.mark.parametrize("rows", [0, 5000])
def test_with_a_shared_folder_the_copies_go_there_and_old_ones_are_removed(
    spark, tmp_path, monkeypatch, rows
):
    monkeypatch.setattr(TUNING, "longest_lineage", 3)
    engine = engine_for(spark, tmp_path)
    machines, snapshot = (
        EngineMachines(engine, 2**14),
        engine.snapshot(Numbers(0, rows, 2), lambda rows, _: rows, 999),
    )
    table = machines.load(
        [snapshot], lambda batch: Records(id=np.array(batch["id"])), Records(id=np.arange(0)), 500
    )
    for _ in range(10):
        table = table.map(lambda each: each.assign(id=each.id + 1)).rebalance(8).stored()
    assert 1 <= len(list(tmp_path.glob("*/*"))) <= 2
    lose_every_shuffle(spark)
    assert sorted(machines.fetch(table).id) == list(range(10, rows + 10))
