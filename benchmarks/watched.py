"""Work in a process of its own, whose anonymous memory and disk are watched from outside. Linux only."""

from __future__ import annotations

import contextlib
import json
import logging
import pkgutil
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

import spanhop_spark as sh
from benchmarks import workloads
from benchmarks.harness import Bench, timed
from benchmarks.social import SOCIAL
from spanhop_spark.engine.session import spark_session

MB = 2**20
_KINDS = {
    "exact": {"stretch": 1, "directed": False},
    "default": {"directed": False},
    "directed": {"directed": True},
}
_LOOK_EVERY = 0.1  # Seconds.


@dataclass(frozen=True)
class Build:
    seconds: float
    floor: float | None
    peaks: Counter[str]  # In bytes: of the driver, a worker, all processes together, and the disk.
    manifest: dict[str, Any]


def folder_of(name: str, kind: str) -> Path:
    return workloads.WORK / f"{name}.{kind}"


def anonymous(process: psutil.Process) -> int:
    return int(re.findall(r"RssAnon:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0]) * 1024


def run_alone(task: Callable[..., Any], *arguments: Any) -> tuple[Any, Counter[str]]:
    """What a function returns in another process, and that run's peaks."""
    address = f"{task.__module__}:{task.__name__}"
    command = [sys.executable, "-m", "benchmarks.watched", address, json.dumps(arguments)]
    peaks, used = Counter[str](), shutil.disk_usage(workloads.WORK).used
    with psutil.Popen(command, stdout=subprocess.PIPE) as driver:
        while driver.poll() is None:
            now = Counter(disk=shutil.disk_usage(workloads.WORK).used - used)
            for process in [driver, *driver.children(recursive=True)]:
                with contextlib.suppress(psutil.Error, OSError, IndexError):  # It has just ended.
                    role = "driver" if process is driver else "JVM" if process.name() == "java" else "worker"
                    now["all"] += (memory := anonymous(process))
                    now[role] = max(now[role], memory)
            peaks |= now
            time.sleep(_LOOK_EVERY)
        assert driver.returncode == 0
        return json.loads(driver.stdout.read().splitlines()[-1]), peaks


def _build_here(
    name: str, kind: str, limits: dict[str, str], warm_up: str, is_generated: bool, with_floor: bool
) -> tuple[float, float | None]:
    """The seconds from the input to the saved folder, and the floor."""
    settings = {key: limits.pop(key) for key in list(limits) if key.startswith("spark.")}
    with spark_session("local[*]", settings) as spark:
        bench, arguments = Bench(spark, start_up=0), {"machine_memory": "4MB", "coordinator_memory": "8MB"}
        for _ in range(2):  # Compile the kernels, and warm the JVM and the workers.
            sh.spanner(bench.read(warm_up), **arguments, **_KINDS[kind]).save(folder_of(name, kind), True)
        floor = bench.floor(name, warm_up) if with_floor else None
        spark.sparkContext._jvm.System.gc()  # Spark then removes the floor's shuffle files.
        logging.basicConfig(format="%(asctime)s %(message)s")  # A build is long, so it shows its rounds.
        logging.getLogger("spanhop").setLevel(logging.INFO)
        edges = SOCIAL[name].frame(spark) if is_generated else bench.read(name)
        seconds, _ = timed(
            lambda: sh.spanner(edges, **limits, **_KINDS[kind]).save(folder_of(name, kind), True)
        )
        return seconds, floor


def build_alone(
    name: str,
    kind: str,
    limits: dict[str, str],
    warm_up: str = "social1m",
    is_generated: bool = False,
    with_floor: bool = False,
) -> Build:
    """``warm_up`` is a small graph of the same kind, which is built first."""
    for each in [warm_up] if is_generated else [warm_up, name]:
        workloads.parquet(each)
    (seconds, floor), peaks = run_alone(_build_here, name, kind, limits, warm_up, is_generated, with_floor)
    manifest = sh.open_index(folder_of(name, kind)).manifest
    assert manifest["stretch"]["certified"]
    assert peaks["worker"] > peaks["driver"] / 10, "the workers were not watched"
    print(
        f"  {name}, {kind}: {seconds:.1f} s, floor {floor}; {manifest['vertices']:,} vertices, "
        f"{manifest['edges']:,} of {manifest['input_edges']:,} edges; {manifest['stretch']}; "
        f"arrays {manifest['arrays']['bytes'] / MB:.0f}MB; "
        f"peaks in MB: { {role: peak // MB for role, peak in peaks.items()} }",
        flush=True,
    )
    return Build(seconds, floor, peaks, manifest)


if __name__ == "__main__":
    print(json.dumps(pkgutil.resolve_name(sys.argv[1])(*json.loads(sys.argv[2]))))
