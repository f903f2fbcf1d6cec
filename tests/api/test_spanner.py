import json
import re
import time

import numpy as np
import pytest
from pyspark.sql import functions as F

import spanhop_spark as sh
from spanhop_spark.common import TUNING, parse_size
from spanhop_spark.read._keys import Keys
from spanhop_spark.spanners import default_spanner
from spanhop_spark.spanners._contraction import contraction_spanner
from tests.graphs import Edges, check_spanner, fetch, generate, on_machines


def built(frame, **settings):
    result = sh.spanner(frame, certify=False, directed=False, **settings)
    return sorted(Edges.collect(result.edges).rows()), result.manifest


def in_process(graph, k=None, t=None):
    return sorted(fetch(contraction_spanner(on_machines(graph)[1], k, t, 0).edges).rows())


def test_caps_partitionings_and_row_orders_give_identical_edges(spark):
    graph = generate("random", 700, "ties")
    frame, expected = graph.frame(spark), in_process(graph)
    turned = frame.select(F.col("dst").alias("src"), F.col("src").alias("dst"), "weight")
    assert built(frame)[0] == expected
    assert built(frame.repartition(7), machine_memory="200KB")[0] == expected
    assert built(turned.orderBy(F.desc("weight")).coalesce(1), machine_memory="48KB")[0] == expected
    assert built(frame, seed=1)[0] != expected


@pytest.mark.parametrize(("shape", "n"), [("star", 12_000), ("power-law", 1500)])
def test_a_hub_larger_than_the_cap_spans_machines(spark, shape, n):
    graph, cap = generate(shape, n), 16 * 2**10
    assert sum(0 in pair for pair in graph.lightest()) * 16 > cap
    edges, manifest = built(graph.frame(spark), k=2, machine_memory=cap)
    assert edges == in_process(graph, 2)
    assert any("find-min" in done["name"] for done in manifest["rounds"])
    assert max(done["max_machine_bytes"] for done in manifest["rounds"]) <= cap


def tasks_by_job(event_log, group, jobs):
    """The metrics of each task, for each job of the group that ran a stage before a shuffle."""
    for _ in range(100):
        events = [
            json.loads(line)
            for line in next(event_log.glob("local-*")).read_text().split("\n")[:-1]
            if group in line or "TaskEnd" in line[:40] or "JobEnd" in line[:40]
        ]
        starts = [e for e in events if e["Event"] == "SparkListenerJobStart"]
        ended = {e["Job ID"] for e in events if e["Event"] == "SparkListenerJobEnd"}
        if len(starts) >= jobs and all(start["Job ID"] in ended for start in starts):
            break
        time.sleep(0.1)
    tasks = [e for e in events if e["Event"] == "SparkListenerTaskEnd"]
    return [
        (
            start["Properties"].get("spark.job.description"),
            [t["Task Metrics"] for t in tasks if t["Stage ID"] == max(start["Stage IDs"])],
        )
        for start in starts
    ]


def test_the_manifest_agrees_with_sparks_event_log(spark, event_log, monkeypatch):
    monkeypatch.setattr(TUNING, "task_bytes", 1)  # Each machine then has a task of its own.
    cap, frame = 2 * 2**20, generate("random", 16_000).frame(spark)
    spark.sparkContext.setLocalProperty("spark.jobGroup.id", "event-log-test")
    try:
        rounds = sh.spanner(frame, k=4, t=1, machine_memory=cap, certify=False, directed=False).manifest[
            "rounds"
        ]
    finally:
        spark.sparkContext.setLocalProperty("spark.jobGroup.id", None)
    (name, _), *jobs = tasks_by_job(event_log, "event-log-test", 1 + len(rounds))
    assert name == "spanhop: read"
    assert [name for name, _ in jobs] == [f"spanhop: {done['name']}" for done in rounds]

    compared = 0
    for done, (_, tasks) in zip(rounds, jobs, strict=True):
        reads = [task["Shuffle Read Metrics"]["Local Bytes Read"] for task in tasks]
        writes = [task["Shuffle Write Metrics"]["Shuffle Bytes Written"] for task in tasks]
        framing = 2**16  # Spark's row headers.
        assert len(tasks) == done["tasks"]
        assert done["received_bytes"] <= sum(reads) <= done["received_bytes"] + framing
        assert done["sent_bytes"] <= sum(writes) <= done["sent_bytes"] + framing
        if done["tasks"] == done["machines"] > 4:
            compared += 1
            assert max(reads + writes) <= min(cap, done["max_machine_bytes"] + framing)
    assert compared >= 4
    # Over the whole construction the driver gets less than one machine holds, and that is mostly metrics.
    assert (
        sum(task["Result Size"] for _, tasks in jobs for task in tasks)
        < cap
        < max(d["sent_bytes"] for d in rounds)
    )


def test_a_cap_too_small_is_refused_with_one_that_works(spark):
    frame = generate("power-law", 300).frame(spark)
    with pytest.raises(sh.InputError, match="too small") as refusal:
        sh.spanner(frame, machine_memory="1KB", directed=False)
    least = re.search(r'machine_memory="(\S+)"', str(refusal.value))[1]
    assert built(frame, k=2, machine_memory=least)[0] == built(frame, k=2)[0]
    with pytest.raises(sh.InputError, match="too small"):
        sh.spanner(frame, machine_memory=parse_size(least) - 200, directed=False)


def test_gamma_sets_the_cap_from_the_number_of_vertices(spark):
    frame = generate("chain", 4096).frame(spark)
    assert built(frame, k=1, gamma=0.75)[1]["machine_memory_bytes"] == 512 * 64
    with pytest.raises(sh.InputError, match=r"the least that would do is gamma=0\.5\d"):
        sh.spanner(frame, gamma=0.2)


def test_names_come_back_under_the_cap(spark):
    graph = generate("power-law", 400)
    frame = graph.frame(spark).selectExpr("concat('ü ', src) src", "concat('ü ', dst) dst", "weight")
    edges, manifest = built(frame, k=2, machine_memory="40KB")
    assert edges == built(frame, k=2)[0]
    check_spanner(graph, Edges.of([(int(u[2:]), int(v[2:]), w) for u, v, w in edges]), 3)
    assert any(done["name"].startswith("map ids") and done["machines"] > 1 for done in manifest["rounds"])


def test_two_names_with_one_hash_are_kept_apart(spark):
    class Colliding(Keys):
        def of(self, ids):
            return super().of(ids) % 2 if self.attempt == 0 else super().of(ids)

    frame = spark.createDataFrame([("a", "b", 1.0), ("b", "c", 2.0)], ["src", "dst", "weight"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("spanhop_spark.read._input.Keys", Colliding)
        edges, manifest = built(frame)
    assert manifest["vertices"] == 3
    assert sorted((*sorted((u, v)), w) for u, v, w in edges) == [("a", "b", 1.0), ("b", "c", 2.0)]


def test_names_whose_short_keys_collide_stay_apart(spark):
    star = spark.range(1, 8000).selectExpr("'hub' src", "concat('leaf ', id) dst", "double(id) weight")
    result = sh.spanner(star, k=1, machine_memory="128KB", certify=False)
    assert len(result._workspace.graph_input.keys.short.displaced) > 100
    assert {(max(u, v), w) for u, v, w in result.edges.collect()} == {
        (f"leaf {i}", i) for i in range(1, 8000)
    }


def test_the_edges_come_back_in_the_callers_types(spark):
    result = sh.spanner(spark.createDataFrame([(1, 2, 3)], "src short, dst short, weight int"))
    assert result.edges.dtypes == [("src", "smallint"), ("dst", "smallint"), ("weight", "double")]
    assert result.edges.sparkSession is spark


def test_loops_go_but_their_vertices_stay_and_the_lightest_edge_wins(spark):
    big = 2**63 - 1
    graph = Edges.of([(5, 5, 1.0), (1, big, 4.0), (big, 1, 0.0), (1, big, 9.0)])
    edges, manifest = built(graph.frame(spark))
    assert edges == [(1, big, 0.0)]
    assert (manifest["vertices"], manifest["input_edges"]) == (3, 1)


@pytest.mark.parametrize(
    ("weight", "fault"),
    [
        (-2.0, "a negative weight"),
        (None, "no weight"),
        (np.inf, "an infinite weight"),
        (np.nan, "not a number"),
    ],
)
def test_a_bad_weight_is_named(spark, weight, fault):
    frame = spark.createDataFrame([(1, 2, 1.0), (2, 3, weight)], "src long, dst long, weight double")
    with pytest.raises(sh.InputError, match=f"{fault} .*src=2, dst=3, weight={weight}"):
        sh.spanner(frame)


@pytest.mark.parametrize(
    "settings", [{"k": 0}, {"t": -1}, {"k": 2.5}, {"seed": None}, {"machine_memory": "much"}]
)
def test_a_bad_setting_is_refused(settings):
    with pytest.raises(sh.InputError, match=r"must be a whole number|is not a size"):
        sh.spanner(None, **settings)


def test_a_machine_that_splits_its_work_among_its_cores_gives_the_same_edges(spark):
    frame = spark.range(1_000_000).selectExpr("id % 9973 src", "pmod(xxhash64(id), 9973) dst")
    ours = sh.spanner(frame, certify=False)
    assert len(ours.manifest["rounds"]) <= 3
    edges = Edges.collect(frame.selectExpr("*", "1d weight"))
    expected = fetch(default_spanner(on_machines(edges)[1], 0, with_uphill_edges=True).edges)
    assert sorted(Edges.collect(ours.edges).rows()) == sorted(expected.rows())


def test_a_gamma_below_one_half_gives_the_same_edges(spark):
    graph = Edges(*map(np.append, generate("chain", 7000), generate("complete", 40)))
    frame = graph.frame(spark)
    result = sh.spanner(frame, 3, gamma=0.49, certify=False)
    assert result.manifest["machine_memory_bytes"] == 64 * 77
    assert result.to_arrow().sort_by([("src", "ascending"), ("dst", "ascending")]) == sh.spanner(
        graph.table(), 3, certify=False
    ).to_arrow().sort_by([("src", "ascending"), ("dst", "ascending")])
