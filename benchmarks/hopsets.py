"""Hopsets and ``sssp``, from Parquet to a written folder, beside a plain DataFrame Bellman-Ford."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow.parquet as pq
from pyspark.sql import functions as F

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.harness import Bench, timed
from benchmarks.searches import exact_distances, one_source, search, warm

# Under these, the graph alone takes 8 machines or more. Its ids are its vertex numbers.
_CAPS = {"cal": "512KB", "grid300": "4MB"}
_HOPSET = workloads.WORK / "hopset"


def _hops(name: str, added: list[np.ndarray], sources: list[int]) -> int:
    """The most hops that any of the sources needs to have every distance within 10%."""
    vertices, *edges = workloads.cleaned(name)
    src, dst, weight = (np.concatenate(pair) for pair in zip(edges, added, strict=True)) if added else edges
    v, u, weight, most = np.append(src, dst), np.append(dst, src), np.tile(weight, 2), 0
    for source, exact in zip(sources, exact_distances(name, sources), strict=True):
        found, hops = np.where(np.arange(vertices) == source, 0, np.inf), 0
        while (found > 1.1 * exact).any():
            np.minimum.at(found, u, found[v] + weight)
            hops += 1
        most = max(most, hops)
    return most


def _plain_bellman_ford(bench: Bench, name: str, source: int) -> float:
    """The edges are cached, and only the frontier is joined to them, by broadcast."""
    spark = bench.spark.newSession()
    spark.conf.set("spark.sql.shuffle.partitions", "8")

    def work() -> int:
        edges = spark.read.parquet(str(workloads.parquet(name)))
        both = edges.union(edges.select("dst", "src", "weight")).repartition(8, "src").cache()
        state, rounds = spark.range(source, source + 1).select("id", F.lit(0.0).alias("distance")), 0
        frontier = state
        while not frontier.isEmpty():
            offers = both.join(F.broadcast(frontier), both.src == frontier.id, "inner").select(
                F.col("dst").alias("id"), (F.col("distance") + F.col("weight")).alias("distance")
            )
            rows = state.withColumn("old", F.col("distance")).unionByName(offers, allowMissingColumns=True)
            best = rows.groupBy("id").agg(F.min("distance").alias("distance"), F.min("old").alias("old"))
            # Planned afresh from the RDD, since the size estimates of iterated joins grow without bound.
            kept = best.localCheckpoint()._jdf.queryExecution().toRdd()
            best = type(best)(
                spark._jsparkSession.internalCreateDataFrame(kept, best._jdf.schema(), False), spark
            )
            frontier = best.where("old is null or distance < old").drop("old")
            state, rounds = best.drop("old"), rounds + 1
        state.write.mode("overwrite").parquet(str(workloads.WORK / "plain"))
        both.unpersist()
        return rounds

    seconds, rounds = timed(work)
    found = pq.read_table(workloads.WORK / "plain").sort_by("id")["distance"]
    np.testing.assert_allclose(found, exact_distances(name, [source])[0], rtol=1e-12)
    print(f"  {name}, plain Bellman-Ford: {seconds:.0f} s, {rounds} rounds", flush=True)
    return seconds


def _build(bench: Bench, name: str, cap: str, most: float = 4, **settings: Any) -> tuple[float, dict]:
    def work() -> dict:
        result = sh.hopset(bench.read(name), machine_memory=cap, directed=False, **settings)
        result.save(_HOPSET, overwrite=True)
        return result.manifest

    workloads.parquet(name)
    seconds, manifest = timed(work)
    machines = max(each["machines"] for each in manifest["rounds"] if "relax" in each["name"])
    print(
        f"  {name}: a hopset in {seconds:.0f} s, {len(manifest['rounds'])} rounds, {machines} machines",
        flush=True,
    )
    bench.at_most(f"{name}, added edges over n", manifest["edges"] / manifest["vertices"], most)
    return seconds, manifest


def _added() -> list[np.ndarray]:
    return [pq.read_table(_HOPSET / "edges")[column].to_numpy() for column in ("src", "dst", "weight")]


def roads(bench: Bench) -> None:
    warm(bench)
    for name in filter(workloads.available, _CAPS):
        cap, vertices = _CAPS[name], workloads.cleaned(name)[0]
        sources = np.random.default_rng(0).integers(vertices, size=8).tolist()
        building = _build(bench, name, cap)[0]
        print(f"  {name}: {_hops(name, [], sources)} hops without it")
        bench.at_most(f"{name}, hops for every distance within 10%", _hops(name, _added(), sources), 30)
        search(bench, name, sources[:1], machine_memory=cap)
        ours = search(bench, name, sources[:1], machine_memory=cap, hopset=_HOPSET).seconds
        theirs = _plain_bellman_ford(bench, name, sources[0])
        bench.at_least(f"{name}, times faster than plain Bellman-Ford", theirs / ours, 10)
        bench.at_least(f"{name}, the same with the construction", theirs / (ours + building), 1)


def _with_and_without(bench: Bench, name: str, cap: str, runs: int = 3) -> float:
    """The time of an exact search with the hopset, over the time without it."""
    plain = search(bench, name, one_source(name), runs, machine_memory=cap)
    return (
        search(bench, name, one_source(name), runs, machine_memory=cap, hopset=_HOPSET).seconds
        / plain.seconds
    )


def _bounds(bench: Bench, name: str, cap: str, rounds: int) -> None:
    """No target: how close a search is when it is cut short."""
    exact = exact_distances(name, one_source(name))[0]
    for hopset in (None, _HOPSET):
        result = sh.sssp(
            bench.read(name), one_source(name), hopset, rounds, machine_memory=cap, directed=False
        )
        found = result.distances.toArrow().sort_by("vertex")["distance"].to_numpy()
        share = np.mean(found <= 1.1 * exact)
        print(
            f"  {name}, {rounds} rounds {'with' if hopset else 'without'} a hopset: {share:.1%} are within "
            "10%"
        )


def shuffled_roads(bench: Bench) -> None:
    warm(bench)
    if workloads.available("cal"):
        in_order, shuffled = (_build(bench, name, "512KB")[0] for name in ("cal", "shuffled-cal"))
        bench.at_most("a hopset of cal, shuffled over in order", shuffled / in_order, 1.5)
        print(f"  shuffled-cal, with over without: {_with_and_without(bench, 'shuffled-cal', '512KB'):.2f}")
        _build(bench, "shuffled-NY", "4MB")
        bench.at_most(
            "shuffled-NY at 4MB, sssp with a hopset over without",
            _with_and_without(bench, "shuffled-NY", "4MB"),
            1,
        )
        _bounds(bench, "shuffled-NY", "4MB", rounds=8)


def long_chain(bench: Bench) -> None:
    """No target: here every route crosses most machines, whatever the layout."""
    warm(bench)
    sh.hopset(bench.read("chain"), directed=False).save(_HOPSET, overwrite=True)
    print(f"  chain, with over without: {_with_and_without(bench, 'chain', '128KB', runs=1):.2f}")


def other_hopsets(bench: Bench) -> None:
    """The default beside its refinement and beside mpvx. The targets are their expected sizes."""
    warm(bench)
    for name in filter(workloads.available, _CAPS):
        vertices = workloads.cleaned(name)[0]
        sources = np.random.default_rng(0).integers(vertices, size=8).tolist()
        for most, settings in (
            (4, {}),
            (4 + 3 * vertices ** (1 / 7), {"refine": 1}),
            (4, {"algorithm": "mpvx"}),
        ):
            manifest = _build(bench, name, "4MB", most, **settings)[1]
            hops = _hops(name, _added(), sources)
            print(
                f"  {manifest['parameters']}: {hops} hops for 10%, {manifest['proven_hops']} proven",
                flush=True,
            )


CASES = (roads, other_hopsets, shuffled_roads, long_chain)
