"""Exact queries on random pairs, beside the best exact tools. Their answers check ours."""

from __future__ import annotations

import shutil
from typing import Any

import numpy as np

import spanhop_spark as sh
from benchmarks import peers, workloads
from benchmarks.harness import Bench, timed
from benchmarks.searches import exact_distances
from spanhop_spark.build import index_of

_PAIRS = 200_000
_UNREACHED = 2**31 - 1  # A peer gives this or more.


def build_index(bench: Bench, name: str, **settings: Any) -> tuple[sh.Index, float, float]:
    """The index, the seconds for all of it, and those for labels or for finding that they do not pay."""
    folder = workloads.WORK / "labels.index"
    shutil.rmtree(folder, ignore_errors=True)
    spanning, result = timed(lambda: sh.spanner(bench.read(name), **{"directed": False} | settings))
    labelling = timed(lambda: index_of(result))[0]
    whole = spanning + labelling + timed(lambda: result.save(folder))[0]
    index = sh.open_index(folder)
    print(
        f"  {name} {settings}: {whole:.1f} s, {labelling:.2f} s of them for {index.manifest['queries']}",
        flush=True,
    )
    return index, whole, labelling


def _pairs(index: sh.Index, count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(len(index.vertices), size=(count, 2))


def time_batch(index: sh.Index, count: int = _PAIRS) -> float:
    """Microseconds for each pair."""
    us, vs = np.ascontiguousarray(index.vertices[_pairs(index, count)].T)
    return 1e6 * timed(lambda: index.distances(us, vs, threads=1), runs=3)[0] / count


def time_singly(index: sh.Index, count: int = _PAIRS) -> float:
    pairs = index.vertices[_pairs(index, count)].tolist()
    return 1e6 * timed(lambda: [index.distance(u, v) for u, v in pairs], runs=3)[0] / count


def time_peer(index: sh.Index, ask: peers.Ask, count: int) -> float:
    pairs = _pairs(index, count)
    numbers = pairs.tolist()
    seconds, theirs = timed(lambda: [ask(u, v) for u, v in numbers], runs=3)
    expected = [np.inf if each >= _UNREACHED else each for each in theirs]
    np.testing.assert_allclose(index.distances(*index.vertices[pairs].T), expected, rtol=1e-12)
    return 1e6 * seconds / count


def faster(bench: Bench, case: str, ours: float, theirs: float, target: float, unit: str = "us") -> None:
    bench.at_least(f"{case} ({ours:.3g} against {theirs:.3g} {unit}), times faster", theirs / ours, target)


def warm(bench: Bench) -> None:
    """Compile what makes labels, for each type of their distances."""
    for weight in ("1", "1000 + id % 7", "sqrt(id + 1)"):
        edges = bench.spark.range(900).selectExpr("id % 300 src", "id * id % 307 dst", f"{weight} weight")
        index_of(sh.spanner(edges, stretch=1, labels=True, directed=False))


def without_labels(bench: Bench) -> None:
    for name in filter(workloads.available, ("ddi", "Slashdot", "cnr")):
        index, count = build_index(bench, name, stretch=1, labels=False)[0], 1000 if name == "cnr" else 20_000
        theirs = time_peer(index, peers.breadth_first(name), count)
        faster(bench, f"{name} without labels, beside BidirectionalBFS", time_batch(index, count), theirs, 2)


def social(bench: Bench) -> None:
    warm(bench)
    for name in filter(workloads.available, ("ddi", "Slashdot")):
        (index, _, labelling), (building, ask) = (
            build_index(bench, name, stretch=1),
            peers.pruned_landmark_labeling(name),
        )
        print(f"  {name}: {time_singly(index):.2f} us for a single call")
        faster(
            bench,
            f"{name}, beside PrunedLandmarkLabeling",
            time_batch(index),
            time_peer(index, ask, _PAIRS),
            2,
        )
        faster(bench, f"{name}, making the labels", labelling, building, 10, "s")


def web(bench: Bench) -> None:
    if workloads.available("cnr"):
        warm(bench)
        index = build_index(bench, "cnr", stretch=1)[0]
        print(f"  cnr: {time_singly(index):.2f} us for a single call")
        faster(
            bench,
            "cnr, beside BidirectionalBFS",
            time_batch(index),
            time_peer(index, peers.breadth_first("cnr"), 1000),
            1000,
        )


def roads(bench: Bench) -> None:
    if not workloads.available("NY"):
        return
    warm(bench)
    index, _, labelling = build_index(bench, "shuffled-NY", stretch=1)
    building, ask = peers.contraction_hierarchy("shuffled-NY")
    theirs = time_peer(index, ask, 20_000)
    faster(bench, "NY, a single call, beside ch-router", time_singly(index), theirs, 10)
    faster(bench, "NY, a batch", time_batch(index), theirs, 30)
    bench.at_most(f"NY, making the labels over ch-router's {building:.1f} s", labelling / building, 2)
    bench.at_most("NY, the labels' MB", index.manifest["queries"]["labels"]["bytes"] / 2**20, 400)

    sources, targets = index.vertices[_pairs(index, 1000)].T
    ours = timed(lambda: index.matrix(sources, targets, threads=1), runs=3)[0]
    rows = _pairs(index, 1000).T.tolist()
    tenth = timed(lambda: [ask(u, v) for u in rows[0][:100] for v in rows[1]])[0]
    faster(bench, "NY, a matrix of 1,000 by 1,000", ours, 10 * tenth, 100, "s")

    ends = (
        f"pmod(xxhash64(id, {seed}), {len(index.vertices)}) {end}" for seed, end in enumerate(("src", "dst"))
    )
    pairs, output = bench.spark.range(10**7).selectExpr(*ends), str(workloads.WORK / "pairs")
    seconds = timed(lambda: sh.with_distances(pairs, index).write.mode("overwrite").parquet(output))[0]
    bench.at_most(
        f"with_distances, 10 million pairs in {seconds:.1f} s, floors of er10m",
        seconds / bench.floor("er10m"),
        2,
    )


def random_graph(bench: Bench) -> None:
    index, whole, labelling = build_index(bench, "er10m")
    bench.at_most("er10m, the share that giving up labels adds", labelling / (whole - labelling), 0.1)
    print(f"  er10m: {time_singly(index, 2000):.0f} us for a single call")


def default_indexes(bench: Bench) -> None:
    """No target: what a spanner gains, and what it costs in accuracy."""
    warm(bench)
    for name in filter(workloads.available, ("ddi", "Slashdot", "cnr", "shuffled-NY")):
        index = build_index(bench, name)[0]
        sources = _pairs(index, 16)[:, 0]
        true = exact_distances(name, sources.tolist())
        apart = (true > 0) & (true < np.inf)
        stretch = np.mean(index.matrix(index.vertices[sources])[apart] / true[apart])
        print(
            f"  {name}: {time_batch(index):.2f} us in a batch, {time_singly(index):.2f} us singly, "
            f"mean stretch {stretch:.3f}"
        )


CASES = (without_labels, social, web, roads, random_graph, default_indexes)
