"""Each feature as a command and as a call from Python, on the files of one graph."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

import spanhop_spark as sh

_SAMPLES = 32


@dataclass(frozen=True)
class Case:
    folder: Path
    is_directed: bool
    spark: SparkSession | None = None

    def file(self, name: str) -> Path:
        return self.folder / f"{name}.parquet"

    def table(self, name: str) -> Any:
        """With a session it is a DataFrame, so that the work runs on Spark."""
        return self.spark.read.parquet(str(self.file(name))) if self.spark else self.file(name)

    @cached_property
    def radius(self) -> float:
        """About 30 vertices lie within it."""
        index, targets = sh.open_index(self.folder / "exact"), pq.read_table(self.file("targets"))["vertex"]
        balls = (index.nearest(vertex, 30) for vertex in targets.to_pylist())
        return float(np.median([ball[-1][1] for ball in balls if ball]))

    def run(self, *words: object) -> None:
        """A command, whose words may name the case's files by ``@``."""
        words = tuple(
            self.folder / word[1:] if str(word).startswith("@") else word for word in map(str, words)
        )
        command = [Path(sys.executable).with_name("spanhop"), *words]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)

    def run_on_the_graph(self, command: str, *words: object) -> None:
        self.run(command, "@edges.parquet", *words, "--directed" if self.is_directed else "--undirected")

    def save(self, result: Any, name: str = "out") -> None:
        result.save(self.folder / name, overwrite=True)

    def look_up(self, paths: bool) -> None:
        pairs = self.table("pairs") if self.spark else pq.read_table(self.file("pairs"))
        rows = sh.with_distances(pairs, self.folder / "exact", paths=paths)
        if self.spark:
            rows.write.mode("overwrite").parquet(str(self.folder / "rows"))

    def apsp(self, sources: str | None, targets: str | None, **settings: Any) -> None:
        sets = (name and self.table(name) for name in (sources, targets))
        self.save(sh.apsp(self.folder / "exact", *sets, **settings))

    def run_apsp(self, *words: object) -> None:
        self.run("apsp", "@exact", "@out", "--overwrite", *words)


@dataclass(frozen=True)
class Feature:
    command: Callable[[Case], None]
    call: Callable[[Case], None] | None
    output: str = "out"  # Its size counts as part of the job's.
    takes_directions: bool = True


def _centrality(case: Case) -> None:
    values = case.spark and case.table("targets").selectExpr("vertex", "1 AS one")
    case.save(sh.centrality(case.folder / "exact", samples=_SAMPLES, values=values), "centrality")


# The queries read the index that the first feature writes.
FEATURES = {
    "exact": Feature(
        lambda case: case.run_on_the_graph("build", "@exact", "--overwrite", "--stretch", 1),
        lambda case: case.save(
            sh.spanner(case.table("edges"), stretch=1, directed=case.is_directed), "exact"
        ),
        output="edges.parquet",
    ),
    "default": Feature(
        lambda case: case.run_on_the_graph("build", "@default", "--overwrite"),
        lambda case: case.save(sh.spanner(case.table("edges"), directed=case.is_directed), "default"),
        output="edges.parquet",
        takes_directions=False,  # It would be the exact build again.
    ),
    "stretch3": Feature(
        lambda case: case.run_on_the_graph("build", "@three", "--overwrite", "--stretch", 3),
        lambda case: case.save(
            sh.spanner(case.table("edges"), stretch=3, directed=case.is_directed), "three"
        ),
        output="edges.parquet",
    ),
    "verify": Feature(lambda case: case.run_on_the_graph("verify", "@exact"), None, output="edges.parquet"),
    "hopset": Feature(
        lambda case: case.run_on_the_graph("hopset", "@hopset", "--overwrite"),
        lambda case: case.save(sh.hopset(case.table("edges"), directed=False), "hopset"),
        output="hopset",
        takes_directions=False,
    ),
    "sssp": Feature(
        lambda case: case.run_on_the_graph(
            "sssp", "@out", "--overwrite", "--sources-file", "@sources.parquet"
        ),
        lambda case: case.save(
            sh.sssp(case.table("edges"), sources_file=case.file("sources"), directed=case.is_directed)
        ),
    ),
    "pairs": Feature(
        lambda case: case.run("query", "@exact", "--pairs", "@pairs.parquet"),
        lambda case: case.look_up(paths=False),
        output="pairs.parquet",
    ),
    "routes": Feature(
        lambda case: case.run("query", "@exact", "--pairs", "@pairs.parquet", "--path"),
        lambda case: case.look_up(paths=True),
        output="pairs.parquet",
    ),
    "matrix": Feature(
        lambda case: case.run_apsp(
            "--sources-file", "@targets.parquet", "--targets-file", "@targets.parquet"
        ),
        lambda case: case.apsp("targets", "targets"),
    ),
    "rows": Feature(
        lambda case: case.run("query", "@exact", "--sources", "@sources.parquet"),
        lambda case: case.apsp("sources", None),
        output="edges.parquet",
    ),
    "nearest": Feature(
        lambda case: case.run_apsp("--targets-file", "@targets.parquet", "--nearest", 2, "--paths"),
        lambda case: case.apsp(None, "targets", nearest=2, paths=True),
    ),
    "within": Feature(
        lambda case: case.run_apsp("--sources-file", "@targets.parquet", "--within", case.radius),
        lambda case: case.apsp("targets", None, within=case.radius),
    ),
    "centrality": Feature(
        lambda case: case.run("centrality", "@exact", "@centrality", "--overwrite", "--samples", _SAMPLES),
        _centrality,
        output="edges.parquet",
    ),
    "flows": Feature(
        lambda case: case.run(
            "betweenness",
            "@exact",
            "@flows",
            "--overwrite",
            "--trips",
            "@pairs.parquet",
            "--samples",
            _SAMPLES,
        ),
        lambda case: case.save(
            sh.betweenness(case.folder / "exact", trips=case.table("pairs"), samples=_SAMPLES), "flows"
        ),
        output="edges.parquet",
    ),
}
