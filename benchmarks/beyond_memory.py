"""Whole indexes of graphs that the coordinator cannot hold: their memory, disk, size, time and queries.

Each build runs in a process of its own, whose anonymous memory is watched from outside. Linux only.
"""

from __future__ import annotations

import contextlib
import gc
import json
import logging
import mmap
import os
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.harness import Bench, timed
from benchmarks.social import SOCIAL
from spanhop_spark.engine import spark_session

_MB = 2**20
_KINDS = {"exact": {"stretch": 1}, "default": {}, "directed": {"directed": True}}
_SMALL = {"machine_memory": "32MB", "coordinator_memory": "128MB"}
_LARGE = {"coordinator_memory": "1600MB", "spark.driver.memory": "1200m"}
_LOOK_EVERY = 0.1  # Seconds.


@dataclass(frozen=True)
class _Build:
    seconds: float
    floor: float | None
    peaks: Counter[str]  # In bytes: of the driver, a worker, all processes together, and the disk.
    manifest: dict[str, Any]


def _folder(name: str, kind: str) -> Path:
    return workloads.WORK / f"{name}.{kind}"


def _anonymous(process: psutil.Process) -> int:
    return int(re.findall(r"RssAnon:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0]) * 1024


def _run_alone(task: str, *arguments: Any) -> tuple[Any, Counter[str]]:
    """What a function of this module returns in another process, and that run's peaks."""
    command = [sys.executable, "-m", "benchmarks.beyond_memory", task, json.dumps(arguments)]
    peaks, used = Counter[str](), shutil.disk_usage(workloads.WORK).used
    with psutil.Popen(command, stdout=subprocess.PIPE) as driver:
        while driver.poll() is None:
            now = Counter(disk=shutil.disk_usage(workloads.WORK).used - used)
            for process in [driver, *driver.children(recursive=True)]:
                with contextlib.suppress(psutil.Error, OSError, IndexError):  # It has just ended.
                    role = "driver" if process is driver else "JVM" if process.name() == "java" else "worker"
                    now["all"] += (memory := _anonymous(process))
                    now[role] = max(now[role], memory)
            peaks |= now
            time.sleep(_LOOK_EVERY)
        assert driver.returncode == 0
        return json.loads(driver.stdout.read().splitlines()[-1]), peaks


def _build_here(
    name: str, kind: str, limits: dict[str, str], is_generated: bool, with_floor: bool
) -> tuple[float, float | None]:
    """The seconds from the input to the saved folder, and the floor."""
    settings = {key: limits.pop(key) for key in list(limits) if key.startswith("spark.")}
    with spark_session("local[*]", settings) as spark:
        bench, arguments = Bench(spark, start_up=0), {"machine_memory": "4MB", "coordinator_memory": "8MB"}
        for _ in range(2):  # Compile the kernels, and warm the JVM and the workers.
            sh.spanner(bench.read("social1m"), **arguments, **_KINDS[kind]).save(_folder(name, kind), True)
        floor = bench.floor(name) if with_floor else None
        spark.sparkContext._jvm.System.gc()  # Spark then removes the floor's shuffle files.
        if is_generated:  # Such a build is long, so it shows its rounds.
            logging.basicConfig(format="%(asctime)s %(message)s")
            logging.getLogger("spanhop").setLevel(logging.INFO)
        edges = SOCIAL[name].frame(spark) if is_generated else bench.read(name)
        return timed(lambda: sh.spanner(edges, **limits, **_KINDS[kind]).save(_folder(name, kind), True))[
            0
        ], floor


def _build(
    name: str, kind: str, limits: dict[str, str], is_generated: bool = False, with_floor: bool = False
) -> _Build:
    for each in ["social1m"] if is_generated else ["social1m", name]:
        workloads.parquet(each)
    (seconds, floor), peaks = _run_alone("_build_here", name, kind, limits, is_generated, with_floor)
    manifest = sh.open_index(_folder(name, kind)).manifest
    assert manifest["stretch"]["certified"]
    assert peaks["worker"] > peaks["driver"] / 10, "the workers were not watched"
    print(
        f"  {name}, {kind}: {seconds:.1f} s, floor {floor}; {manifest['vertices']:,} vertices, "
        f"{manifest['edges']:,} of {manifest['input_edges']:,} edges; {manifest['stretch']}; "
        f"arrays {manifest['arrays']['bytes'] / _MB:.0f}MB; "
        f"peaks in MB: { {role: peak // _MB for role, peak in peaks.items()} }",
        flush=True,
    )
    return _Build(seconds, floor, peaks, manifest)


def _check_distances(bench: Bench, name: str, kind: str) -> None:
    """From 8 random sources to 500 random targets, against a search that uses nothing of Spanhop."""
    index = sh.open_index(_folder(name, kind))
    sources, targets = (np.random.default_rng(size).choice(index.vertices, size) for size in (8, 500))
    true, found = SOCIAL[name].hops(sources, targets, kind == "directed"), index.matrix(sources, targets)
    is_wrong = (found < true) | (found > true * index.manifest["stretch"]["certified"])
    apart = (true > 0) & (true < np.inf)
    print(f"  mean stretch {np.mean(found[apart] / true[apart]):.3f}")
    bench.at_most(f"{name}, {kind}, answers beyond the certificate", int(is_wrong.sum()), 0)


def social30m(bench: Bench) -> None:
    for kind, (size, floors) in {"exact": (1.25, 3), "directed": (1.25, 3), "default": (0.6, 6)}.items():
        build, case = _build("social30m", kind, _SMALL, with_floor=True), f"social30m, {kind}"
        plain = 8 * (build.manifest["vertices"] + build.manifest["input_edges"])
        for role in ("driver", "worker"):
            bench.at_most(f"{case}, MB in the {role}", build.peaks[role] / _MB, 600)
        bench.at_most(f"{case}, arrays over the plain size", build.manifest["arrays"]["bytes"] / plain, size)
        bench.at_most(f"{case}, floors", build.seconds / build.floor, floors)
        _check_distances(bench, "social30m", kind)


def ten_times(bench: Bench) -> None:
    for kind in ("exact", "default"):
        small, large = (_build(name, kind, _SMALL) for name in ("social30m", "social30m-x10"))
        for role in ("driver", "worker"):
            bench.at_most(
                f"ten times the edges, {kind}, the {role}", large.peaks[role] / small.peaks[role], 1.2
            )
        bench.at_most(f"ten times the edges, {kind}, time", large.seconds / small.seconds, 12)
        shutil.rmtree(_folder("social30m-x10", kind))


def _query_here(folder: str, tiny: str) -> tuple[float, float]:
    """The mean pages that a pair reads from a cold disk, and the bytes of memory that queries then take."""

    def bytes_read() -> int:
        return psutil.Process().io_counters().read_bytes

    def ask(index: sh.Index, pairs: np.ndarray) -> None:
        for u, v in pairs.tolist():
            index.distance(u, v)
            index.path(u, v)
        index.distances(*pairs.T, threads=1)

    pairs = np.random.default_rng(0).choice(sh.open_index(folder).vertices, (20_000, 2))
    ask(index := sh.open_index(tiny), index.vertices[:200].reshape(-1, 2))
    pages = []
    for u, v in pairs[:200].tolist():
        del index
        gc.collect()  # A page that is mapped cannot be dropped.
        with open(Path(folder, "arrays.bin"), "rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        before, index = bytes_read(), sh.open_index(folder)
        index.distance(u, v)
        pages.append((bytes_read() - before) / mmap.PAGESIZE)
    del index
    gc.collect()
    idle = _anonymous(psutil.Process())
    index = sh.open_index(folder)  # It must live until the memory has been read.
    ask(index, pairs)
    return float(np.mean(pages)), _anonymous(psutil.Process()) - idle


def _queries_from_disk(bench: Bench, name: str) -> None:
    sh.spanner(workloads.parquet("social1m"), stretch=1, labels=False).save(
        tiny := _folder("social1m", "exact"), True
    )
    pages, memory = _run_alone("_query_here", str(_folder(name, "exact")), str(tiny))[0]
    assert pages > 0, "this file system counts no reads"
    bench.at_most(f"{name}, pages that a pair reads from a cold disk", pages, 200)
    bench.at_most(f"{name}, a querying thread's bytes for each vertex", memory / SOCIAL[name].vertices, 8)


def queries(bench: Bench) -> None:
    from benchmarks import labels, peers  # A build that is measured must not load the peers.

    if not _folder("social30m", "exact").exists():
        _build("social30m", "exact", _SMALL)
    _queries_from_disk(bench, "social30m")
    index = sh.open_index(_folder("social30m", "exact"))
    theirs, ours = (
        labels.time_peer(index, peers.breadth_first("social30m"), 2000),
        labels.time_singly(index, 2000),
    )
    bench.at_least(
        f"a pair ({ours:.3g} against {theirs:.3g} us), times faster than NetworKit", theirs / ours, 2
    )


def _largest(bench: Bench, name: str, kind: str, cap: str) -> None:
    build = _build(name, kind, _LARGE | {"machine_memory": cap}, is_generated=True)
    case = f"{name}, {kind}"
    bench.at_most(f"{case}, GB in all processes", build.peaks["all"] / 2**30, 5)
    bench.at_most(f"{case}, bytes of disk for an edge", build.peaks["disk"] / SOCIAL[name].rows, 50)
    if kind == "exact":
        _queries_from_disk(bench, name)
    _check_distances(bench, name, kind)
    shutil.rmtree(_folder(name, kind))


def social1b_exact(bench: Bench) -> None:
    _largest(bench, "social1b", "exact", cap="64MB")


def social1b_default(bench: Bench) -> None:
    _largest(bench, "social1b", "default", cap="128MB")


CASES = (social30m, queries, ten_times, social1b_exact, social1b_default)

if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
