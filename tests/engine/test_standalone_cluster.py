"""A standalone master and two workers, run by the commands and settings of docker-compose.yml."""

import json
import shutil
import subprocess
import sys

import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest

from spanhop_spark.spanners._contraction import contraction_spanner
from tests.graphs import Edges, distances, fetch, generate, on_machines, store
from tests.processes import COMPOSE, ROOT, Standalone, finish, python_without_the_checkout, read_until

GRAPH = Edges.of([(*pair, weight) for pair, weight in generate("random", 1500).lightest().items()])


@pytest.fixture(scope="module")
def standalone(tmp_path_factory):
    with Standalone(tmp_path_factory.mktemp("cluster")).up() as running:
        GRAPH.write(running.data / "graph.parquet")
        yield running


def test_up_builds_the_demo_and_run_queries_it(standalone):
    assert "certified on every edge" in finish(standalone.service("demo"))
    expected = distances(Edges.read(standalone.data / "demo/edges"), sources=[1])[0, 2]
    assert float(finish(standalone.service("query", 1, 2))) == pytest.approx(expected)
    store(Edges.of([(1, 2, 0.25)]), standalone.data / "other")
    assert finish(standalone.service("query", "other/index", 1, 2)) == "0.25\n"


def test_a_killed_executor_changes_nothing_and_the_index_verifies(standalone):
    build = standalone.service(
        "submit", "build", "graph.parquet", "index", "--machine-memory", "256KB", "-k", 4
    )
    read_until(build, "iteration 1")
    executors = standalone.executors()
    assert len(executors) == 2
    executors[0].kill()
    finish(build)
    spanner = Edges.read(standalone.data / "index/edges")
    assert (
        spanner.lightest() == fetch(contraction_spanner(on_machines(GRAPH)[1], 4, None, 0).edges).lightest()
    )
    assert not list(standalone.data.glob("index.*"))

    assert "ok: " in finish(standalone.service("submit", "verify", "graph.parquet", "index", "--sources", 0))


def test_executors_that_come_and_go_and_tasks_that_run_twice_change_nothing(standalone):
    settings = {
        "dynamicAllocation.enabled": "true",
        "dynamicAllocation.shuffleTracking.enabled": "true",
        "dynamicAllocation.executorIdleTimeout": "1s",
        "speculation": "true",
        "speculation.interval": "10ms",
        "speculation.quantile": "0.1",
        "speculation.multiplier": "0",
        "speculation.minTaskRuntime": "0",
        "speculation.efficiency.enabled": "false",
        "eventLog.enabled": "true",
        "eventLog.dir": standalone.folder.as_uri(),
        "eventLog.compress": "false",
        "eventLog.rolling.enabled": "false",
    }
    flags = [word for key, value in settings.items() for word in ("--conf", f"spark.{key}={value}")]
    build = [
        "build",
        "graph.parquet",
        "dynamic",
        "--machine-memory",
        "256KB",
        "-k",
        4,
        "--no-certify",
        *flags,
    ]
    finish(standalone.service("submit", *build))
    spanner = Edges.read(standalone.data / "dynamic/edges")
    assert (
        spanner.lightest() == fetch(contraction_spanner(on_machines(GRAPH)[1], 4, None, 0).edges).lightest()
    )
    assert '"Speculative":true' in next(standalone.folder.glob("app-*")).read_text()


def test_the_hopset_and_sssp_jobs_run(standalone):
    finish(standalone.service("submit", "hopset", "graph.parquet", "hopset"))
    finish(
        standalone.service("submit", "sssp", "graph.parquet", "found", "--sources", 5, "--hopset", "hopset")
    )
    found = pq.read_table(standalone.data / "found/distances").sort_by("vertex")["distance"]
    np.testing.assert_allclose(found, distances(GRAPH, sources=[5])[0])


def test_the_package_is_sent_to_workers_that_have_only_its_dependencies(standalone, tmp_path):
    bare = python_without_the_checkout(tmp_path)
    assert subprocess.run([bare, "-c", "import spanhop_spark"], cwd=tmp_path, capture_output=True).returncode
    # As in the official Spark image, the workers have no home that they can write to.
    bare.write_text(
        bare.read_text().replace("PYTHONPATH=", "HOME=/dev/null/home XDG_CACHE_HOME= PYTHONPATH=", 1)
    )
    store(GRAPH, standalone.data / "whole")
    job = ("apsp", "whole/index", "pairs", "--sources", 5)
    finish(standalone.service("submit", *job, PYSPARK_PYTHON=bare))
    found = pq.read_table(standalone.data / "pairs/distances").sort_by("vertex")["distance"]
    np.testing.assert_allclose(found, distances(GRAPH, sources=[5])[0])


def test_a_worker_that_lacks_a_dependency_gets_a_plain_message(standalone, tmp_path):
    python = python_without_the_checkout(tmp_path, hidden=["numba"])
    said = finish(standalone.service("submit", "build", "graph.parquet", "none", PYSPARK_PYTHON=python), 1)
    assert "lacks numba" in said


def test_a_worker_with_another_python_gets_a_plain_message(standalone, tmp_path):
    """The driver claims a version that the workers do not have, as it would under another Python."""
    driver = tmp_path / "driver"
    driver.write_text(
        f"#!{sys.executable}\nimport runpy, sys, pyspark\n"
        "pyspark.SparkContext.pythonVer = property(lambda _: '3.99', lambda *_: None)\n"
        "del sys.argv[0]\nrunpy.run_path(sys.argv[0])\n"
    )
    driver.chmod(0o755)
    said = finish(
        standalone.service("submit", "build", "graph.parquet", "none", PYSPARK_DRIVER_PYTHON=driver), 1
    )
    assert "3.99" in said
    assert "set PYSPARK_PYTHON" in said


def test_the_master_listens_on_loopback_with_no_rest_port_and_shows_no_secret(standalone):
    master = psutil.Process(standalone.running[0].pid)
    listening = [each.laddr for each in master.net_connections() if each.status == "LISTEN"]
    assert {address.port for address in listening} == {standalone.port, standalone.ui_port}
    assert all(address.ip.endswith("127.0.0.1") for address in listening)
    assert (standalone.folder / "secret").read_text().strip() not in json.dumps(master.cmdline())


def test_the_compose_file_is_valid():
    if not shutil.which("docker-compose"):
        pytest.skip("docker-compose is not installed")
    subprocess.run(["docker-compose", "--profile", "tools", "config", "--quiet"], cwd=ROOT, check=True)


def test_one_service_builds_the_image_and_none_pulls_it():
    assert [name for name, service in COMPOSE.items() if "build" in service] == ["secret"]
    assert {service["pull_policy"] for service in COMPOSE.values()} == {"build", "never"}


def test_every_service_has_a_memory_limit_and_publishes_on_loopback_alone():
    for service in COMPOSE.values():
        assert service["mem_limit"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
