"""Betweenness beside igraph, whose figures must agree; on Spark; and from samples. No build is counted."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

import spanhop_spark as sh
from benchmarks import peers, workloads
from benchmarks.harness import Bench, on_one_core, timed
from benchmarks.labels import faster
from benchmarks.watched import MB, folder_of, run_alone
from spanhop_spark.engine.session import spark_session

_BYTES_EACH = 64  # For a vertex or an edge, in one process.


def _index(name: str) -> Path:
    sh.spanner(workloads.parquet(name), stretch=1, directed=False).save(
        folder := folder_of(name, "exact"), True
    )
    return folder


def beside_igraph(bench: Bench) -> None:
    for name in filter(workloads.available, ("cal", "counts100k")):
        _beside_igraph(bench, name)


def _beside_igraph(bench: Bench, name: str) -> None:
    index, graph = _index(name), peers.in_igraph(name)
    with on_one_core():
        sh.betweenness(index, samples=2)
        ours, found = timed(lambda: sh.betweenness(index).to_arrow())
        theirs, expected = timed(lambda: graph.betweenness(weights="weight"))
    np.testing.assert_allclose(found["betweenness"], expected, rtol=1e-6)
    faster(bench, f"{name}, betweenness beside igraph", ours, theirs, 2, "s")


def _on_spark(index: str, cores: int, samples: int | None) -> tuple[float, dict[str, Any]]:
    with spark_session(f"local[{cores}]", {}):
        sh.betweenness(index, samples=2 * cores, checkpoint_dir=workloads.WORK)
        seconds, result = timed(lambda: sh.betweenness(index, samples=samples, checkpoint_dir=workloads.WORK))
    assert "on Spark" in result.manifest["ran"]
    return seconds, result.manifest


def two_cores(bench: Bench) -> None:
    index = str(_index("counts300k"))
    one, two = (run_alone(_on_spark, index, cores, None)[0][0] for cores in (1, 2))
    faster(bench, "counts300k, betweenness on two of Spark's cores, beside one", two, one, 1.7, "s")


def samples(bench: Bench) -> None:
    (seconds, manifest), peaks = run_alone(_on_spark, str(_index("counts10m")), 2, 1000)
    print(f"  counts10m, 1,000 samples on Spark: {seconds:.0f} s; it states {manifest['sampling_error']}")
    for role in ("driver", "worker"):
        each = peaks[role] / (manifest["vertices"] + manifest["edges"])
        bench.at_most(
            f"counts10m, the {role} ({peaks[role] // MB}MB), bytes for a vertex or an edge", each, _BYTES_EACH
        )


CASES = (beside_igraph, two_cores, samples)
