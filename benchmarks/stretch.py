"""Certification, and repair to a stretch of 3."""

import numpy as np
from scipy.sparse import csgraph, csr_array

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.greedy import greedy
from benchmarks.harness import Bench

# The size of a contraction spanner with t = 1 to which the needed edges are added, and none taken away.
_PLAIN_REPAIR = {"er1m": 81_322, "knn1m": 58_420, "si1032": 4_964, "MIT8": 45_698}


def certification(bench: Bench) -> None:
    bench.build("er1m", certify=True)
    plain, (certified, manifest) = bench.build("er10m", runs=2)[0], bench.build("er10m", runs=2, certify=True)
    print(
        f"  certified stretch {manifest['stretch']['certified']:.3f}, proven {manifest['stretch']['proven']}"
    )
    bench.at_most("er10m, certified over uncertified time", certified / plain, 2)


def repair(bench: Bench) -> None:
    bench.build("er1m", certify=True, stretch=3)
    for name, plain in _PLAIN_REPAIR.items():
        if workloads.available(name):
            ours, manifest = bench.build(name, runs=3, certify=True, stretch=3)
            theirs, spanner = greedy(name, 3)
            print(
                f"  greedy: {theirs:.2f} s, {len(spanner.src):,} kept; "
                f"ours is {manifest['edges'] / len(spanner.src):.3f} of that"
            )
            bench.at_most(f"{name} at stretch 3, edges over a plain repair's", manifest["edges"] / plain, 1.1)
            if name == "er1m":
                bench.at_least("er1m at stretch 3, times faster than greedy", theirs / ours, 2)


def landmarks(bench: Bench) -> None:
    """No target: the mean stretch from 20 random sources, without landmarks and with 16."""
    for name in filter(workloads.available, ("MIT8", "Slashdot")):
        vertices, src, dst, weight = workloads.cleaned(name)
        sources = np.random.default_rng(0).choice(vertices, 20, replace=False)
        matrix = csr_array((weight, (src.astype(np.int32), dst.astype(np.int32))), (vertices, vertices))
        true = csgraph.dijkstra(matrix, directed=False, indices=sources)
        apart = (true > 0) & (true < np.inf)
        for count in (0, 16):
            sh.spanner(bench.read(name), landmarks=count).save(workloads.WORK / "index", overwrite=True)
            index = sh.open_index(workloads.WORK / "index")
            found = index.matrix(index.vertices[sources])
            print(f"  {name}, {count} landmarks: mean stretch {np.mean(found[apart] / true[apart]):.3f}")


CASES = (certification, repair, landmarks)
