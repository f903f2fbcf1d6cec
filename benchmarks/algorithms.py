"""Every algorithm beside NetworkX and greedy: one table and one plot, written to ``docs``."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pyarrow.parquet as pq

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.greedy import greedy
from benchmarks.harness import Bench, timed
from spanhop_spark.arrays import Records
from spanhop_spark.certify import Detours
from spanhop_spark.graph import digraph_of
from spanhop_spark.search import distance_rows
from spanhop_spark.spanners import SPANNER_ALGORITHMS

_DOCS = Path(__file__).parents[1] / "docs"
_IN_THE_TABLE = ("er1m", "knn1m", "MIT8")
_GRAPHS = ("er1m", "knn1m", "grid300", "si1032", "cal", "MIT8", "facebook", "HepPh", "Slashdot")
_K, _SOURCES = 4, 20
_BYTES_PER_EDGE = 16  # Of the cap, which makes for five machines or more.
_LEAST_CAP = 2**20
_INTRODUCTION = f"""# The algorithms side by side

This page compares [Spanhop's spanner algorithms](algorithms.md) with two that run on one computer: NetworkX's
spanner and the sequential greedy spanner. `make bench PARTS=algorithms:compare` writes the page.
[Benchmarks](benchmarks.md) describes the graphs and the hardware.

Spanhop's algorithms run with k = {_K} and the default ε, and the other two run with the stretch 2k - 1.
The cap, which is the memory limit for one Spark partition, is {_BYTES_PER_EDGE} bytes for each edge of the
graph, and at least 1MB. Algorithms that take no weights are left out for the weighted graphs.

- *Share* is the part of the graph's edges that the spanner keeps.
- *Proven*, *certified* and *mean* are stretches: factors by which distances grow. The first is what the
  algorithm guarantees, and the second is the exact worst case. The mean is taken over all pairs from
  {_SOURCES} random sources.
- *Rounds* are Spark stages.
- *Seconds* are from single runs. Spanhop is timed from the Parquet input to the written edges, without
  measuring the stretch. NetworkX and greedy are timed on a graph that is already in memory.

![Edges kept, stretch, rounds and time of each algorithm on each graph](comparison.png)

The table has two of the weighted graphs and an unweighted one.

| graph | algorithm | edges kept | share | proven | certified | mean | rounds | seconds |
|---|---|--:|--:|--:|--:|--:|--:|--:|
"""


@dataclass(frozen=True)
class Row:
    graph: str
    algorithm: str
    edges: int
    share: float
    proven: str
    worst: float
    mean: float
    rounds: float
    seconds: float

    def __str__(self) -> str:
        rounds = "" if math.isnan(self.rounds) else self.rounds
        return (
            f"| {self.graph} | {self.algorithm} | {self.edges:,} | {self.share:.1%} | {self.proven} "
            f"| {self.worst:.2f} | {self.mean:.3f} | {rounds} | {self.seconds:.1f} |\n"
        )


def _edges(src: np.ndarray, dst: np.ndarray, weight: np.ndarray) -> Records:
    return Records(src=src.astype(np.int32), dst=dst.astype(np.int32), weight=weight)


def _rows(bench: Bench, name: str) -> Iterator[Row]:
    vertices, src, dst, weight = workloads.cleaned(name)
    ids = np.unique(pq.read_table(workloads.parquet(name), columns=["src", "dst"]).columns)
    graph = _edges(src, dst, weight)
    sources = np.random.default_rng(0).choice(vertices, _SOURCES, replace=False)
    true = distance_rows(digraph_of(vertices, graph, is_directed=False).forward, sources)
    apart = (true > 0) & (true < np.inf)

    def row(algorithm: str, kept: Records, proven: str, rounds: float, seconds: float) -> Row:
        spanner = digraph_of(vertices, kept, is_directed=False)
        worst = Detours.of(spanner).worst(graph).stretch[0]
        mean = np.mean(distance_rows(spanner.forward, sources)[apart] / true[apart])
        return Row(
            name, algorithm, len(kept.src), len(kept.src) / len(src), proven, worst, mean, rounds, seconds
        )

    cap = max(_BYTES_PER_EDGE * len(src), _LEAST_CAP)
    for algorithm, entry in SPANNER_ALGORITHMS.items():
        if not entry.for_weights or weight.min() == weight.max():
            seconds, manifest = bench.build(name, algorithm=algorithm, k=_K, machine_memory=cap)
            ours = [column.to_numpy() for column in pq.read_table(workloads.WORK / "spanner").columns]
            kept = _edges(*np.searchsorted(ids, ours[:2]), ours[2])
            stretch = manifest["stretch"]
            proven = f"{stretch['proven']:.3g}" + (
                f" + {stretch['additive']:,.0f}" if stretch["additive"] else ""
            )
            yield row(algorithm, kept, proven, len(manifest["rounds"]), seconds)

    peer = nx.Graph()
    peer.add_weighted_edges_from(zip(src.tolist(), dst.tolist(), weight.tolist(), strict=True))
    seconds, theirs = timed(lambda: nx.spanner(peer, 2 * _K - 1, weight="weight", seed=0))
    kept = _edges(*np.array(list(theirs.edges(data="weight"))).T)
    yield row("NetworkX", kept, str(2 * _K - 1), math.nan, seconds)
    seconds, kept = greedy(name, 2 * _K - 1)
    yield row("greedy", kept, str(2 * _K - 1), math.nan, seconds)


def _plot(rows: list[Row]) -> None:
    graphs, names = (
        list(dict.fromkeys(row.graph for row in rows)),
        [*SPANNER_ALGORITHMS, "NetworkX", "greedy"],
    )
    titles = {"share": "share of edges kept", "worst": "certified stretch", "mean": "mean stretch"}
    titles |= {"rounds": "rounds", "seconds": "seconds"}
    figure, axes = plt.subplots(
        len(graphs),
        len(titles),
        figsize=(11, 1.6 * len(graphs)),
        sharey=True,
        squeeze=False,
        layout="constrained",
    )
    for graph, line in zip(graphs, axes, strict=True):
        own = [row for row in rows if row.graph == graph]
        colours = ["#3b7dd8" if row.algorithm in SPANNER_ALGORITHMS else "#999" for row in own]
        for (field, title), axis in zip(titles.items(), line, strict=True):
            axis.barh(
                [names.index(row.algorithm) for row in own],
                [getattr(row, field) for row in own],
                color=colours,
            )
            axis.set_title(f"{graph}: {title}", fontsize=9, loc="left")
            axis.set_yticks(range(len(names)), names)
            axis.set_ylim(len(names) - 0.5, -0.5)
            axis.set_xlim(left=1 if field in ("worst", "mean") else 0)
            axis.tick_params(labelsize=7)
            axis.spines[["top", "right"]].set_visible(False)
    figure.savefig(_DOCS / "comparison.png", dpi=90)


def _warm(bench: Bench) -> None:
    edges = bench.spark.range(40_000).selectExpr(
        "int(id % 2000) src", "int(id * id % 1999) dst", "id % 7 weight"
    )
    for name, entry in SPANNER_ALGORITHMS.items():
        settings = {"algorithm": name, "unweighted": bool(entry.for_weights), "machine_memory": "1MB"}
        sh.spanner(edges, 3, certify=False, directed=False, **settings)


def shifts(bench: Bench) -> None:
    settings = {"algorithm": "elkin-neiman", "k": 4, "unweighted": True}
    bench.build("er1m", machine_memory="8MB", **settings)
    seconds = bench.build("er10m", runs=3, machine_memory="32MB", **settings)[0]
    bench.at_most("unweighted er10m, elkin-neiman, k = 4, floors", seconds / bench.floor("er10m"), 3)


def compare(bench: Bench) -> None:
    _warm(bench)
    rows = [row for name in filter(workloads.available, _GRAPHS) for row in _rows(bench, name)]
    (_DOCS / "comparison.md").write_text(
        _INTRODUCTION + "".join(str(row) for row in rows if row.graph in _IN_THE_TABLE)
    )
    _plot(rows)


CASES = (shifts, compare)
