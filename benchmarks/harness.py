"""A warm session, the floor, and the reporting of targets."""

from __future__ import annotations

import os
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar
from unittest import mock

from pyspark.sql import DataFrame, SparkSession

import spanhop_spark as sh
from benchmarks import workloads
from spanhop_spark.engine.session import spark_session

Value = TypeVar("Value")


@contextmanager
def on_one_core() -> Iterator[None]:
    """As igraph is. Spanhop's work then stays in this process, though a session is running."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        with mock.patch("spanhop_spark.run._placement.running_session", return_value=None):
            yield
    finally:
        os.sched_setaffinity(0, cores)


def timed(work: Callable[[], Value], runs: int = 1) -> tuple[float, Value]:
    """The median time of some runs, and the last one's value."""
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), value


@dataclass
class Bench:
    spark: SparkSession
    start_up: float
    missed: list[str] = field(default_factory=list)
    _floors: dict[str, float] = field(default_factory=dict)

    @classmethod
    @contextmanager
    def start(cls, remote: str | None = None) -> Iterator[Bench]:
        started = time.perf_counter()
        with spark_session(None if remote else "local[*]", {}, remote=remote) as spark:
            spark.range(1).count()
            bench = cls(spark, time.perf_counter() - started)
            print(
                f"Spark {spark.version} on {os.cpu_count()} cores started in {bench.start_up:.1f} s",
                flush=True,
            )
            for cap in ("8MB", None, "8MB"):  # Compile the kernels, and warm the JVM and the workers.
                bench.build("er1m", machine_memory=cap)
            yield bench

    @cached_property
    def capped_er10m(self) -> float:
        """The seconds that other engines are compared with."""
        return self.build("er10m", runs=3, machine_memory="32MB")[0]

    def read(self, name: str) -> DataFrame:
        return self.spark.read.parquet(str(workloads.parquet(name)))

    def floor(self, name: str, warm_up: str | None = None) -> float:
        """Both directions of each edge, shuffled and sorted once by Spark itself, after a run to warm up."""

        def shuffle(name: str) -> None:
            edges = self.read(name)
            both = edges.union(edges.select("dst", "src", "weight"))
            both.repartition(8, "src").sortWithinPartitions("src").write.format("noop").mode(
                "overwrite"
            ).save()

        if name not in self._floors:
            shuffle(warm_up or name)
            self._floors[name] = timed(lambda: shuffle(name))[0]
            print(f"  floor of {name}: {self._floors[name]:.2f} s", flush=True)
        return self._floors[name]

    def build(
        self, name: str, runs: int = 1, certify: bool = False, **settings: Any
    ) -> tuple[float, dict[str, Any]]:
        """From Parquet to written edges."""

        def work() -> dict[str, Any]:
            result = sh.spanner(self.read(name), certify=certify, **{"directed": False} | settings)
            result.edges.write.mode("overwrite").parquet(str(workloads.WORK / "spanner"))
            return result.manifest

        workloads.parquet(name)
        seconds, manifest = timed(work, runs)
        print(
            f"  {name} {settings}: {seconds:.2f} s, n = {manifest['vertices']:,}, "
            f"m = {manifest['input_edges']:,}, "
            f"{manifest['parameters']}, {manifest['edges']:,} kept, "
            f"{len(manifest['rounds'])} rounds on up to "
            f"{max(done['machines'] for done in manifest['rounds'])} machines",
            flush=True,
        )
        return seconds, manifest

    def at_most(self, case: str, value: float, target: float) -> None:
        self._report(case, value, f"at most {target:g}", value <= target)

    def at_least(self, case: str, value: float, target: float) -> None:
        self._report(case, value, f"at least {target:g}", value >= target)

    def _report(self, case: str, value: float, target: str, met: bool) -> None:
        print(
            f"{'met   ' if met else 'MISSED'} {case}: {value:.{6 if value > 999 else 3}g} ({target})",
            flush=True,
        )
        self.missed += [] if met else [case]
