from decimal import Decimal

import numpy as np
import pytest
from pyspark.ml.linalg import Vectors

import spanhop_spark as sh
from spanhop_spark.engine.spark import Workers
from tests.graphs import Edges, distances, generate, store


@pytest.fixture
def index(tmp_path):
    return store(Edges.of([(0, 2, 1.5), (2, -3, 2.0), (9, 9, 1.0), (2, 2**62 + 1, 1.0)]), tmp_path)


def test_a_dataframe_of_pairs_gets_a_distance_column(spark, index):
    pairs = spark.createDataFrame([("x", 0, -3), ("y", 0, 9), ("z", 0, 44)], "note string, a int, b int")
    found = sh.with_distances(pairs, index, "a", "b", strict=False)
    assert [tuple(row) for row in found.collect()] == [
        ("x", 0, -3, 3.5),
        ("y", 0, 9, np.inf),
        ("z", 0, 44, None),
    ]
    with pytest.raises(Exception, match="no vertex 44"):
        sh.with_distances(pairs, sh.open_index(index), "a", "b").collect()


def test_columns_may_have_any_name_and_may_repeat_one(spark, index):
    names = ["trip.from", "x", "x", "Trip `to`", "a b", "X", ""]
    pairs = spark.createDataFrame([(0, 1, 2, -3, 4, 5, 6)]).toDF(*names)
    found = sh.with_distances(pairs, index, "`trip.from`", "trip `to`")
    assert (found.columns, tuple(found.first())) == ([*names, "distance"], (0, 1, 2, -3, 4, 5, 6, 3.5))
    with pytest.raises(sh.InputError, match="2 columns are named x"):
        sh.with_distances(pairs, index, "x", "a b")


def test_other_columns_of_any_type_pass_through(spark, index):
    pairs = spark.createDataFrame([(0, 2, Vectors.dense(1, 2))], ["src", "dst", "vector"]).selectExpr(
        "*", "null nothing", "map('a', array(1)) nested", "timestamp_ntz'2020-01-02' moment",
        "interval 3 days span", "named_struct('a.b', 1) record", "parse_json('[1]') variant",
    ).withMetadata("moment", {"comment": "kept"})  # fmt: skip
    found = sh.with_distances(pairs, index)
    assert found.schema.fields[:-1] == pairs.schema.fields
    assert str(found.drop("distance").collect()) == str(pairs.collect())
    assert found.first().distance == 1.5


@pytest.mark.parametrize("kind", ["decimal(38, 0)", "decimal(38, 10)", "string"])
def test_integer_ids_may_come_in_other_types(spark, index, kind):
    pairs = spark.createDataFrame([(0, -3), (2, 2**62 + 1), (2, 2**62), (None, 2)], "src long, dst long")
    found = sh.with_distances(
        pairs.selectExpr(f"cast(src as {kind})", f"cast(dst as {kind})"), index, strict=False
    )
    assert [row.distance for row in found.collect()] == [3.5, 1.0, None, None]


def test_a_decimal_with_a_fraction_is_no_id(spark, index):
    pairs = spark.createDataFrame([(Decimal("2.5"), Decimal(2))], ["src", "dst"])
    assert sh.with_distances(pairs, index, strict=False).first().distance is None
    assert sh.open_index(index).distance(Decimal("2.00"), Decimal(0)) == 1.5


def test_a_column_whose_type_can_hold_no_id_is_refused(spark, index):
    with pytest.raises(sh.InputError, match="the column dst has the type date, but the ids are integers"):
        sh.with_distances(spark.sql("select 1 src, current_date() dst"), index, strict=False)


@pytest.mark.parametrize("labels", [False, True])
def test_a_spanner_that_was_never_saved_answers(spark, labels):
    graph = generate("random", 60)
    result = sh.spanner(graph.frame(spark), stretch=1, labels=labels, directed=False)
    found = sh.with_distances(spark.range(60).selectExpr("7 src", "id dst"), result)
    np.testing.assert_allclose([row.distance for row in found.collect()], distances(graph)[7])


@pytest.mark.parametrize(("is_seen", "copies"), [(True, 0), (False, 2)])
def test_an_index_is_read_in_place_or_sent_once(spark, tmp_path, monkeypatch, is_seen, copies):
    monkeypatch.setattr(Workers, "all_see", lambda *_, **__: is_seen)
    pairs, sent = spark.sql("select 1 src, 2 dst"), len(spark.sparkContext.listFiles)
    for number, weight in enumerate((0.125, 0.125, 0.375)):
        index = store(Edges.of([(1, 2, weight)]), tmp_path / str(number))
        assert sh.with_distances(pairs, index).first().distance == weight
    assert len(spark.sparkContext.listFiles) == sent + copies


def test_a_view_over_an_index_that_is_replaced_stops_and_gives_no_old_answer(spark, tmp_path):
    def save(weight):
        sh.spanner(Edges.of([(1, 2, weight), (2, 3, 9.0)]).table()).save(tmp_path / "index", overwrite=True)

    save(1.0)
    pairs, opened = spark.sql("select 1 src, 2 dst"), sh.open_index(tmp_path / "index")
    assert sh.with_distances(pairs, tmp_path / "index").first().distance == 1
    sh.with_distances(pairs, tmp_path / "index").createOrReplaceTempView("by_path")
    sh.with_distances(pairs, opened).createOrReplaceTempView("by_open_index")
    save(2.0)
    for view in ("by_path", "by_open_index"):
        with pytest.raises(Exception, match="a worker finds another index"):
            spark.table(view).first()
        spark.catalog.dropTempView(view)
    assert sh.with_distances(pairs, opened).first().distance == opened.distance(1, 2) == 1
    assert sh.with_distances(pairs, tmp_path / "index").first().distance == 2
