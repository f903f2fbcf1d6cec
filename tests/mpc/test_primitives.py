import datetime
from decimal import Decimal

import pytest
from pyspark.sql import Window
from pyspark.sql import functions as F

from spanhop_spark import InputError, mpc

CAP = "64KB"


@pytest.fixture(scope="module")
def frame(spark):
    """Half the rows have one key, and they are far more than the cap."""
    return spark.range(6000, numPartitions=3).select(
        F.when(F.col("id") % 2 == 0, "hub")
        .when(F.col("id") % 7 > 0, F.concat(F.lit("é"), F.col("id") % 50))
        .alias("key"),
        F.when(F.col("id") % 11 > 0, F.col("id") * 37 % 101 / 4 - 9).alias("cost"),
        "id",
    )


def rows(frame):
    return sorted(map(tuple, frame.collect()), key=repr)


def test_sort_agrees_with_order_by_and_is_stable(frame):
    ordered = mpc.sort(frame, ["key", "cost"], machine_memory=CAP)
    assert ordered.rdd.getNumPartitions() > 1
    assert ordered.collect() == frame.orderBy("key", "cost", "id").collect()


def test_find_min_agrees_with_a_window(frame):
    rank = F.row_number().over(Window.partitionBy("key").orderBy(F.asc_nulls_last("cost"), "id"))
    expected = frame.withColumn("rank", rank).where("rank = 1").drop("rank")
    assert rows(mpc.find_min(frame, "key", "cost", machine_memory=CAP)) == rows(expected)


def test_broadcast_agrees_with_a_left_join(spark, frame):
    values = spark.createDataFrame(
        [("hub", 1), ("é3", None), ("unused and long", 3), (None, 4)], "key string, x int"
    )
    expected = frame.join(values, "key", "left")
    assert rows(mpc.broadcast(values, frame, "key", machine_memory=CAP)) == rows(expected)


def test_broadcast_refuses_two_values_for_a_key(spark, frame):
    with pytest.raises(InputError, match="1 rows repeat a key"):
        mpc.broadcast(spark.createDataFrame([("a", 1), ("a", 2)], "key string, x int"), frame, "key")


def test_contract_agrees_with_joins(spark):
    edges = spark.range(4000).selectExpr(
        "id % 499 src", "id * 7 % 500 dst", "cast(id * 13 % 997 as double) weight"
    )
    clusters = spark.range(500).selectExpr("id vertex", "concat('c', id % 9) cluster")
    a, b = (f"concat('c', {end} % 9)" for end in ("src", "dst"))
    relabelled = edges.selectExpr(f"least({a}, {b}) src", f"greatest({a}, {b}) dst", "weight").where(
        "src != dst"
    )
    expected = relabelled.groupBy("src", "dst").min("weight")
    assert rows(mpc.contract(edges, clusters, machine_memory=CAP)) == rows(expected)
    with pytest.raises(InputError, match="in no cluster"):
        mpc.contract(edges, clusters.where("vertex > 0"))


def test_columns_of_every_type_come_back_unchanged(spark):
    schema = (
        "n decimal(30,2), b boolean, d date, t timestamp, f float, s short, x binary, "
        "a array<int>, m map<string,int>"
    )
    day = datetime.date(2020, 2, 29)
    given = [
        (None,) * 9,
        (Decimal("-99999999999999999999999.5"), True, day, None, -0.5, 3, b"\0a\0", [1, None], {"k": 1}),
        (Decimal("-0.01"), False, None, datetime.datetime(2001, 1, 1, 1, 1, 1, 7), 2.0, -3, b"", [], {}),
        (Decimal(2**63) / 100, None, day, None, float("inf"), 0, None, None, None),
    ]
    frame = spark.createDataFrame(given[::-1], schema)
    ordered = mpc.sort(frame, "n")
    assert ordered.dtypes == frame.dtypes
    assert [tuple(row) for row in ordered.collect()] == given


def test_an_empty_frame_works(frame):
    assert mpc.sort(frame.limit(0), "key").count() == mpc.find_min(frame.limit(0), "key", "cost").count() == 0


def test_an_unknown_column_is_named(frame):
    with pytest.raises(InputError, match="no column price; its columns are key, cost, id"):
        mpc.sort(frame, "price")


def test_sort_and_contract_turn_to_trees_where_one_level_of_splitters_would_not_fit(spark, monkeypatch):
    monkeypatch.setattr("spanhop_spark.rounds._machines.least_cap", lambda *_: 2**40)  # As for far more rows.
    frame = spark.range(3000).selectExpr("id * 37 % 101 key", "id")
    assert mpc.sort(frame, "key", machine_memory="16KB").collect() == frame.orderBy("key", "id").collect()
    test_contract_agrees_with_joins(spark)


def test_doubles_sort_as_in_spark(spark):
    values = [
        float("nan"),
        0.0,
        -float("inf"),
        None,
        -0.0,
        5e-324,
        -1.5,
        float("inf"),
        -float("nan"),
        -5e-324,
    ]
    frame = spark.createDataFrame(list(enumerate(values)), "id int, x double")
    assert [row.id for row in mpc.sort(frame, "x").collect()] == [
        row.id for row in frame.orderBy("x", "id").collect()
    ]
    assert mpc.find_min(frame, "x", "id").count() == frame.groupBy("x").count().count()


def test_broadcast_finds_a_repeated_key_whose_rows_are_on_different_machines(spark):
    values = spark.range(6001, numPartitions=3).selectExpr("id % 6000 key", "id x")
    with pytest.raises(InputError, match="1 rows repeat a key"):
        mpc.broadcast(values, spark.range(10).toDF("key"), "key", machine_memory=CAP)


def test_sums_and_counts_agree_with_group_by_and_keep_to_the_cap(frame):
    frame = frame.withColumn("big.id", F.col("id") + 2**50).withColumn("none", F.lit(None).cast("int"))
    sums = [F.sum(f"`{name}`").alias(name) for name in ("cost", "big.id", "none")]
    with mpc.rounds() as rounds:
        found = mpc.sum_by(frame, "key", ["cost", "big.id", "none"], machine_memory=CAP)
        with mpc.rounds() as inner:
            counts = mpc.count_by(frame, ["key", "cost"], machine_memory=CAP)
    assert (found.columns, rows(found)) == (
        ["key", "cost", "big.id", "none"],
        rows(frame.groupBy("key").agg(*sums)),
    )
    assert rows(counts) == rows(frame.groupBy("key", "cost").count())
    assert rounds[0].name.startswith("sum_by")
    assert rounds[-len(inner) :] == inner != rounds
    assert max(each.machines for each in rounds) > 1
    assert 0 < max(each.max_machine_bytes for each in rounds) <= 64 * 1024


def test_a_sum_beyond_64_bits_is_an_error(spark):
    with pytest.raises(Exception, match="exceeds 64 bits"):
        mpc.sum_by(spark.range(3).selectExpr("1 key", f"{2**62} n"), "key", "n").collect()


@pytest.mark.parametrize(
    ("columns", "message"), [("key", "both a key"), ("price", "no column price"), ("text", "cast it")]
)
def test_a_column_that_cannot_be_summed_is_refused(frame, columns, message):
    with pytest.raises(InputError, match=message):
        mpc.sum_by(frame.withColumn("text", F.lit("1")), "key", columns)


def test_gamma_sets_the_cap_by_the_rows(frame):
    with mpc.rounds() as rounds:
        assert mpc.find_min(frame, "key", "cost", gamma=0.7).count() == frame.select("key").distinct().count()
    assert 6000**0.7 * 16 < max(each.max_machine_bytes for each in rounds) <= (6000**0.7 + 1) * 64
    with pytest.raises(InputError, match=r"with 6,000 rows this gamma.*would do is gamma=0\.\d+"):
        mpc.sort(frame, "id", gamma=0.1)
    with pytest.raises(InputError, match="not both"):
        mpc.sort(frame, "id", gamma=0.5, machine_memory=CAP)
