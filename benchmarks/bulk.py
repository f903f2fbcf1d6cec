"""Bulk queries beside pandana and igraph, whose answers check ours. No side's build is counted."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import spanhop_spark as sh
from benchmarks import peers, workloads
from benchmarks.harness import Bench, on_one_core, timed
from benchmarks.labels import faster
from benchmarks.searches import exact_distances
from spanhop_spark.cli import main

_ROADS = "shuffled-NY"
_OUTPUT = workloads.WORK / "bulk"


def _index(bench: Bench, name: str, **settings: Any) -> Path:
    """An exact one. The cases of a run share it."""
    folder = workloads.WORK / f"{name}.{os.getpid()}.index"
    if not folder.exists():
        sh.spanner(bench.read(name), stretch=1, **{"directed": False} | settings).save(folder)
    return folder


def _targets(folder: Path, count: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).choice(sh.open_index(folder).vertices, count, replace=False))


def _radius(bench: Bench, name: str, index: Path, network: Any) -> None:
    network.set(pd.Series(network.node_ids))
    theirs, counts = timed(lambda: network.aggregate(20_000, type="count", decay="flat"), runs=3)
    ours, found = timed(lambda: sh.centrality(index, within=20_000).to_arrow(), runs=3)
    np.testing.assert_array_equal(found["reached"], counts - 1)
    faster(bench, f"{name}, the count within 20,000 of every vertex, beside pandana", ours, theirs, 1.5, "s")


def _nearest(bench: Bench, name: str, index: Path, network: Any) -> None:
    """pandana needs a radius, and gets the least that is enough."""
    targets = _targets(index, 2000)
    ours, found = timed(lambda: sh.apsp(index, targets=targets, nearest=3).to_arrow(), runs=3)
    found = found.sort_by([("source", "ascending"), ("distance", "ascending")])["distance"].to_numpy()
    places, farthest = pd.Series(targets.astype(float)), found.max() + 1

    def ask() -> pd.DataFrame:
        network.set_pois("targets", farthest, 3, places, places)
        return network.nearest_pois(farthest, "targets", num_pois=3)

    theirs, distances = timed(ask, runs=3)
    np.testing.assert_allclose(found, distances.to_numpy().ravel(), rtol=1e-6)  # pandana has floats.
    faster(bench, f"{name}, the 3 nearest of 2,000 for every vertex, beside pandana", ours, theirs, 10, "s")


def _routes(bench: Bench, name: str, index: Path, network: Any) -> None:
    """Ours is the whole command, from a file of pairs to a file of routes."""
    count = 50_000
    sources, targets = np.random.default_rng(0).choice(sh.open_index(index).vertices, (2, count))
    pq.write_table(pa.table({"src": sources, "dst": targets}), pairs := workloads.WORK / "pairs.parquet")
    output = workloads.WORK / "routes.parquet"
    query = ["query", str(index), "--pairs", str(pairs), "--path", "--output", str(output), "--overwrite"]
    ours = timed(lambda: main(query), runs=3)[0]
    theirs = timed(lambda: network.shortest_paths(sources, targets), runs=3)[0]
    np.testing.assert_allclose(
        pq.read_table(output)["distance"], network.shortest_path_lengths(sources, targets)
    )
    faster(
        bench,
        f"{name}, each of a batch of routes, beside pandana",
        1e6 * ours / count,
        1e6 * theirs / count,
        2,
    )


def beside_pandana(bench: Bench) -> None:
    for name in filter(workloads.available, ("NY", _ROADS)):
        network = peers.street_network(name)
        for case in (_radius, _nearest, _routes):
            case(bench, name, _index(bench, name), network)


def harmonic(bench: Bench) -> None:
    if not workloads.available("git"):
        return
    index, graph = _index(bench, "git"), peers.in_igraph("git")
    with on_one_core():
        ours, found = timed(lambda: sh.centrality(index).to_arrow(), runs=3)
        theirs, expected = timed(lambda: graph.harmonic_centrality(normalized=False))
    np.testing.assert_allclose(found["harmonic"], expected)
    faster(bench, "git, harmonic centrality, beside igraph", ours, theirs, 20, "s")


def closeness(bench: Bench) -> None:
    """Spanhop works out every vertex, and igraph a sample."""
    if not workloads.available(_ROADS):
        return
    index, graph = _index(bench, _ROADS), peers.in_igraph(_ROADS)
    sample = _targets(index, 200)
    with on_one_core():
        sh.centrality(index, samples=32)
        ours, found = timed(lambda: sh.centrality(index).to_arrow())
        theirs, expected = timed(lambda: graph.closeness(sample.tolist(), weights="weight"))
    np.testing.assert_allclose(found["closeness"].take(sample), expected)
    each = 1000 * ours / len(found), 1000 * theirs / len(sample)
    faster(bench, f"NY, closeness in {ours:.0f} s, for each source beside igraph", *each, 50, "ms")


def samples(bench: Bench) -> None:
    index, floor = _index(bench, "social30m", labels=False), bench.floor("social30m")
    sh.centrality(_index(bench, "social1m"), samples=64, checkpoint_dir=workloads.WORK)
    seconds, result = timed(lambda: sh.centrality(index, samples=1000, checkpoint_dir=workloads.WORK))
    assert "on Spark" in result.manifest["ran"]
    found = result.to_arrow()["closeness"].to_numpy()
    checked = np.random.default_rng(1).choice(np.flatnonzero(found), 24)
    true = exact_distances("social30m", checked.tolist())
    reached, totals = (true < np.inf).sum(axis=1) - 1, true.sum(axis=1, where=true < np.inf)
    error = np.abs(found[checked] / (reached**2 / totals / (len(found) - 1)) - 1).mean()
    print(f"  social30m: it states {result.manifest['sampling_error']}")
    bench.at_most("social30m, closeness by 1,000 samples, the mean error in %", 100 * error, 2)
    bench.at_most(f"social30m, the same on Spark in {seconds:.1f} s, floors", seconds / floor, 3)


def nearest_on_spark(bench: Bench) -> None:
    """From a DataFrame of targets to a saved folder."""
    if not workloads.available("roads4m"):
        return
    seconds = {}
    for name, count in ((_ROADS, 2000), ("roads4m", 100_000)):
        index = _index(bench, name, **({} if name == _ROADS else {"labels": False}))
        targets = _targets(index, count)
        frame = bench.spark.createDataFrame(pa.table({"id": targets}))
        seconds[name] = timed(
            lambda index=index, frame=frame: sh.apsp(index, targets=frame, nearest=3).save(
                _OUTPUT, overwrite=True
            ),
            runs=3,
        )[0]
    found = pq.read_table(_OUTPUT / "distances").group_by("source").aggregate([("distance", "min")])
    np.testing.assert_array_equal(
        found.sort_by("source")["distance_min"], exact_distances("roads4m", targets, nearest=True)
    )
    small, large = seconds.values()
    bench.at_most(
        f"roads4m, the 3 nearest of 100,000 in {large:.1f} s, over NY's {small:.2f} s", large / small, 20
    )


def clean_up(_: Bench) -> None:
    for folder in (_OUTPUT, *workloads.WORK.glob(f"*.{os.getpid()}.index")):
        shutil.rmtree(folder, ignore_errors=True)


def sql(bench: Bench) -> None:
    """Ten million pairs through a function of SQL, beside ``with_distances``."""
    if not workloads.available(_ROADS):
        return
    index = _index(bench, _ROADS)
    ends = np.random.default_rng(0).choice(sh.open_index(index).vertices, (2, 10**7))
    pq.write_table(pa.table(list(ends), ["src", "dst"]), file := workloads.WORK / "pairs.parquet", 2**20)
    pairs = bench.spark.read.parquet(str(file))
    sh.register(bench.spark, index, "road")
    frames = pairs.selectExpr("*", "road(src, dst) distance"), sh.with_distances(pairs, index)
    turns = [
        [timed(lambda each=each: each.groupBy().sum("distance").first()[0]) for each in frames]
        for _ in range(4)
    ]
    (by_sql, by_call), sums = np.median(turns[1:], axis=0).T
    assert sums[0] == sums[1]
    bench.at_most(f"register ({by_sql:.1f} s) over with_distances ({by_call:.1f} s)", by_sql / by_call, 1.5)


CASES = (sql, beside_pandana, harmonic, closeness, samples, nearest_on_spark, clean_up)
