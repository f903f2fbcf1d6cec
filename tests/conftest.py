import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from spanhop_spark.cli import main
from spanhop_spark.engine import spark_session

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"spark", "standalone"} & set(item.fixturenames):
            item.add_marker("jvm")


@pytest.fixture(scope="session")
def event_log(tmp_path_factory):
    return tmp_path_factory.mktemp("events")


@pytest.fixture(scope="session")
def spark(event_log, tmp_path_factory):
    """The suite's one session."""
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


@pytest.fixture
def command(capsys):
    """Runs ``spanhop`` in this process."""

    def run(*arguments):
        capsys.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        assert "Traceback" not in err
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def spanhop(spark, command):
    """Runs ``spanhop`` in this process, on the suite's session."""
    return command


@pytest.fixture
def data():
    if not SHARED.is_dir():
        pytest.skip("the public graphs are not in ../shared/data")
    return SHARED
