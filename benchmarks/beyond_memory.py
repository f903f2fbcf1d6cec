"""Whole indexes of graphs that the coordinator cannot hold: their memory, disk, size, time and queries."""

from __future__ import annotations

import gc
import mmap
import os
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.harness import Bench, timed
from benchmarks.social import SOCIAL
from benchmarks.watched import MB, anonymous, build_alone, folder_of, run_alone

_SMALL = {"machine_memory": "32MB", "coordinator_memory": "128MB"}
_LARGE = {"coordinator_memory": "1600MB", "spark.driver.memory": "1200m"}


def _check_distances(bench: Bench, name: str, kind: str) -> None:
    """From 8 random sources to 500 random targets, against a search that uses nothing of Spanhop."""
    index = sh.open_index(folder_of(name, kind))
    sources, targets = (np.random.default_rng(size).choice(index.vertices, size) for size in (8, 500))
    true, found = SOCIAL[name].hops(sources, targets, kind == "directed"), index.matrix(sources, targets)
    is_wrong = (found < true) | (found > true * index.manifest["stretch"]["certified"])
    apart = (true > 0) & (true < np.inf)
    print(f"  mean stretch {np.mean(found[apart] / true[apart]):.3f}")
    bench.at_most(f"{name}, {kind}, answers beyond the certificate", int(is_wrong.sum()), 0)


def social30m(bench: Bench) -> None:
    for kind, (size, floors) in {"exact": (1.25, 3), "directed": (1.25, 3), "default": (0.6, 6)}.items():
        build, case = build_alone("social30m", kind, _SMALL, with_floor=True), f"social30m, {kind}"
        plain = 8 * (build.manifest["vertices"] + build.manifest["input_edges"])
        for role in ("driver", "worker"):
            bench.at_most(f"{case}, MB in the {role}", build.peaks[role] / MB, 600)
        bench.at_most(f"{case}, arrays over the plain size", build.manifest["arrays"]["bytes"] / plain, size)
        bench.at_most(f"{case}, floors", build.seconds / build.floor, floors)
        _check_distances(bench, "social30m", kind)


def ten_times(bench: Bench) -> None:
    for kind in ("exact", "default"):
        small, large = (build_alone(name, kind, _SMALL) for name in ("social30m", "social30m-x10"))
        for role in ("driver", "worker"):
            bench.at_most(
                f"ten times the edges, {kind}, the {role}", large.peaks[role] / small.peaks[role], 1.2
            )
        bench.at_most(f"ten times the edges, {kind}, time", large.seconds / small.seconds, 12)
        shutil.rmtree(folder_of("social30m-x10", kind))


def _query_here(folder: str, tiny: str) -> tuple[float, float, float]:
    """A pair's mean pages and seconds from a cold disk, and the bytes of memory that queries then take."""

    def bytes_read() -> int:
        return psutil.Process().io_counters().read_bytes

    def ask(index: sh.Index, pairs: np.ndarray) -> None:
        for u, v in pairs.tolist():
            index.distance(u, v)
            index.path(u, v)
        index.distances(*pairs.T, threads=1)

    pairs = np.random.default_rng(0).choice(sh.open_index(folder).vertices, (20_000, 2))
    ask(index := sh.open_index(tiny), index.vertices[:200].reshape(-1, 2))
    pages, seconds = [], []
    for u, v in pairs[:200].tolist():
        del index
        gc.collect()  # A page that is mapped cannot be dropped.
        with open(Path(folder, "arrays.bin"), "rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        before, index = bytes_read(), sh.open_index(folder)
        seconds.append(timed(partial(index.distance, u, v))[0])
        pages.append((bytes_read() - before) / mmap.PAGESIZE)
    del index
    gc.collect()
    idle = anonymous(psutil.Process())
    index = sh.open_index(folder)  # It must live until the memory has been read.
    ask(index, pairs)
    return float(np.mean(pages)), float(np.mean(seconds)), anonymous(psutil.Process()) - idle


def queries_from_disk(bench: Bench, name: str, most_pages: float = 200) -> None:
    sh.spanner(workloads.parquet("social1m"), stretch=1, labels=False, directed=False).save(
        tiny := folder_of("social1m", "exact"), True
    )
    pages, seconds, memory = run_alone(_query_here, str(folder_of(name, "exact")), str(tiny))[0]
    print(f"  a pair from a cold disk: {seconds * 1000:.1f} ms")
    assert pages > 0, "this file system counts no reads"
    bench.at_most(f"{name}, pages that a pair reads from a cold disk", pages, most_pages)
    bench.at_most(f"{name}, a querying thread's bytes for each vertex", memory / SOCIAL[name].vertices, 8)


def queries(bench: Bench) -> None:
    from benchmarks import labels, peers  # A process that is measured must not load the peers.

    if not folder_of("social30m", "exact").exists():
        build_alone("social30m", "exact", _SMALL)
    queries_from_disk(bench, "social30m")
    index = sh.open_index(folder_of("social30m", "exact"))
    theirs, ours = (
        labels.time_peer(index, peers.breadth_first("social30m"), 2000),
        labels.time_singly(index, 2000),
    )
    bench.at_least(
        f"a pair ({ours:.3g} against {theirs:.3g} us), times faster than NetworKit", theirs / ours, 2
    )


def _largest(bench: Bench, name: str, kind: str, cap: str) -> None:
    build = build_alone(name, kind, _LARGE | {"machine_memory": cap}, is_generated=True)
    case = f"{name}, {kind}"
    bench.at_most(f"{case}, GB in all processes", build.peaks["all"] / 2**30, 5)
    bench.at_most(f"{case}, bytes of disk for an edge", build.peaks["disk"] / SOCIAL[name].rows, 50)
    if kind == "exact":
        queries_from_disk(bench, name)
    _check_distances(bench, name, kind)
    shutil.rmtree(folder_of(name, kind))


def social1b_exact(bench: Bench) -> None:
    _largest(bench, "social1b", "exact", cap="64MB")


def social1b_default(bench: Bench) -> None:
    _largest(bench, "social1b", "default", cap="128MB")


CASES = (social30m, queries, ten_times, social1b_exact, social1b_default)
