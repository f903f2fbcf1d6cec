"""Hopsets and ``sssp``, from Parquet to a written folder, beside a plain DataFrame Bellman-Ford."""

from __future__ import annotations

import numpy as np
import pyarrow.parquet as pq
from pyspark.sql import functions as F
from scipy.sparse import csgraph, csr_array

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.harness import Bench, timed

# Under these, the graph alone takes 8 machines or more. Its ids are its vertex numbers.
_CAPS = {"cal": "512KB", "grid300": "4MB"}
_HOPSET, _OUTPUT = workloads.WORK / "hopset", workloads.WORK / "distances"


def _exact(name: str, sources: list[int]) -> np.ndarray:
    vertices, src, dst, weight = workloads.cleaned(name)
    matrix = csr_array((weight, (src.astype(np.int32), dst.astype(np.int32))), (vertices, vertices))
    return csgraph.dijkstra(matrix, directed=False, indices=sources)


def _hops(name: str, added: list[np.ndarray], sources: list[int]) -> int:
    """The most hops that any of the sources needs to have every distance within 10%."""
    vertices, *edges = workloads.cleaned(name)
    src, dst, weight = (np.concatenate(pair) for pair in zip(edges, added, strict=True)) if added else edges
    v, u, weight, most = np.append(src, dst), np.append(dst, src), np.tile(weight, 2), 0
    for source, exact in zip(sources, _exact(name, sources), strict=True):
        found, hops = np.where(np.arange(vertices) == source, 0, np.inf), 0
        while (found > 1.1 * exact).any():
            np.minimum.at(found, u, found[v] + weight)
            hops += 1
        most = max(most, hops)
    return most


def _sssp(bench: Bench, name: str, sources: list[int], runs: int = 1, **settings: object) -> float:
    def work() -> dict:
        result = sh.sssp(bench.read(name), sources, **settings)
        result.save(_OUTPUT, overwrite=True)
        return result.manifest

    seconds, manifest = timed(work, runs)
    found = pq.read_table(_OUTPUT / "distances").sort_by([("source", "ascending"), ("vertex", "ascending")])
    np.testing.assert_allclose(found["distance"], _exact(name, sorted(sources)).ravel(), rtol=1e-12)
    machines = max(done["machines"] for done in manifest["rounds"] if "relax" in done["name"])
    helped = "with" if settings.get("hopset") else "without"
    print(
        f"  {name}, {helped} a hopset: {seconds:.1f} s, {manifest['iterations']} rounds, {machines} machines"
    )
    bench.at_least(f"{name}, machines", machines, 8)
    return seconds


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
    np.testing.assert_allclose(found, _exact(name, [source])[0], rtol=1e-12)
    print(f"  {name}, plain Bellman-Ford: {seconds:.0f} s, {rounds} rounds", flush=True)
    return seconds


def _warm(bench: Bench) -> None:
    chain = bench.spark.range(3000).selectExpr("id src", "id + 1 dst")
    for hopset in (None, sh.hopset(chain, machine_memory="256KB")):
        sh.sssp(chain, [0], hopset, machine_memory="256KB").distances.count()


def roads(bench: Bench) -> None:
    _warm(bench)
    for name in filter(workloads.available, _CAPS):
        cap, vertices = _CAPS[name], workloads.cleaned(name)[0]
        sources = np.random.default_rng(0).integers(vertices, size=8).tolist()

        def build(name: str = name, cap: str = cap) -> dict:
            result = sh.hopset(bench.read(name), machine_memory=cap)
            result.save(_HOPSET, overwrite=True)
            return result.manifest

        building, manifest = timed(build)
        print(f"  {name}: a hopset in {building:.0f} s, {len(manifest['rounds'])} rounds", flush=True)
        added = [pq.read_table(_HOPSET / "edges")[column].to_numpy() for column in ("src", "dst", "weight")]
        bench.at_most(f"{name}, added edges over n", manifest["edges"] / vertices, 4)
        print(f"  {name}: {_hops(name, [], sources)} hops without it")
        bench.at_most(f"{name}, hops for every distance within 10%", _hops(name, added, sources), 30)
        _sssp(bench, name, sources[:1], machine_memory=cap)
        ours = _sssp(bench, name, sources[:1], machine_memory=cap, hopset=_HOPSET)
        theirs = _plain_bellman_ford(bench, name, sources[0])
        bench.at_least(f"{name}, times faster than plain Bellman-Ford", theirs / ours, 10)
        bench.at_least(f"{name}, the same with the construction", theirs / (ours + building), 1)


def many_sources(bench: Bench) -> None:
    _warm(bench)
    sources = np.random.default_rng(0).choice(20_000, 16, replace=False).tolist()
    seconds = _sssp(bench, "er1m", sources, runs=3, machine_memory="20MB")
    bench.at_most("er1m, 16 sources, floors", seconds / bench.floor("er1m"), 8)


CASES = (many_sources, roads)
