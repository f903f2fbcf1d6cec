"""Contraction hierarchies of road networks, beside ``ch-router``. Its answers, and SciPy's, check ours."""

from __future__ import annotations

import shutil
from functools import cache

import numpy as np

import spanhop_spark as sh
from benchmarks import peers, workloads
from benchmarks.harness import Bench, timed
from benchmarks.labels import build_index, faster, time_batch, time_peer, time_singly
from benchmarks.searches import exact_distances
from benchmarks.watched import MB, Build, build_alone, folder_of

_LIMITS = {"machine_memory": "32MB", "coordinator_memory": "256MB"}


@cache
def _build(name: str, coordinator_memory: str = "256MB") -> Build:
    limits = _LIMITS | {"coordinator_memory": coordinator_memory}
    build = build_alone(name, "exact", limits, warm_up="grid300")
    assert build.manifest["queries"]["method"] == "contraction hierarchy"
    print(f"  {name}: {build.manifest['queries']['hierarchy']}", flush=True)
    return build


def roads4m(bench: Bench) -> None:
    if not workloads.available("roads4m"):
        return
    build, index = _build("roads4m"), sh.open_index(folder_of("roads4m", "exact"))
    for role in ("driver", "worker"):
        bench.at_most(f"roads4m, MB in the {role}", build.peaks[role] / MB, 600)
    arrays = build.manifest["arrays"]["bytes"]
    bench.at_most("roads4m, the arrays' bytes for each vertex", arrays / len(index.vertices), 100)

    single = time_singly(index, 5000)
    sources, targets = np.random.default_rng(0).choice(index.vertices, (2, 1000))
    matrix = timed(lambda: index.matrix(sources, targets, threads=1), runs=3)[0]
    bench.at_most(
        f"roads4m, a matrix of 1,000 by 1,000 in {matrix:.2f} s, pairs", 1e6 * matrix / single, 3000
    )
    sweep = timed(lambda: index.from_source(sources[0]), runs=3)[0]
    print(f"  roads4m: {1000 * sweep:.0f} ms for all distances from a source")

    building, ask = peers.contraction_hierarchy("roads4m")
    bench.at_most(f"roads4m, the build over ch-router's {building:.0f} s", build.seconds / building, 0.6)
    theirs = time_peer(index, ask, 5000)
    faster(bench, "roads4m, a single call, beside ch-router", time_singly(index, 5000), theirs, 1)


def roads38m(bench: Bench) -> None:
    if not workloads.available("roads38m"):
        return
    small = _build("roads4m")
    large = _build("roads38m", coordinator_memory=f"{32 * 9 * small.manifest['vertices'] // MB + 1}MB")
    bench.at_most("roads38m over roads4m, time", large.seconds / small.seconds, 12)
    bench.at_most(
        "roads38m over roads4m, a worker's memory", large.peaks["worker"] / small.peaks["worker"], 1.1
    )

    index = sh.open_index(folder := folder_of("roads38m", "exact"))
    print(f"  roads38m: {time_singly(index, 2000):.0f} us for a single call")
    sources, targets = (np.random.default_rng(size).choice(len(index.vertices), size) for size in (2, 1000))
    true = exact_distances("roads38m", sources.tolist())[:, targets]
    found = [[index.distance(u, v) for v in index.vertices[targets]] for u in index.vertices[sources]]
    bench.at_most("roads38m, distances that are not SciPy's", np.count_nonzero(found != true), 0)
    shutil.rmtree(folder)


def without_labels(bench: Bench) -> None:
    """``ch-router`` takes whole weights alone, so it gets the grid's in thousandths."""
    if workloads.available("Bremen"):
        index = build_index(bench, "shuffled-Bremen", directed=True, labels=False, **_LIMITS)[0]
        theirs = time_peer(index, peers.contraction_hierarchy("shuffled-Bremen", directed=True)[1], 20_000)
        print(f"  Bremen: {time_singly(index, 20_000):.1f} us for a single call")
        faster(bench, "Bremen, a batch, beside ch-router", time_batch(index, 20_000), theirs, 1)

    building, ask = peers.contraction_hierarchy("whole-grid1000")
    print(f"  grid1000: ch-router builds in {building:.0f} s")
    for name in ("whole-grid1000", "grid1000"):
        index = build_index(bench, name, stretch=1, labels=False, **_LIMITS)[0]
        if name == "whole-grid1000":
            theirs = time_peer(index, ask, 5000)
        faster(bench, f"{name}, a single call, beside ch-router", time_singly(index, 5000), theirs, 1)


def giving_up(bench: Bench) -> None:
    """The time is that of all trials together: for hub labels, for a hierarchy and for a guided search."""
    for name in ("er10m", "social30m"):
        index, whole, trying = build_index(bench, name, stretch=1, **_LIMITS)
        assert not index.manifest["queries"].get("hierarchy")
        bench.at_most(
            f"{name}, the share of the build that finds that no hierarchy pays", trying / whole, 0.1
        )


CASES = (roads4m, roads38m, without_labels, giving_up)
