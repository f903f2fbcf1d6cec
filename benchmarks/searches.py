"""``sssp`` from Parquet to a written folder. Every distance is checked against SciPy's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from scipy.sparse import csgraph, csr_array

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.harness import Bench, timed

_OUTPUT = workloads.WORK / "distances"


@dataclass(frozen=True)
class Run:
    seconds: float
    rounds: int  # In all, from cleaning the graph to the last search.
    machines: int


def exact_distances(name: str, sources: list[int], nearest: bool = False) -> np.ndarray:
    """In vertex numbers, which count the ids in order."""
    vertices, src, dst, weight = workloads.cleaned(name)
    matrix = csr_array((weight, (src.astype(np.int32), dst.astype(np.int32))), (vertices, vertices))
    return csgraph.dijkstra(matrix, directed=False, indices=sources, min_only=nearest)


def one_source(name: str) -> list[int]:
    """The first end of the same edge, however the ids are shuffled."""
    src = pq.read_table(workloads.parquet(name))["src"]
    return [src[len(src) // 3].as_py()]


def search(bench: Bench, name: str, sources: list[int], runs: int = 1, **settings: Any) -> Run:
    def work() -> dict:
        result = sh.sssp(bench.read(name), sources, directed=False, **settings)
        result.save(_OUTPUT, overwrite=True)
        return result.manifest

    workloads.parquet(name)
    (seconds, manifest), nearest = timed(work, runs), settings.get("nearest", False)
    order = [(column, "ascending") for column in (["vertex"] if nearest else ["source", "vertex"])]
    found = pq.read_table(_OUTPUT / "distances").sort_by(order)["distance"]
    np.testing.assert_allclose(found, exact_distances(name, sorted(sources), nearest).ravel(), rtol=1e-12)
    machines = max(each["machines"] for each in manifest["rounds"] if "relax" in each["name"])
    run = Run(seconds, len(manifest["rounds"]), machines)
    print(
        f"  {name} from {len(sources):,}, {'with' if settings.get('hopset') else 'without'} a hopset: "
        f"{seconds:.1f} s, {run.rounds} rounds ({manifest['iterations']} of them search), {machines} "
        "machines",
        flush=True,
    )
    bench.at_least(f"{name}, machines", machines, 8)
    return run


def warm(bench: Bench) -> None:
    chain = bench.spark.range(3000).selectExpr("int(id * 7 % 3001) src", "int((id + 1) * 7 % 3001) dst")
    for hopset, cap in ((None, "32KB"), (sh.hopset(chain, machine_memory="256KB", directed=False), "256KB")):
        sh.sssp(chain, [0], hopset, machine_memory=cap, directed=False).distances.count()


def many_sources(bench: Bench) -> None:
    warm(bench)
    sources = np.random.default_rng(0).choice(20_000, 16, replace=False).tolist()
    run = search(bench, "er1m", sources, runs=3, machine_memory="20MB")
    bench.at_most("er1m, 16 sources, floors", run.seconds / bench.floor("er1m"), 5)


def shuffled_roads(bench: Bench) -> None:
    warm(bench)
    for name, cap in (("cal", "512KB"), ("NY", "8MB")):
        if workloads.available(name):
            in_order, shuffled = (
                search(bench, each, one_source(each), runs=3, machine_memory=cap)
                for each in (name, f"shuffled-{name}")
            )
            bench.at_most(f"shuffled {name} at {cap}, rounds", shuffled.rounds, 100)
            bench.at_most(f"{name} at {cap}, shuffled over in order", shuffled.seconds / in_order.seconds, 2)
    if workloads.available("NY"):
        sources = np.random.default_rng(0).choice(264_346, 10_000, replace=False).tolist()
        nearest = search(bench, "shuffled-NY", sources, runs=3, machine_memory="8MB", nearest=True)
        bench.at_most(
            "shuffled NY, the nearest of 10,000 over one source", nearest.seconds / shuffled.seconds, 1
        )


def many_machines(bench: Bench) -> None:
    run = search(bench, "shuffled-grid1000", one_source("shuffled-grid1000"), machine_memory="5MB")
    bench.at_least("shuffled grid1000, machines", run.machines, 64)
    bench.at_most("shuffled grid1000, rounds", run.rounds, 150)


def approximate(bench: Bench) -> None:
    """The rounds that an epsilon of 0.1 saves."""
    for name, cap in (
        ("cal", "512KB"),
        ("shuffled-NY", "4MB"),
        ("grid300", "2MB"),
        ("knn1m", "8MB"),
        ("er1m", "8MB"),
    ):
        if not workloads.available(name):
            continue
        exact, near = (
            sh.sssp(bench.read(name), one_source(name), machine_memory=cap, epsilon=e, directed=False)
            for e in (None, 0.1)
        )
        true, found = (each.to_arrow().sort_by("vertex")["distance"].to_numpy() for each in (exact, near))
        apart = (true > 0) & (true < np.inf)
        rounds = [each.manifest["iterations"] for each in (exact, near)]
        print(
            f"  {name} at {cap}: {rounds[0]} rounds exact, {rounds[1]} for {near.proven_stretch:.3f} proven"
        )
        bench.at_most(
            f"{name}, the worst stretch", np.max(found[apart] / true[apart]), near.proven_stretch + 1e-9
        )


CASES = (approximate, many_sources, shuffled_roads, many_machines)
