"""Queries on random pairs, beside NetworKit and SciPy on the full graph. One thread unless said."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.sparse import csgraph, csr_array

import spanhop_spark as sh
from benchmarks import peers, workloads
from benchmarks.harness import Bench, timed


def _index(bench: Bench, name: str) -> tuple[sh.Index, Path]:
    folder = workloads.WORK / f"{name}.index"
    sh.spanner(bench.read(name), directed=False).save(folder, overwrite=True)
    return sh.open_index(folder), folder


def _pairs(vertices: int, count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(vertices, size=(2, count))


def one_pair(bench: Bench) -> None:
    for name in ("er1m", "knn1m"):
        _one_pair(bench, name)


def _one_pair(bench: Bench, name: str) -> None:
    index, ask = _index(bench, name)[0], peers.dijkstra(name)
    pairs = _pairs(len(index.vertices), 1000)
    numbers, ids = pairs.T.tolist(), index.vertices[pairs].T.tolist()
    theirs, ours = (
        timed(lambda: [ask(u, v) for u, v in numbers])[0],
        timed(lambda: [index.distance(u, v) for u, v in ids], runs=5)[0],
    )
    print(f"  {name}: {ours * 1000:.1f} us a pair; NetworKit {theirs * 1000:.0f} us")
    bench.at_least(f"one pair on {name}, times faster than NetworKit", theirs / ours, 10)


def one_source(bench: Bench) -> None:
    index, (vertices, src, dst, weight) = _index(bench, "er1m")[0], workloads.cleaned("er1m")
    half = csr_array((weight, (src.astype(np.int32), dst.astype(np.int32))), (vertices, vertices))
    matrix, sources = half + half.T, _pairs(vertices, 50)[0]
    theirs = timed(lambda: [csgraph.dijkstra(matrix, indices=u) for u in sources], runs=7)[0]
    ours = timed(lambda: [index.from_source(u) for u in index.vertices[sources]], runs=7)[0]
    print(f"  er1m: {ours * 20:.2f} ms a source; SciPy {theirs * 20:.1f} ms")
    bench.at_least("from_source on er1m, times faster than SciPy", theirs / ours, 5)

    us, vs = index.vertices[_pairs(vertices, 100_000)]
    # In turns, so that a slow spell of the computer hits both alike.
    turns = [[timed(lambda n=n: index.distances(us, vs, threads=n))[0] for n in (1, 2)] for _ in range(9)]
    one, two = np.median(turns, axis=0)
    print(f"  a batch: {len(us) / one:,.0f} pairs a second on one core, {len(us) / two:,.0f} on two")
    bench.at_least("a batch on 2 cores, over one core's rate", one / two, 1.7)


def whole_process(bench: Bench) -> None:
    query = [Path(sys.executable).with_name("spanhop"), "query", _index(bench, "er10m")[1], "1", "2"]
    subprocess.check_output(query)
    seconds = timed(lambda: subprocess.check_output(query), runs=7)[0]
    print(f"  spanhop query: {seconds:.2f} s")
    bench.at_most("spanhop query on er10m, over Spark's start-up", seconds / bench.start_up, 0.1)


CASES = (one_pair, one_source, whole_process)
