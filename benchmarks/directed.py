"""Directed indexes, beside the best exact tools and a plain greedy. The tools' answers check ours."""

from __future__ import annotations

import numpy as np

import spanhop_spark as sh
from benchmarks import peers, workloads
from benchmarks.greedy import greedy
from benchmarks.harness import Bench, timed
from benchmarks.labels import build_index, faster, time_batch, time_peer, time_singly


def _warm(bench: Bench) -> None:
    """Compile what makes labels, for each type of their distances."""
    for weight in ("1", "1000000 + id % 7"):
        edges = bench.spark.range(900).selectExpr("id % 300 src", "id * id % 307 dst", f"{weight} weight")
        sh.spanner(edges, directed=True, labels=True)


def roads(bench: Bench) -> None:
    if not workloads.available("Bremen"):
        return
    _warm(bench)
    index, whole, _ = build_index(bench, "shuffled-Bremen", directed=True)
    building, ask = peers.contraction_hierarchy("shuffled-Bremen", directed=True)
    print(f"  Bremen: {time_singly(index):.2f} us for a single call")
    faster(bench, "Bremen, beside ch-router", time_batch(index), time_peer(index, ask, 50_000), 20)
    bench.at_most(f"Bremen, built on Spark, over ch-router's {building:.2f} s", whole / building, 2)
    path, folder = workloads.parquet("shuffled-Bremen"), workloads.WORK / "labels.index"
    seconds = timed(lambda: sh.spanner(path, directed=True).save(folder, overwrite=True), runs=3)[0]
    bench.at_most("Bremen, built in process, over ch-router's time", seconds / building, 2)


def hops(bench: Bench) -> None:
    _warm(bench)
    targets = {"citations": (3, 1), "Slashdot": (3, 1), "cnr": (100, 1)}
    for name in filter(workloads.available, targets):
        ask, count = peers.breadth_first(name, directed=True), 2000 if name == "cnr" else 20_000
        for labels, target in zip((True, False), targets[name], strict=True):
            index = build_index(bench, name, directed=True, labels=labels)[0]
            theirs, ours = (
                time_peer(index, ask, count),
                time_batch(index, 200_000 if labels else count),
            )
            faster(bench, f"{name}, labels={labels}, beside BidirectionalBFS", ours, theirs, target)
        us, vs = np.random.default_rng(1).choice(index.vertices, (2, count))
        apart = index.distances(us, vs) == np.inf
        seconds = timed(lambda: index.distances(us[apart], vs[apart], threads=1), runs=3)[0]  # noqa: B023
        each = 1e6 * seconds / max(apart.sum(), 1)
        print(f"  {name}: {apart.mean():.0%} of pairs have no route, and take {each:.2f} us without labels")


def greedy_choice(bench: Bench) -> None:
    for name in ("er1m", "unweighted1m"):
        seconds, manifest = bench.build(name, certify=True, directed=True, stretch=3)
        theirs, kept = greedy(name, 3, directed=True)
        assert manifest["stretch"]["certified"] <= 3
        case = (
            f"{name}, stretch 3 in {seconds:.1f} s, edges over the {len(kept):,} of greedy in {theirs:.1f} s"
        )
        bench.at_most(case, manifest["edges"] / len(kept), 1.1)


CASES = (roads, hops, greedy_choice)
