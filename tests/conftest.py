import os
import re
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

from spanhop_spark.arrays._code_cache import _say_once_that_it_compiles
from spanhop_spark.cli import main
from spanhop_spark.engine.session import spark_session
from tests.processes import connect_server

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
_say_once_that_it_compiles()  # Now, and not in the output of whichever test compiles first.


def pytest_addoption(parser):
    parser.addoption(
        "--connect",
        metavar="PYTHON",
        help="run on a Spark Connect server, which this Python starts in a process of its own",
    )
    parser.addoption("--compose", action="store_true", help="run the tests that need a Docker engine")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"spark", "standalone"} & set(item.fixturenames):
            item.add_marker("jvm")
        if "standalone" in item.fixturenames:
            item.add_marker("cluster")


@pytest.fixture(scope="session")
def event_log(tmp_path_factory):
    return tmp_path_factory.mktemp("events")


@pytest.fixture(scope="session")
def remote(request, tmp_path_factory):
    """The address of the Spark Connect server, if the suite runs on one."""
    if (python := request.config.getoption("--connect")) is None:
        yield None
        return
    with connect_server(os.path.abspath(python), tmp_path_factory.mktemp("server")) as address:
        yield address


@pytest.fixture(scope="session")
def spark(remote, event_log, tmp_path_factory):
    """The suite's one session."""
    if remote:
        with spark_session(None, {}, remote=remote) as running:
            yield running
        return
    settings = {
        "spark.driver.memory": "2g",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m",
        "spark.sql.shuffle.partitions": "4",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.eventLog.enabled": "true",
        "spark.eventLog.dir": event_log.as_uri(),
        "spark.eventLog.compress": "false",
        "spark.eventLog.rolling.enabled": "false",
    }
    if jar := os.environ.get("SPANHOP_GRAPHFRAMES_JAR"):
        settings["spark.jars"] = jar
    with spark_session("local[2]", settings) as running:
        yield running


def _runner(capsys):
    def run(*arguments):
        capsys.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        assert "Traceback" not in err
        untimed = re.sub(r"(?m)^time +[\d.,]+ s in all$", "time", out)
        return SimpleNamespace(status=status, out=out, err=err, untimed=untimed)

    return run


@pytest.fixture
def command(capsys):
    """Runs ``spanhop`` in this process, as if there were no Spark session."""

    def run(*arguments):
        with mock.patch("spanhop_spark.run._placement.running_session", return_value=None):
            return _runner(capsys)(*arguments)

    return run


@pytest.fixture
def spanhop(spark, capsys):
    """Runs ``spanhop`` in this process, on the suite's session."""
    return _runner(capsys)


@pytest.fixture
def data():
    if not SHARED.is_dir():
        pytest.skip("the public graphs are not in ../shared/data")
    return SHARED
