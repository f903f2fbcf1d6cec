"""Whole builds from CSV and with names for ids, beside the same graph in Parquet with integer ids."""

from __future__ import annotations

from pathlib import Path

from benchmarks import workloads
from benchmarks.harness import Bench, timed
from spanhop_spark.build import build_spanner
from spanhop_spark.engine import engine_for
from spanhop_spark.read import open_graph, read_graph
from spanhop_spark.settings import Choice, Memory, ReadOptions, SpannerSettings


def _build(bench: Bench, path: Path, cap: str | None) -> tuple[float, float]:
    """The time, and the heaviest machine over the cap."""

    def work() -> dict:
        engine = engine_for(bench.spark)
        graph_input = read_graph(
            engine, open_graph(engine, str(path), ReadOptions(choice=Choice(directed=False)))
        )
        result = build_spanner(graph_input, SpannerSettings(certify=False), Memory(cap))
        result.edges.write.mode("overwrite").parquet(str(workloads.WORK / "spanner"))
        return result.manifest

    seconds, manifest = timed(work)
    print(
        f"  {path.name} at {cap or 'the default cap'}: {seconds:.1f} s, {manifest['edges']:,} kept",
        flush=True,
    )
    return seconds, max(done["max_machine_bytes"] for done in manifest["rounds"]) / manifest[
        "machine_memory_bytes"
    ]


def _variants(bench: Bench, name: str) -> tuple[Path, Path]:
    csv, named = workloads.WORK / f"{name}.csv", workloads.WORK / f"{name}.named"
    bench.read(name).write.mode("ignore").csv(str(csv), header=True)
    names = bench.read(name).selectExpr("concat('user-', src) src", "concat('user-', dst) dst", "weight")
    names.write.mode("ignore").parquet(str(named))
    return csv, named


def spellings(bench: Bench) -> None:
    for path in _variants(bench, "er1m"):  # Compiles and warms.
        _build(bench, path, "8MB")
    csv, named = _variants(bench, "er10m")
    for cap in ("32MB", None):
        where, plain = cap or "the default cap", _build(bench, workloads.parquet("er10m"), cap)[0]
        bench.at_most(f"er10m at {where}, CSV over Parquet", _build(bench, csv, cap)[0] / plain, 2)
        seconds, load = _build(bench, named, cap)
        bench.at_most(f"er10m at {where}, names over integers", seconds / plain, 2)
        bench.at_most(f"er10m at {where} with names, the heaviest machine over the cap", load, 1)


CASES = (spellings,)
