"""The rounds of the contraction spanner under very small caps: theorem 1.1 of Biswas et al."""

from __future__ import annotations

import math
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pyarrow.parquet as pq

from benchmarks import workloads
from benchmarks.harness import Bench
from spanhop_spark.arrays import Records
from spanhop_spark.rounds import LocalMachines, clean
from spanhop_spark.spanners import SPANNER_ALGORITHMS
from spanhop_spark.spanners._contraction import contraction_spanner
from spanhop_spark.spanners._schedule import default_t

_PICTURE = Path(__file__).parents[1] / "docs" / "rounds.png"
_FOOTPRINT, _IDS = SPANNER_ALGORITHMS["contraction"].footprint, np.dtype(np.int32)
_Edges = set[tuple[int, int]]


def _in_process(vertices: int, cap: int, k: int | None = None, t: int | None = None) -> tuple[int, _Edges]:
    """The rounds and the spanner of a random graph with 2.5 edges for each vertex.

    Every round has the cap.
    """
    random, machines, room = np.random.default_rng(0), LocalMachines(cap), _FOOTPRINT.most(_IDS)
    src, dst = random.integers(vertices, size=(2, 5 * vertices // 2)).astype(_IDS)
    machines.require_trees(room)
    edges = machines.load(Records(src=src, dst=dst, weight=random.uniform(1, 100, len(src))), 2 * room)
    kept = machines.fetch(contraction_spanner(clean(edges, _FOOTPRINT.labels(_IDS)), k, t, 0).edges)
    most = max(done.machines for done in machines.rounds)
    print(
        f"  n = {vertices:,}, cap {cap:,}, k = {k}, t = {t}: {len(machines.rounds)} rounds, {most:,} machines"
    )
    return len(machines.rounds), set(zip(kept.src.tolist(), kept.dst.tolist(), strict=True))


def _cap(vertices: int, gamma: float) -> int:
    return 64 * math.ceil(vertices**gamma)


def _written() -> _Edges:
    table = pq.read_table(workloads.WORK / "spanner")
    return set(zip(table["src"].to_pylist(), table["dst"].to_pylist(), strict=True))


def on_spark(bench: Bench) -> None:
    bench.build("sparse100k")
    expected = _written()
    seconds = bench.build("sparse100k", gamma=0.5)[0]
    bench.at_most("sparse100k at gamma 0.5, edges that differ", len(expected ^ _written()), 0)
    bench.at_most("sparse100k at gamma 0.5, floors of er10m", seconds / bench.floor("er10m"), 40)


def tenfold(bench: Bench) -> None:
    rounds = []
    for vertices in (4000, 40_000):
        count, edges = _in_process(vertices, 2**13)
        differ = edges ^ _in_process(vertices, 2**30)[1]
        bench.at_most(f"{vertices:,} vertices at 8KB, edges that differ", len(differ), 0)
        rounds.append(count)
    bench.at_most("ten times the graph at 8KB, rounds", rounds[1] / rounds[0], 2)


def plot(_: Bench) -> None:
    figure, (by_n, by_gamma, by_k) = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")

    sizes = [10_000, 30_000, 100_000, 300_000]
    for gamma in (0.5, 0.7):
        by_n.plot(sizes, [_in_process(n, _cap(n, gamma), 8, 3)[0] for n in sizes], "o-", label=f"γ = {gamma}")
    by_n.set(xscale="log", xlabel="n", title="k = 8, t = 3")

    gammas = [1.0, 0.8, 0.65, 0.55, 0.48, 0.42]
    rounds = [_in_process(40_000, _cap(40_000, gamma), 8, 3)[0] for gamma in gammas]
    by_gamma.plot([1 / gamma for gamma in gammas], rounds, "o-")
    by_gamma.set(xlabel="1 / γ", title="n = 40,000, k = 8, t = 3")

    ks = [2, 4, 8, 16, 32, 64, 128]
    for label, t_of in (("t = 1", lambda _: 1), ("t = log k", default_t), ("t = k", lambda k: k)):
        by_k.plot(ks, [_in_process(40_000, _cap(40_000, 0.9), k, t_of(k))[0] for k in ks], "o-", label=label)
    by_k.set_xscale("log", base=2)
    by_k.set(xlabel="k", title="n = 40,000, γ = 0.9")

    for axis in (by_n, by_gamma, by_k):
        axis.set(ylabel="rounds", ylim=(0, None))
        axis.spines[["top", "right"]].set_visible(False)
    for axis in (by_n, by_k):
        axis.legend(frameon=False)
    figure.savefig(_PICTURE, dpi=90)


CASES = (on_spark, tenfold, plot)
