"""The services of docker-compose.yml in real containers. ``make test-compose`` runs this on any Docker.

``SPANHOP_COMPOSE_GRAPH`` may name a folder of Parquet to build, in place of a generated graph.
"""

import os
import subprocess
import time
from pathlib import Path

import pytest

import spanhop_spark as sh
from tests.graphs import Edges, distances, generate
from tests.processes import ROOT, kill, read_until

PROJECT = "spanhop-test"  # Its containers and volumes are apart from those of a user's own "compose up".


class Compose:
    def __init__(self):
        has_plugin = subprocess.run(["docker", "compose", "version"], capture_output=True).returncode == 0
        self._command = [*(["docker", "compose"] if has_plugin else ["docker-compose"]), "-p", PROJECT]

    def start(self, *arguments):
        command = [*self._command, *map(str, arguments)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, cwd=ROOT, text=True, **pipes)

    def run(self, *arguments):
        process = self.start(*arguments)
        said = process.communicate()[0]
        assert process.returncode == 0, said
        return said

    def query(self, *arguments):
        return float(self.run("run", "--rm", "-T", "query", *arguments).split()[-1])

    def container(self, service):
        return self.run("ps", "--all", "--quiet", service).split()[-1]

    def copy(self, source, target):
        """A path on the shared volume is written as in ``:/data/index``."""
        master = self.container("master")
        ends = [f"{master}{path}" if str(path).startswith(":") else str(path) for path in (source, target)]
        subprocess.run(["docker", "cp", *ends], check=True)


@pytest.fixture(scope="module")
def compose(request):
    if not request.config.getoption("--compose"):
        pytest.skip("it needs a Docker engine; run make test-compose")
    running = Compose()
    try:
        running.run("build")
        running.run("up", "--detach")
        assert (
            subprocess.check_output(["docker", "wait", running.container("demo")], text=True).strip() == "0"
        )
        yield running
    finally:
        running.run("down", "--volumes", "--remove-orphans", "--timeout", 1)


def test_up_builds_the_demo_in_shuffle_files_and_query_reads_it_by_default(compose, tmp_path):
    assert "on Spark, in shuffle files" in compose.run("logs", "demo")
    compose.copy(":/data/demo", tmp_path / "demo")
    expected = distances(Edges.read(tmp_path / "demo/edges"), sources=[1])[0, 2]
    assert compose.query(1, 2) == compose.query("demo", 1, 2) == pytest.approx(expected)


def test_the_image_has_compiled_ahead(compose):
    logs = compose.run("logs", "demo")
    assert "round 1" in logs
    assert "compiling" not in logs


def test_a_build_gives_the_same_index_though_a_workers_container_is_killed(compose, tmp_path):
    if not (graph := os.environ.get("SPANHOP_COMPOSE_GRAPH")):
        graph = generate("random", 50_000).write(tmp_path / "graph.parquet")
    compose.copy(Path(graph).absolute(), ":/data/graph")
    command = ["run", "--rm", "-T", "submit", "build", "graph", "index", "--overwrite", "--undirected"]
    command += os.environ.get("SPANHOP_COMPOSE_FLAGS", "--machine-memory 16MB").split()

    started = time.monotonic()
    print(compose.run(*command))
    plain, started = time.monotonic() - started, time.monotonic()
    compose.copy(":/data/index", tmp_path / "plain")
    build = compose.start(*command)
    try:
        read_until(build, "checkpoint after epoch 1")  # The construction has another epoch to go.
        compose.run("kill", "worker-1")
        said = build.communicate(timeout=3600)[0]
    finally:
        kill(build)
    print(said, f"the build took {plain:.0f} s, and {time.monotonic() - started:.0f} s with a worker lost")
    assert build.returncode == 0, said
    assert "is now LOST" in said  # Spark tells the driver of the executor.
    assert "certified on every edge" in said

    compose.copy(":/data/index", tmp_path / "index")
    index, undisturbed = sh.open_index(tmp_path / "index"), sh.open_index(tmp_path / "plain")
    assert index.to_arrow() == undisturbed.to_arrow()
    assert index.manifest["stretch"] == undisturbed.manifest["stretch"]
    ids = index.vertices
    expected = distances(Edges.read(tmp_path / "index/edges"), ids, sources=ids[:1])[0, 1]
    assert compose.query("/data/index", *ids[:2]) == pytest.approx(expected)
