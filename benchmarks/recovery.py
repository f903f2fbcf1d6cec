"""Losing an executor in each kind of step of ``build``, ``sssp`` and ``hopset``.

The commands run on a Spark cluster of two executors, each in a process of its own, which Spark replaces.
"""

from __future__ import annotations

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pyspark

from benchmarks import workloads
from benchmarks.harness import Bench, timed
from spanhop_spark.cli import main
from spanhop_spark.engine.session import spark_session
from spanhop_spark.engine.spark import SparkEngine

_OUTPUT = workloads.WORK / "recovery"
_STEPS = {
    "snapshot": "read",
    "run_round": None,
    "fetch": "fetch",
    "write_table": "checkpoint",
    "write": "write",
}
Steps = dict[str, tuple[int, float]]  # For each kind of step: which of them to strike, and how long it takes.


def _executors() -> list[psutil.Process]:
    found = []
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if any(word.endswith("CoarseGrainedExecutorBackend") for word in process.cmdline()):
                found.append(process)
    return found


@contextlib.contextmanager
def _around_steps(wrap: Callable[[str], contextlib.AbstractContextManager[None]]) -> Iterator[None]:
    """Run each step of the engine inside ``wrap(kind)``. Rounds that differ in numbers alone are one kind."""

    def wrapped(method: Callable[..., Any], kind: str | None) -> Callable[..., Any]:
        def step(engine: SparkEngine, *arguments: Any, **named: Any) -> Any:
            with wrap(kind or re.sub(r" \d+", "", arguments[0].name)):
                return method(engine, *arguments, **named)

        return step

    with contextlib.ExitStack() as patches:
        for name, kind in _STEPS.items():
            patches.enter_context(
                mock.patch.object(SparkEngine, name, wrapped(getattr(SparkEngine, name), kind))
            )
        yield


def _run(arguments: list[str], part: str) -> tuple[float, pa.Table]:
    """The command's seconds, and the sorted rows that it wrote."""
    name, graph, *flags = arguments
    command = [name, str(workloads.parquet(graph)), str(_OUTPUT), "--overwrite", *flags]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        seconds, status = timed(lambda: main(command))
    assert status == 0, said.getvalue()[-2000:]
    rows = pq.read_table(_OUTPUT / part)
    return seconds, rows.sort_by([(name, "ascending") for name in rows.column_names[:2]])


def _plain_run(arguments: list[str], part: str) -> tuple[float, pa.Table, Steps]:
    """The last step of each kind is the one to strike, since most is lost by then."""
    steps: Steps = {}

    @contextlib.contextmanager
    def note(kind: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        steps[kind] = steps.get(kind, (-1,))[0] + 1, time.perf_counter() - started

    with _around_steps(note):
        return *_run(arguments, part), steps


def _run_with_losses(arguments: list[str], part: str, steps: Steps) -> tuple[float, pa.Table]:
    """An executor is killed halfway through each of the steps."""
    seen, killed = dict.fromkeys(steps, -1), []

    def kill() -> None:
        # The older executor, so that both take turns and the one that is struck holds data.
        victim = min(_executors(), key=psutil.Process.create_time)
        folders = list(Path(victim.environ()["SPARK_EXECUTOR_DIRS"]).glob("blockmgr-*"))
        victim.kill()
        killed.append(victim.pid)
        for folder in folders:  # Spark would keep them to the end, and they would fill the disk.
            shutil.rmtree(folder, ignore_errors=True)

    @contextlib.contextmanager
    def strike(kind: str) -> Iterator[None]:
        seen[kind] = seen.get(kind, -1) + 1
        if kind not in steps or seen[kind] != steps[kind][0]:
            yield
            return
        (timer := threading.Timer(steps[kind][1] / 2, kill)).start()
        yield
        timer.join()

    with _around_steps(strike):
        outcome = _run(arguments, part)
    assert len(killed) == len(steps)
    return outcome


def _each_in_a_run_of_its_own(bench: Bench, arguments: list[str], part: str) -> float:
    """The worst time, over the plain run's."""
    _run(arguments, part)  # Warms the executors.
    (plain, expected, steps), ratios, differing = _plain_run(arguments, part), [], 0
    print(f"  {arguments[0]} of {arguments[1]}: {plain:.1f} s, {len(steps)} kinds of step", flush=True)
    for kind, step in steps.items():
        seconds, rows = _run_with_losses(arguments, part, {kind: step})
        ratios.append(seconds / plain)
        differing += rows != expected
        print(f"    killed in '{kind}': {seconds:.1f} s, {ratios[-1]:.2f} times", flush=True)
    bench.at_most(f"{arguments[0]}, results that a lost executor changed", differing, 0)
    return max(ratios)


def _all_in_one_run(bench: Bench, arguments: list[str], part: str) -> None:
    """For a command of many kinds of round. The first of each kind is struck."""
    plain, expected, steps = _plain_run(arguments, part)
    firsts = {kind: (0, seconds) for kind, (_, seconds) in steps.items()}
    seconds, rows = _run_with_losses(arguments, part, firsts)
    print(f"  {arguments[0]} of {arguments[1]}: {plain:.1f} s; with {len(steps)} kills, {seconds:.1f} s")
    bench.at_most(f"{arguments[0]}, results that the lost executors changed", int(rows != expected), 0)


def _on_a_cluster(command: str) -> list[str]:
    """The targets that were missed."""
    os.environ["SPARK_HOME"] = str(Path(pyspark.__file__).parent)
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {
        "spark.executor.memory": "2g",
        "spark.ui.enabled": "false",
        "spark.locality.wait": "0",
        "spark.python.unix.domain.socket.enabled": "true",
        "spark.python.unix.domain.socket.dir": "/tmp",
    }
    with spark_session("local-cluster[2,1,2048]", settings) as spark:
        bench, cap = Bench(spark, start_up=0), ["--machine-memory", "32MB"]
        if command == "build":
            worst = _each_in_a_run_of_its_own(bench, ["build", "er5m", "--undirected", *cap], "edges")
            bench.at_most("build with an executor killed, the worst time over the plain one", worst, 2.5)
        elif command == "sssp":
            _all_in_one_run(
                bench, ["sssp", "er5m", "--undirected", *cap, "--sources", "1,2", "--paths"], "distances"
            )
        else:
            _all_in_one_run(
                bench, ["hopset", "dense5m", "--undirected", "--machine-memory", "128MB"], "edges"
            )
    shutil.rmtree(_OUTPUT)
    return bench.missed


def _in_another_process(bench: Bench, command: str) -> None:
    """A process has one Spark at most."""
    if subprocess.run([sys.executable, "-m", "benchmarks.recovery", command], check=False).returncode:
        bench.missed.append(f"recovery of {command}")


def build(bench: Bench) -> None:
    _in_another_process(bench, "build")


def sssp(bench: Bench) -> None:
    _in_another_process(bench, "sssp")


def hopset(bench: Bench) -> None:
    _in_another_process(bench, "hopset")


CASES = (build, sssp, hopset)

if __name__ == "__main__":
    sys.exit(1 if _on_a_cluster(sys.argv[1]) else 0)
