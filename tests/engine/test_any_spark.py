"""One suite for every Spark and engine. ``make test-engines`` runs it on 3.5, on 4.0 and over Spark Connect.

The edges of a spanner are compared with those of the algorithm alone, on one machine and with no engine.
"""

import gc
import gzip
import itertools
import lzma
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spanhop_spark as sh
from spanhop_spark import mpc
from spanhop_spark.arrays import Records
from spanhop_spark.common import TUNING
from spanhop_spark.engine import EngineMachines, Numbers, engine_for
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.engine.spark import Workers
from spanhop_spark.rounds import sort_table
from spanhop_spark.spanners._contraction import contraction_spanner
from tests.graphs import Edges, distances, fetch, generate, generate_directed, on_machines, worst_stretch
from tests.read.reading import load

GRAPH = generate("power-law", 700, "ties")
CAP = 2**16


def by_the_algorithm(graph, k=4, t=1):
    return fetch(contraction_spanner(on_machines(graph)[1], k, t, 0).edges).lightest()


def rows(frame):
    return sorted(map(tuple, frame.collect()), key=repr)


@pytest.fixture
def run(spanhop, remote):
    """The command, which connects by itself if there is a server."""

    def run(*arguments):
        two_way = [] if arguments[0] in ("apsp", "betweenness", "query") else ["--undirected"]
        done = spanhop(*arguments, *(["--remote", remote] if remote else []), *two_way)
        assert done.status == 0, done.err
        return done

    return run


def test_the_engine_is_the_classic_one_wherever_there_is_a_spark_context(spark, remote):
    ran = sh.spanner(generate("chain", 3).frame(spark), certify=False).manifest["ran"]
    assert ran == ("on Spark's public API, in plain files" if remote else "on Spark, in shuffle files")


def test_a_spanner_has_the_algorithms_edges_under_the_cap_and_leaves_only_what_a_view_reads(
    spark, remote, tmp_path
):
    settings = rows(spark.sql("SET"))
    result = sh.spanner(
        GRAPH.frame(spark).repartition(3), 4, 1, machine_memory=CAP, checkpoint_dir=tmp_path, directed=False
    )
    spanner, rounds = Edges.collect(result.edges), result.manifest["rounds"]
    assert spanner.lightest() == by_the_algorithm(GRAPH)
    assert result.certified_stretch == pytest.approx(worst_stretch(GRAPH, spanner))
    assert max(done["machines"] for done in rounds) > 4
    assert max(done["max_machine_bytes"] for done in rounds) <= CAP
    assert len(list(tmp_path.glob("*/*"))) < len(rounds) / 2
    assert result.edges.sparkSession is spark
    result.edges.where("weight > 1").createOrReplaceTempView("heavy")
    del result
    gc.collect()
    assert spark.sql("SELECT count(*) FROM heavy").first()[0] == np.count_nonzero(spanner.weight > 1)
    spark.catalog.dropTempView("heavy")
    assert len(list(tmp_path.glob("*/*"))) == (1 if remote else 0)
    assert rows(spark.sql("SET")) == settings


def test_a_machine_over_the_cap_stops_the_round(spark):
    engine = engine_for(spark)
    machines, snapshot = (
        EngineMachines(engine, 2**13),
        engine.snapshot(Numbers(0, 5000, 2), lambda rows, _: rows, 999),
    )
    table = machines.load(
        [snapshot], lambda batch: Records(id=np.array(batch[0])), Records(id=np.arange(0)), 500
    )
    with pytest.raises(sh.SpanhopError, match="over the cap of 8KB"):
        machines.run(table.gather().tally(lambda each: {"rows": len(each)}))


def test_names_and_carried_columns_come_back_from_a_greedy_choice_and_answer_pairs(spark):
    graph = generate("random", 60)
    frame = graph.frame(spark).selectExpr(
        "concat('ü', src) src", "concat('ü', dst) dst", "weight", "array(src) tags"
    )
    result = sh.spanner(frame, stretch=1, carry="tags", landmarks=2, labels=False, directed=False)
    assert all(row.src == f"ü{row.tags[0]}" for row in result.edges.collect())
    assert result.edges.count() == result.manifest["edges"] == len(result.to_arrow())
    found = sh.with_distances(spark.range(60).selectExpr("'ü7' src", "concat('ü', id) dst"), result)
    np.testing.assert_allclose([row.distance for row in found.collect()], distances(graph)[7])


def test_a_hierarchy_is_contracted_on_the_executors_and_answers_pairs_there(spark):
    graph = generate("grid", 2500, "ties")
    result = sh.spanner(graph.frame(spark), stretch=1, labels=False, machine_memory="2MB")
    found = sh.with_distances(spark.range(2500).selectExpr("id % 7 src", "id dst"), result).collect()
    assert result.manifest["queries"]["hierarchy"]["passes"] > 1
    every = np.arange(2500)
    assert [row.distance for row in found] == distances(graph, sources=every[:7])[every % 7, every].tolist()


def test_a_search_with_a_hopset_is_exact(spark):
    graph = generate("grid", 400)
    hopset = sh.hopset(graph.frame(spark))
    found = sh.sssp(graph.frame(spark), spark.range(2), hopset, paths=True, machine_memory=CAP).distances
    np.testing.assert_allclose(
        [row.distance for row in found.orderBy("source", "vertex").collect()], distances(graph)[:2].ravel()
    )
    assert found.where("parent IS NULL").count() == 2


def test_builds_and_queries_may_run_in_several_threads(spark):
    def build(seed):
        return len(
            sh.spanner(generate("random", 200, seed=seed).frame(spark), stretch=1, directed=False).to_arrow()
        )

    def query(source):
        found = sh.with_distances(spark.range(100).selectExpr(f"{source} src", "id dst"), result)
        return [row.distance for row in found.collect()]

    graph = generate("grid", 100, seed=7)
    result = sh.spanner(graph.table(), stretch=1)
    with ThreadPoolExecutor(4) as threads:
        np.testing.assert_allclose(list(threads.map(query, range(4))), distances(graph)[:4])
        counts = list(threads.map(build, (1, 2)))
    assert counts == [
        len(sh.spanner(generate("random", 200, seed=seed).table(), stretch=1, directed=False).to_arrow())
        for seed in (1, 2)
    ]


def test_the_primitives_agree_with_spark(spark):
    frame = spark.range(3000, numPartitions=3).selectExpr(
        "if(id % 2 = 0, 'hub', string(id % 50)) key", "id * 37 % 101 cost", "id"
    )
    ordered = mpc.sort(frame, ["key", "cost"], machine_memory="32KB")
    assert ordered.collect() == frame.orderBy("key", "cost", "id").collect()
    least = mpc.find_min(frame.drop("id"), "key", "cost", machine_memory="32KB")
    assert rows(least) == rows(frame.groupBy("key").min("cost"))
    values = least.withColumnRenamed("cost", "least")
    assert rows(mpc.broadcast(values, frame, "key")) == rows(frame.join(values, "key"))
    edges, clusters = (
        frame.selectExpr("id src", "cost dst", "id weight"),
        spark.range(3000).selectExpr("id vertex", "id % 2 cluster"),
    )
    assert rows(mpc.contract(edges, clusters)) == [
        (0, 1, edges.where("src % 2 != dst % 2").groupBy().min("weight").first()[0])
    ]
    assert rows(mpc.sum_by(frame, "key", "cost", gamma=0.8)) == rows(frame.groupBy("key").sum("cost"))
    assert mpc.sort(frame.limit(0), "key").dtypes == frame.dtypes


def test_bulk_queries_give_the_rows_that_they_give_in_process(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(TUNING, "rows_to_a_part", 50)
    monkeypatch.setattr(TUNING, "array_worth_a_file", 2**9)
    edges, folder = generate("grid", 400, "ties"), tmp_path / "index"
    streets = edges.frame(spark).selectExpr("string(src) src", "string(dst) dst", "weight", "src `m.x`")
    sh.spanner(streets, k=1, carry="m.x").save(folder)
    clinics, asked = spark.range(0, 400, 9), {"nearest": 2, "paths": True, "along": "m.x"}
    here, there = (
        sh.apsp(folder, targets=range(0, 400, 9), **asked).to_arrow(),
        sh.apsp(folder, targets=clinics, **asked),
    )
    there.save(tmp_path / "nearest")
    assert ("on Spark" in there.manifest["ran"], there.manifest["rows"]) == (True, 800)
    assert there.to_arrow() == here
    expected = sorted(tuple(row.values()) for row in here.to_pylist())
    assert rows(there.distances) == rows(spark.read.parquet(str(tmp_path / "nearest/distances"))) == expected

    jobs = clinics.selectExpr("id", "id % 4 jobs")
    here = sh.centrality(
        folder, values=pa.table({"id": range(0, 400, 9), "jobs": np.arange(0, 400, 9) % 4}), samples=50
    )
    there = sh.centrality(folder, values=jobs, samples=50)
    assert "on Spark" in there.manifest["ran"]
    assert rows(there.centrality) == [tuple(row.values()) for row in here.to_arrow().to_pylist()]

    pairs = spark.createDataFrame([("no", "0"), ("0", "2"), ("0", "nowhere")], ["src", "dst"]).coalesce(1)
    assert sh.with_distances(pairs.limit(1), folder, strict=False, paths=True).first().path is None
    _, route, unknown = sh.with_distances(pairs, folder, strict=False, paths=True, along=["m.x"]).collect()
    assert route.path == sh.open_index(folder).path("0", "2")
    assert route["m.x"] == sum(min(map(int, leg)) for leg in itertools.pairwise(route.path))
    assert unknown[2:] == (None, None, None)


def test_inward_places_and_flows_give_the_rows_that_they_give_in_process(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(TUNING, "array_worth_a_file", 2**9)
    sh.spanner(generate_directed("grid", 400, "ties", seed=0).table(), directed=True).save(
        folder := tmp_path / "index"
    )
    table = spark.range(300).selectExpr(
        "id * 7 % 90 node", "string(id) shop", "id % 13 * 30 other", "id % 5 trips"
    )

    def results(table):
        shops, trips = sh.places(table, name="shop"), {"trips": table, "src": "node", "dst": "other"}
        yield "distances", sh.apsp(folder, shops, shops, nearest=4, inward=True, include_self=False)
        yield "centrality", sh.centrality(folder, values=shops, value_columns="trips", inward=True, decay=5)
        yield "betweenness", sh.betweenness(folder, of="edges", samples=6, **trips)

    table.createOrReplaceTempView("shops")
    for (name, here), (_, there) in zip(results(pa.table(table.toPandas())), results("shops"), strict=True):
        assert ("on Spark" in here.manifest["ran"], "on Spark" in there.manifest["ran"]) == (False, True)
        assert rows(getattr(there, name)) == sorted(
            (tuple(row.values()) for row in here.to_arrow().to_pylist()), key=repr
        )
    spark.catalog.dropTempView("shops")


def test_sql_and_tables_of_the_catalog(spark, remote, run, tmp_path):
    large, index = 2**53 - 1, tmp_path / "index"
    spark.sql(
        f"CREATE GLOBAL TEMP VIEW links AS VALUES (1, 2, 1.5), (2, {large}, 2.0) AS t(src, dst, weight)"
    )
    assert sh.spanner("global_temp.links").manifest["input_edges"] == 2
    run("build", "global_temp.links", index)
    assert run("query", index, "--pairs", "global_temp.links").out.split()[1:] == ["1,2,1.5", f"2,{large},2"]
    run("betweenness", index, tmp_path / "loads", "--trips", "global_temp.links", "--of", "edges")
    assert pq.read_table(tmp_path / "loads/betweenness")["betweenness"].to_pylist() == [1.5, 2]
    assert [row.km for row in sh.with_distances("global_temp.links", index, output="km").collect()] == [
        1.5,
        2,
    ]
    with pytest.raises(sh.InputError, match=r"global_temp\.lanes: no such file or folder, and no such table"):
        sh.spanner("global_temp.lanes")

    sh.register(spark, index, "km")
    sh.register(spark, index, "km_or_null", strict=False)
    pairs = f"VALUES (1, {large}), (2, NULL), (NULL, 7) AS t(u, v)"
    found = spark.sql(f"SELECT /*+ COALESCE(1) */ km(u, v), km_or_null(7, u), km('2', 1) FROM {pairs}")
    assert list(map(tuple, found.collect())) == [(3.5, None, 1.5), (None, None, 1.5), (None, None, 1.5)]
    with pytest.raises(Exception, match="no vertex 7"):
        spark.sql("SELECT km(1, 7)").collect()
    spark.catalog.dropGlobalTempView("links")


def test_an_empty_graph_and_a_bad_row(spark):
    assert sh.spanner(spark.range(0).selectExpr("id src", "id dst")).edges.count() == 0
    with pytest.raises(sh.InputError, match=r"negative weight \(1 such row\)"):
        sh.spanner(spark.range(5).selectExpr("id src", "id + 1 dst", "id - 1 weight"))


def test_every_command_runs_and_leaves_only_its_output(run, tmp_path):
    graph, index = GRAPH.write(tmp_path / "graph"), tmp_path / "index"
    assert (
        "ran       on Spark" in run("build", graph, index, "-k", 4, "-t", 1, "--machine-memory", 2 * CAP).out
    )
    spanner = Edges.read(index / "edges")
    assert spanner.lightest() == by_the_algorithm(GRAPH)
    assert "ok: " in run("verify", graph, index, "--sources", 1, "--checkpoint-dir", tmp_path / "rounds").out
    run("apsp", index, tmp_path / "pairs", "--sources", 5)
    run("hopset", graph, tmp_path / "hopset")
    run("sssp", graph, tmp_path / "exact", "--sources", 5, "--hopset", tmp_path / "hopset")
    for name, edges in (("pairs", spanner), ("exact", GRAPH)):
        found = pq.read_table(tmp_path / name / "distances").sort_by("vertex")["distance"]
        np.testing.assert_allclose(found, distances(edges, sources=[5])[0])
    assert set(os.listdir(tmp_path)) - {"rounds"} == {"graph", "index", "pairs", "hopset", "exact"}
    assert not list(tmp_path.glob("rounds/*"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g [1].csv.gz", gzip.compress(b'u,v,note,w\n1,2,"two\nlines",1.5\n2,3,,2\n')),
        ("g.graph", b"% note\n3 2 1\n2 1.5\n1 1.5 3 2\n2 2\n"),
        ("g.jsonl", '{"src": 1, "dst": 2.0, "w": 1.5}\n{"src": 3, "dst": "2", "w": 2}'.encode("utf-16")),
        ("e-2026-01-01T10:00.txt.xz", lzma.compress(b"1 2 1.5\r2 3 2")),
        ("_g", b"*Vertices 3\n*Edges\n1 2 1.5\n2 3 2\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_are_read_as_in_process(spark, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert load(tmp_path / name, spark=spark).edges == load(tmp_path / name).edges == {(1, 2): 1.5, (2, 3): 2}


def test_columns_may_be_in_the_names_of_folders(spark, tmp_path):
    pq.write_to_dataset(pa.table({"src": [1, 2], "dst": [2, 3], "_w": [5, 2]}), tmp_path, ["_w"])
    assert load(tmp_path, spark=spark).edges == load(tmp_path).edges == {(1, 2): 5, (2, 3): 2}


def test_a_table_is_fetched_in_pieces_and_in_order(spark, monkeypatch):
    monkeypatch.setattr(TUNING, "fetched_at_a_time", 2**18)
    engine = engine_for(spark)
    machines, snapshot = (
        EngineMachines(engine, 2**19),
        engine.snapshot(Numbers(0, 200_000, 2), lambda rows, _: rows, 2**16),
    )
    table = machines.load(
        [snapshot], lambda batch: Records(id=-np.array(batch[0])), Records(id=np.arange(0)), 2**15
    )
    assert np.array_equal(machines.fetch(sort_table(table, ("id",), 8)[0]).id, np.arange(-199_999, 1))


@pytest.mark.parametrize("is_seen", [True, False])
def test_a_large_shared_value_is_mapped_by_the_workers(spark, tmp_path, monkeypatch, is_seen):
    engine = engine_for(spark, tmp_path)
    monkeypatch.setattr(WorkFolder, "_is_seen", is_seen)
    shared = (folder := WorkFolder(engine)).share({"numbers": np.arange(500_000)})

    def add_up(batches):
        numbers = shared.value["numbers"]
        return (
            pa.record_batch({"sum": [numbers.sum()], "owner": [type(numbers.base).__name__]}) for _ in batches
        )

    found = engine.frame(Numbers(0, 1), "sum long, owner string", add_up).first()
    assert tuple(found) == (500_000 * 499_999 // 2, "mmap")
    shared = None
    gc.collect()
    assert not list(folder._path.iterdir())


def test_the_driver_reads_and_writes_files_that_the_executors_do_not_see(run, tmp_path, monkeypatch):
    monkeypatch.setattr(Workers, "all_see", lambda *_, **__: False)
    graph = generate("grid", 100)
    np.savetxt(tmp_path / "graph", np.column_stack(graph), "%.17g")
    said = run("sssp", tmp_path / "graph", tmp_path / "out", "--sources", 0).err
    assert "the driver sends it" in said
    assert "the driver writes it" in said
    found = pq.read_table(tmp_path / "out/distances").sort_by("vertex")["distance"]
    np.testing.assert_allclose(found, distances(graph)[0])


def test_without_the_graphframes_jar_the_message_fits_this_spark(spark, remote):
    pytest.importorskip("graphframes")
    if remote or os.environ.get("SPANHOP_GRAPHFRAMES_JAR"):
        pytest.skip("the jar is there, or only the server could tell")
    artifact = "spark3_2.12" if spark.version.startswith("3.") else "spark4_2.13"
    with pytest.raises(sh.SpanhopError, match=rf"--packages io\.graphframes:graphframes-{artifact}:\d"):
        sh.spanner(generate("chain", 3).frame(spark), certify=False).to_graphframe()
