"""Certification and the greedy choice: their time, and the size and the mean stretch of what they give."""

import numpy as np
import pyarrow.parquet as pq
from scipy.sparse import csgraph, csr_array

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.greedy import greedy
from benchmarks.harness import Bench
from benchmarks.searches import exact_distances

# The most edges and the greatest mean stretch to allow.
_DEFAULT_TARGETS = {"ddi": (16_506, 1.5), "Slashdot": (217_844, 1.22), "cnr": (850_466, 1.06)}
_STRETCH_3_TARGETS = {"ddi": (10_000, 1.5), "MIT8": (27_000, 1.35), "Slashdot": (225_000, 1.15)}


def _mean_stretch(name: str) -> float:
    """Of the spanner that was last written, by SciPy, from 100 random sources."""
    vertices = workloads.cleaned(name)[0]
    ids = np.unique(pq.read_table(workloads.parquet(name), columns=["src", "dst"]).to_pandas())
    src, dst, weight = (column.to_numpy() for column in pq.read_table(workloads.WORK / "spanner").columns)
    ends = tuple(np.searchsorted(ids, end).astype(np.int32) for end in (src, dst))
    sources = np.random.default_rng(0).choice(vertices, 100, replace=False).tolist()
    found = csgraph.dijkstra(csr_array((weight, ends), (vertices, vertices)), directed=False, indices=sources)
    true = exact_distances(name, sources)
    apart = (true > 0) & (true < np.inf)
    return float(np.mean(found[apart] / true[apart]))


def _warm(bench: Bench) -> None:
    for weight in ("1", "id % 7", "sqrt(id + 1)"):
        edges = bench.spark.range(90_000).selectExpr("id % 3000 src", "id * id % 307 dst", f"{weight} weight")
        sh.spanner(edges, directed=False)
        sh.spanner(edges, stretch=3, directed=False)


def certification(bench: Bench) -> None:
    bench.build("er1m", certify=True)
    plain, (certified, manifest) = bench.build("er10m", runs=2)[0], bench.build("er10m", runs=2, certify=True)
    print(
        f"  certified stretch {manifest['stretch']['certified']:.3f}, proven {manifest['stretch']['proven']}"
    )
    bench.at_most("er10m, certified over uncertified time", certified / plain, 2)


def real_graphs(bench: Bench) -> None:
    _warm(bench)
    for settings, targets in (({}, _DEFAULT_TARGETS), ({"stretch": 3}, _STRETCH_3_TARGETS)):
        for name in filter(workloads.available, targets):
            manifest, (edges, mean) = bench.build(name, certify=True, **settings)[1], targets[name]
            print(f"  {manifest['stretch']['typical']}")
            bench.at_most(f"{name} {settings}, edges", manifest["edges"], edges)
            bench.at_most(f"{name} {settings}, mean stretch", _mean_stretch(name), mean)


def beside_greedy(bench: Bench) -> None:
    _warm(bench)
    for name in filter(workloads.available, ("er1m", "knn1m", "si1032")):
        ours, manifest = bench.build(name, runs=3, certify=True, stretch=3)
        theirs, spanner = greedy(name, 3)
        print(f"  greedy: {theirs:.2f} s, {len(spanner.src):,} kept")
        bench.at_most(f"{name} at stretch 3, edges over greedy's", manifest["edges"] / len(spanner.src), 1.1)
        if name == "er1m":
            bench.at_least("er1m at stretch 3, times faster than greedy", theirs / ours, 2)


def large_greedy(bench: Bench) -> None:
    _warm(bench)
    seconds, manifest = bench.build("er10m", certify=True, stretch=3)
    bench.at_most("er10m at stretch 3, floors", seconds / bench.floor("er10m"), 3)
    bench.at_most("er10m at stretch 3, edges", manifest["edges"], 800_000)


def named_sizes(bench: Bench) -> None:
    _warm(bench)
    for name, cases in (
        ("cnr", [({"stretch": 1}, 1.5), ({"stretch": 3}, 2)]),
        ("ddi", [({"max_edges": 15_000}, 4)]),
    ):
        if workloads.available(name):
            default = bench.build(name, runs=2, certify=True)[0]
            for settings, target in cases:
                seconds = bench.build(name, runs=2, certify=True, **settings)[0]
                bench.at_most(f"{name} {settings}, over the default build's time", seconds / default, target)
    if workloads.available("MIT8"):
        bench.build("MIT8", certify=True, max_edges=40_000)
        print(f"  mean stretch {_mean_stretch('MIT8'):.3f}")


def growth(bench: Bench) -> None:
    """Graphs on which searches could cover everything for each edge. The second has ten times the edges."""
    _warm(bench)
    for names, settings in (
        (("complete300", "complete950"), {"stretch": 1}),
        (("sparse8000", "sparse80000"), {"stretch": 256}),
        (("zeros300", "zeros950"), {}),
    ):
        # A first build may compile loops, which would slow the smaller graph and so flatter the ratio.
        bench.build(names[0], certify=True, **settings)
        small, large = (bench.build(name, certify=True, **settings)[0] for name in names)
        bench.at_most(f"{names[1]} {settings}, over the time of {names[0]}", large / small, 35)


def landmarks(bench: Bench) -> None:
    """No target: the mean stretch from 20 random sources, without landmarks and with 16."""
    for name in filter(workloads.available, ("MIT8", "Slashdot")):
        vertices, src, dst, weight = workloads.cleaned(name)
        sources = np.random.default_rng(0).choice(vertices, 20, replace=False)
        matrix = csr_array((weight, (src.astype(np.int32), dst.astype(np.int32))), (vertices, vertices))
        true = csgraph.dijkstra(matrix, directed=False, indices=sources)
        apart = (true > 0) & (true < np.inf)
        for count in (0, 16):
            sh.spanner(bench.read(name), landmarks=count, directed=False).save(
                workloads.WORK / "index", overwrite=True
            )
            index = sh.open_index(workloads.WORK / "index")
            found = index.matrix(index.vertices[sources])
            print(f"  {name}, {count} landmarks: mean stretch {np.mean(found[apart] / true[apart]):.3f}")


CASES = (certification, real_graphs, beside_greedy, large_greedy, named_sizes, growth, landmarks)
