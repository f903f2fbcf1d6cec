"""The contraction spanner, from Parquet to written edges. It is certified only where a case says so."""

from __future__ import annotations

import contextlib
import re
import threading
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import psutil

from benchmarks import workloads
from benchmarks.harness import Bench, timed

CAP = 32 * 2**20


def capped(bench: Bench) -> None:
    for name, floors in (("er10m", 2), ("rmat10m", 5)):
        floor = bench.floor(name)
        seconds, manifest = bench.build(name, runs=3, machine_memory=CAP)
        bench.at_least(f"{name} at 32MB, machines", max(done["machines"] for done in manifest["rounds"]), 16)
        bench.at_most(f"{name} at 32MB, floors", seconds / floor, floors)


def many_small_machines(bench: Bench) -> None:
    if workloads.available("MIT8"):
        bench.at_most("MIT8 at gamma 0.5, seconds", bench.build("MIT8", gamma=0.5, k=8, t=8)[0], 300)


def certified(bench: Bench) -> None:
    """What certification adds to the README's figure. It has no target."""
    bench.build("er1m", certify=True, machine_memory="8MB")
    floor = bench.floor("er10m")
    seconds = bench.build("er10m", certify=True, machine_memory=CAP)[0]
    print(f"  er10m at 32MB with certification: {seconds / floor:.2f} floors")


def default_cap(bench: Bench) -> None:
    bench.at_most(
        "er10m at the default cap, floors", bench.build("er10m", runs=3)[0] / bench.floor("er10m"), 0.9
    )


def networkx(bench: Bench) -> None:
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        zip(*(column.tolist() for column in workloads.cleaned("er1m")[1:]), strict=True)
    )
    theirs, spanner = timed(lambda: nx.spanner(graph, 15, weight="weight", seed=0))
    print(f"  NetworkX: {theirs:.1f} s, {spanner.number_of_edges():,} kept")
    ours, manifest = bench.build("er1m", runs=3, k=8, t=8)
    bench.at_least("er1m, k = t = 8, times faster than NetworkX", theirs / ours, 10)
    bench.at_most(
        "er1m, k = t = 8, edges over NetworkX's", manifest["edges"] / spanner.number_of_edges(), 1.05
    )


def scale(bench: Bench) -> None:
    bench.build("er1m", machine_memory=2**22)
    idle = min(_memory(worker, "VmRSS") for worker in _workers())
    measured = {}
    for name in ("er10m", "er100m"):
        workloads.parquet(name)
        with _peak_of_workers() as peaks:
            seconds = bench.build(name, machine_memory=CAP)[0]
        measured[name] = seconds, max(peaks)
        print(f"  a worker's peak: {max(peaks) / 2**20:.0f}MB; idle: {idle / 2**20:.0f}MB")
        bench.at_most(f"{name}, a worker's peak over its idle size, in caps", (max(peaks) - idle) / CAP, 6)
    bench.at_most("er100m over er10m, time", measured["er100m"][0] / measured["er10m"][0], 12)
    bench.at_most("er100m over er10m, a worker's peak", measured["er100m"][1] / measured["er10m"][1], 1.1)


def _workers() -> list[psutil.Process]:
    """The children of Spark's Python daemon."""
    found = []
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if "pyspark.daemon" in process.parent().cmdline():
                found.append(process)
    return found


def _memory(process: psutil.Process, entry: str) -> int:
    return int(re.findall(rf"{entry}:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0]) * 1024


@contextlib.contextmanager
def _peak_of_workers() -> Iterator[list[int]]:
    """The kernel's own high-water marks, so that no peak falls between two looks. Linux only."""
    peaks, stop = [], threading.Event()
    for worker in _workers():
        Path(f"/proc/{worker.pid}/clear_refs").write_text("5")

    def watch() -> None:
        done = False
        while not done:
            done = stop.wait(2)
            for worker in _workers():
                with contextlib.suppress(OSError, IndexError):
                    peaks.append(_memory(worker, "VmHWM"))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peaks
    finally:
        stop.set()
        watcher.join()


# The memory figures come first, before a large cap has grown the workers.
CASES = (scale, capped, many_small_machines, certified, default_cap, networkx)
