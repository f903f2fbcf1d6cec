"""``python -m benchmarks.width``. It lists the cells that are 3 times off, and exits with 1 if any is.

A cell is off if its time or memory grows faster than its job, or if another interface is far quicker. What
an interface takes on a tiny graph, such as starting a process, is taken off first. Linux only.
"""

from __future__ import annotations

import argparse
import contextlib
import fnmatch
import gc
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import psutil
from pyspark.sql import SparkSession

from benchmarks import workloads
from benchmarks.harness import timed
from benchmarks.watched import MB, anonymous
from benchmarks.width.features import FEATURES, Case
from benchmarks.width.graphs import KINDS, Kind
from spanhop_spark.engine.session import spark_session
from tests.processes import connect_server

_INTERFACES = ("python", "command", "spark", "connect")
_TINY, _OFF = 600, 3
_LEAST_SECONDS, _LEAST_BYTES = 0.3, 64 * MB  # Less is noise.


class Cell(NamedTuple):
    seconds: float
    memory: int  # The most that Python's processes together have gained.
    job: int  # The bytes of the graph and of the result.


def _pythons_memory() -> int:
    total, own = 0, psutil.Process()
    for process in [own, *own.children(recursive=True)]:
        with contextlib.suppress(psutil.Error, OSError, IndexError):  # It has just ended.
            total += anonymous(process) * (process.name() != "java")
    return total


def _measure(work: Callable[[], None], folder: Path, output: str) -> Cell:
    gc.collect()
    seen, ended = [_pythons_memory()], threading.Event()

    def watch() -> None:
        while not ended.wait(0.1):
            seen.append(_pythons_memory())

    (watcher := threading.Thread(target=watch)).start()
    try:
        seconds = timed(work)[0]
    finally:
        ended.set()
        watcher.join()
    files = {folder / "edges.parquet", folder / output, *(folder / output).rglob("*")}
    return Cell(seconds, max(seen) - seen[0], sum(file.stat().st_size for file in files))


@contextlib.contextmanager
def _session(interface: str) -> Iterator[SparkSession | None]:
    """A user's plain session, with none of Spanhop's settings."""
    if interface == "spark":
        plain = {
            "spark.driver.memory": "4g",
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
        }
        with SparkSession.builder.master("local[*]").config(map=plain).getOrCreate() as spark:
            spark.sparkContext.setLogLevel("ERROR")
            yield spark
    elif interface == "connect":
        with (
            tempfile.TemporaryDirectory() as folder,
            connect_server(sys.executable, folder, "") as address,
            spark_session(None, {}, remote=address) as spark,
        ):
            yield spark
    else:
        yield None


def _cells(
    interface: str, spark: SparkSession | None, kind: Kind, name: str, folders: list[Path]
) -> list[Cell]:
    """The small and the large graph's, beyond the tiny one's. None if the interface lacks the feature."""
    feature = FEATURES[name]
    work = feature.command if interface == "command" else feature.call
    if work is None or (kind.is_directed and not feature.takes_directions):
        return []
    cases = [Case(folder, kind.is_directed, spark) for folder in folders]
    for case in cases:
        if name != "exact" and not (case.folder / "exact").exists():
            FEATURES["exact"].call(Case(case.folder, kind.is_directed))
        if name == "within":
            assert case.radius > 0
    work(cases[0])  # The first use may compile.
    tiny, *cells = (_measure(partial(work, case), case.folder, feature.output) for case in cases)
    return [Cell(each.seconds - tiny.seconds, each.memory - tiny.memory, each.job) for each in cells]


def _faults(small: Cell, large: Cell, quickest: float) -> Iterator[str]:
    growth = large.job / small.job
    ratios = {
        "time grows {:.1f} times as fast as the job": large.seconds
        / max(small.seconds, _LEAST_SECONDS)
        / growth,
        "memory grows {:.1f} times as fast as the job": large.memory
        / max(small.memory, _LEAST_BYTES)
        / growth,
        "{:.1f} times the time of the quickest interface": large.seconds / max(quickest, _LEAST_SECONDS),
    }
    return (words.format(ratio) for words, ratio in ratios.items() if ratio > _OFF)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--interfaces", nargs="+", choices=_INTERFACES, default=_INTERFACES)
    parser.add_argument("--features", nargs="+", choices=list(FEATURES), default=list(FEATURES))
    parser.add_argument("--kinds", nargs="+", default=["*"], help="patterns, such as 'road-weighted-*'")
    parser.add_argument("--vertices", type=int, default=20_000, help="of the smaller graphs")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    kinds = [kind for kind in KINDS if any(fnmatch.fnmatch(str(kind), each) for each in arguments.kinds)]
    sizes, root = (_TINY, arguments.vertices, 10 * arguments.vertices), workloads.WORK / "width"
    shutil.rmtree(root, ignore_errors=True)
    folders = {kind: [root / f"{kind}.{size}" for size in sizes] for kind in kinds}
    for kind in kinds:
        for folder, size in zip(folders[kind], sizes, strict=True):
            kind.write(folder, size, arguments.seed)

    found: dict[tuple[Kind, str], dict[str, list[Cell]]] = {}
    for interface in arguments.interfaces:
        with _session(interface) as spark:
            for kind, name in ((kind, name) for kind in kinds for name in arguments.features):
                if cells := _cells(interface, spark, kind, name, folders[kind]):
                    found.setdefault((kind, name), {})[interface] = cells
                    figures = (f"{each.seconds:6.2f} s {each.memory / MB:5.0f}MB" for each in cells)
                    print(f"{interface:8}{kind!s:30}{name:11}", *figures, flush=True)
    shutil.rmtree(root)

    faults = [
        f"OFF {interface}, {kind}, {name}: {fault}"
        for (kind, name), by_interface in found.items()
        for interface, cells in by_interface.items()
        for fault in _faults(*cells, quickest=min(large.seconds for _, large in by_interface.values()))
    ]
    print(*faults, f"{len(faults)} off, of {sum(map(len, found.values()))} cells", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
