from decimal import Decimal

import pytest
from pyspark.sql import functions as F

import spanhop_spark as sh


@pytest.mark.parametrize("kind", ["byte", "long", "float", "decimal(10, 2)", "string"])
def test_any_numeric_weight_works(spark, kind):
    edges = spark.range(1).selectExpr("1 src", "2 dst", f"cast(3 as {kind}) weight")
    assert [tuple(row) for row in sh.spanner(edges).edges.collect()] == [(1, 2, 3.0)]


def test_unsigned_ids_stay_exact(spark):
    row = (Decimal(2**64 - 1), Decimal(2**64 - 2))
    (edge,) = sh.spanner(spark.createDataFrame([row], "src decimal(20), dst decimal(20)")).edges.collect()
    assert set(edge[:2]) == set(row)


@pytest.mark.parametrize("stretch", [None, 2])
def test_other_columns_are_carried_from_the_row_that_stays(spark, stretch):
    rows = [
        ("b", "a", 1.0, "ferry", {"k": 1}),
        ("a", "b", 2.0, "road", None),
        ("b", "c", 1.0, "y", {}),
        ("b", "c", 1.0, "x", {}),
    ]
    edges = spark.createDataFrame(
        rows, "u string, v string, weight double, `the.kind` string, tags map<string,int>"
    )
    assert sorted(
        map(tuple, sh.spanner(edges, carry=True, stretch=stretch, directed=False).edges.collect())
    ) == [
        rows[0],
        rows[3],
    ]
    assert sh.spanner(edges, carry=["tags"], directed=False).edges.columns == ["src", "dst", "weight", "tags"]


def test_a_column_that_may_be_the_weight_is_refused_with_the_argument_to_pass(spark):
    edges = spark.createDataFrame([(1, 2, 5)], ["src", "dst", "km"])
    with pytest.raises(
        sh.InputError, match='km may be the weight; choose with weight="km", or pass unweighted=True'
    ):
        sh.spanner(edges)
    assert sh.spanner(edges, weight="km").edges.first().weight == 5
    assert sh.spanner(edges, unweighted=True).edges.first().weight == 1


def test_vertices_without_edges_are_kept(spark):
    result = sh.spanner(spark.createDataFrame([(1, 2)], ["src", "dst"]), vertices=spark.range(4))
    assert sorted(row.id for row in result.vertices.collect()) == [0, 1, 2, 3]


def test_an_input_that_changes_between_evaluations_is_read_once(spark):
    reads = spark.sparkContext.accumulator(0)

    def fickle(batches):
        import random

        import pyarrow as pa

        reads.add(1)
        for batch in batches:
            yield batch.append_column("weight", pa.array([random.random() for _ in range(len(batch))]))

    pairs = spark.range(3000, numPartitions=2).select(
        (F.col("id") % 100).alias("src"), (F.col("id") % 97).alias("dst")
    )
    edges = pairs.mapInArrow(fickle, "src long, dst long, weight double").withColumn("again", F.col("weight"))
    result = sh.spanner(edges, k=2, stretch=1.5, machine_memory="100KB", carry="again")
    assert result.edges.where("weight = again").count() == result.manifest["edges"]
    assert reads.value == 2


def test_a_callers_text_that_looks_like_a_flag_stays_as_it_is(spark):
    edges = spark.createDataFrame(
        [("a --left b", "c", -1.0), *[("d", "e", 1.0)] * 2], ["src", "dst", "weight"]
    )
    with pytest.raises(sh.InputError, match=r"(?s)'a --left b'.*Pass skip_bad_rows=True"):
        sh.spanner(edges)
