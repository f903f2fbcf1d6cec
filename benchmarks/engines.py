"""The same build on other engines and other Sparks, and small graphs with no Spark."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

from benchmarks import workloads
from benchmarks.harness import Bench, timed
from spanhop_spark.engine.classic import Shuffles
from spanhop_spark.engine.spark import Workers
from tests.processes import ROOT, connect_server

_TOOLS = Path(sys.executable).parent


def _in_another_process(python: Path | str, *arguments: str) -> float:
    said = subprocess.check_output([python, "-m", "benchmarks.engines", *arguments], cwd=ROOT, text=True)
    *lines, seconds = said.splitlines()
    print(lines[0], lines[-1], sep="\n", flush=True)
    return float(seconds)


def connect(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as folder, connect_server(sys.executable, folder, "") as address:
        seconds = _in_another_process(sys.executable, address)
    bench.at_most(
        "er10m at 32MB, over Spark Connect over the classic engine", seconds / bench.capped_er10m, 3
    )


def public_api(bench: Bench) -> None:
    """The two ways to pass rounds through Spark's shuffles with none of its private classes."""
    quick = bench.capped_er10m
    with mock.patch.object(Shuffles, "__init__", side_effect=TypeError("the benchmark hides them")):
        with tempfile.TemporaryDirectory() as folder:
            in_parquet = bench.build("er10m", runs=3, machine_memory="32MB", checkpoint_dir=folder)
        with mock.patch.object(Workers, "all_see", return_value=False):
            in_session = bench.build("er10m", runs=3, machine_memory="32MB")
    for seconds, manifest in (in_parquet, in_session):
        print(f"  {manifest['ran']}: {seconds / quick:.2f} times the classic engine's time")
    # Within a fifth, the private classes would not be worth their upkeep.
    bench.at_least(
        "er10m at 32MB, the public API over the classic engine",
        min(in_parquet[0], in_session[0]) / quick,
        1.2,
    )


def older(bench: Bench) -> None:
    for version in ("3.5", "4.0"):
        seconds = _in_another_process(ROOT / f".venv-{version}/bin/python")
        bench.at_most(f"er10m at 32MB, Spark {version} over the newest", seconds / bench.capped_er10m, 1.5)


def _whole_process(*arguments: object, runs: int) -> float:
    def run() -> None:
        command = [
            _TOOLS / "spanhop",
            "build",
            arguments[0],
            index,
            "--overwrite",
            "--undirected",
            *arguments[1:],
        ]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)

    index = workloads.WORK / "small.index"
    seconds = timed(run, runs)[0]
    shutil.rmtree(index)
    print(f"  spanhop build {' '.join(map(str, arguments))}: {seconds:.2f} s", flush=True)
    return seconds


def in_process(bench: Bench) -> None:
    towns, er1m = (ROOT / "examples/towns.csv", "--weight", "km"), workloads.parquet("er1m")
    for arguments in (towns, [er1m]):  # The first use compiles.
        _whole_process(*arguments, runs=1)
    bench.at_most(
        "towns as a whole process, over Spark's start", _whole_process(*towns, runs=5) / bench.start_up, 0.2
    )
    here, on_spark = _whole_process(er1m, runs=3), _whole_process(er1m, "--master", "local[*]", runs=1)
    bench.at_most("er1m as a whole process, in process over on Spark", here / on_spark, 0.5)


CASES = (public_api, connect, older, in_process)

if __name__ == "__main__":
    with Bench.start(remote=next(iter(sys.argv[1:]), None)) as own:
        print(own.capped_er10m)
