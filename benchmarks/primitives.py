"""The four primitives at a cap of 32MB, each beside Spark's own operation, on even and on skewed keys."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from benchmarks import workloads
from benchmarks.harness import Bench, timed
from spanhop_spark import mpc

_ROWS, _KEYS, _CAP = 5 * 10**6, 10**6, "32MB"
Work = Callable[[], DataFrame]


def _keys(kind: str, random: np.random.Generator) -> np.ndarray:
    if kind == "skewed":
        return (_KEYS * random.random(_ROWS) ** 6).astype(np.int64)
    even = random.integers(_KEYS, size=_ROWS)
    return np.where(random.random(_ROWS) < 0.5, 7, even) if kind == "half one key" else even


def _frame(bench: Bench, name: str, **columns: np.ndarray) -> DataFrame:
    path = workloads.WORK / f"{name}.parquet"
    pq.write_table(pa.table(columns), path, row_group_size=2**18)
    return bench.spark.read.parquet(str(path))


def _pairs_of_work(edges: DataFrame, clusters: DataFrame) -> dict[str, tuple[Work, Work]]:
    """For each primitive, our way and Spark's. Its joins sort and merge, as they do for large tables."""

    def labels(end: str, name: str) -> DataFrame:
        return clusters.toDF(end, name).hint("merge")

    def quotient() -> DataFrame:
        labelled = edges.join(labels("src", "a"), "src").join(labels("dst", "b"), "dst").where("a != b")
        return labelled.groupBy(F.least("a", "b"), F.greatest("a", "b")).agg(F.min("weight"))

    return {
        "sort": (
            lambda: mpc.sort(edges, ["src", "weight"], machine_memory=_CAP),
            lambda: edges.orderBy("src", "weight"),
        ),
        "find_min": (
            lambda: mpc.find_min(edges, "src", "weight", machine_memory=_CAP),
            lambda: edges.groupBy("src").agg(F.min(F.struct("weight", "dst"))),
        ),
        "broadcast": (
            lambda: mpc.broadcast(clusters.toDF("src", "a"), edges, "src", machine_memory=_CAP),
            lambda: edges.join(labels("src", "a"), "src", "left"),
        ),
        "contract": (lambda: mpc.contract(edges, clusters, machine_memory=_CAP), quotient),
    }


def _seconds(work: Work) -> float:
    return timed(lambda: work().write.format("noop").mode("overwrite").save())[0]


def beside_spark(bench: Bench, kinds: tuple[str, ...] = ("even", "skewed", "half one key")) -> None:
    random = np.random.default_rng(0)
    clusters = _frame(
        bench, "clusters", vertex=np.arange(_KEYS), cluster=random.integers(_KEYS // 50, size=_KEYS)
    )
    for kind in kinds:
        columns = {"src": _keys(kind, random), "dst": _keys("even", random), "weight": random.random(_ROWS)}
        for name, both in _pairs_of_work(_frame(bench, kind, **columns), clusters).items():
            # In turns, so that a slow spell of the computer hits both alike. The first turn warms both up.
            ours, theirs = np.median([list(map(_seconds, both)) for _ in range(3)][1:], axis=0)
            target = 1 if kind == "half one key" and name in ("broadcast", "contract") else 1.1
            bench.at_most(f"{name}, {kind} ({ours:.1f} against {theirs:.1f} s)", ours / theirs, target)


CASES = (beside_spark,)
