"""The defaults that follow from Spark's settings and the computer. No JVM is needed."""

import os

import pytest

from spanhop_spark.engine._sizing import cap_on_a_cluster, physical_memory
from spanhop_spark.engine.session._launch import jvm_defaults
from tests.processes import free_port

MB = 2**20


@pytest.mark.parametrize(
    ("settings", "python_has"),
    [
        ({"spark.master": "yarn", "spark.executor.memory": "20g"}, 2048),
        (
            {"spark.master": "yarn", "spark.executor.memory": "20g", "spark.executor.memoryOverhead": "3000"},
            3000,
        ),
        ({"spark.master": "k8s://x", "spark.executor.memory": "10g"}, 4096),
        (
            {
                "spark.master": "k8s://x",
                "spark.executor.memory": "8G",
                "spark.executor.memoryOverheadFactor": "0.5",
            },
            4096,
        ),
        (
            {
                "spark.master": "yarn",
                "spark.executor.memory": "30g",
                "spark.executor.pyspark.memory": "3072m",
            },
            3072,
        ),
    ],
)
def test_two_workers_at_the_default_cap_fit_what_their_container_leaves_them(settings, python_has):
    at_their_peak = 2 * (300 * MB + 6 * cap_on_a_cluster(settings, 2))
    assert python_has * MB / 3 < at_their_peak <= python_has * MB


def test_too_small_an_overhead_draws_a_warning(caplog):
    assert cap_on_a_cluster({"spark.master": "yarn", "spark.executor.memory": "4g"}, 4) == 8 * MB
    assert "spark.executor.memoryOverhead to 4g" in caplog.text


@pytest.mark.parametrize("separator", [" ", "\t", "=", " : "])
def test_the_users_file_wins_however_it_separates_a_setting(tmp_path, separator):
    (tmp_path / "spark-defaults.conf").write_text(f"# note\n  spark.driver.memory{separator}3g\n")
    assert list(jvm_defaults(tmp_path, {})) == ["spark.driver.defaultJavaOptions"]


def test_our_collector_gives_way_to_the_users(tmp_path, monkeypatch):
    def names_ours(settings):
        return "UseParallelGC" in jvm_defaults(tmp_path, settings)["spark.driver.defaultJavaOptions"]

    (tmp_path / "spark-defaults.conf").write_text("# spark.driver.extraJavaOptions -XX:+UseZGC\n")
    assert names_ours({})
    assert not names_ours({"spark.driver.extraJavaOptions": "-XX:+UseG1GC"})
    with monkeypatch.context() as patch:
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:+UseSerialGC")
        assert not names_ours({})
    (tmp_path / "spark-defaults.conf").write_text("spark.driver.extraJavaOptions\t-XX:+UseZGC\n")
    assert not names_ours({})


def test_memory_is_found_with_no_sysconf_as_on_windows(monkeypatch):
    monkeypatch.delattr(os, "sysconf")
    assert physical_memory() >= 2**29


@pytest.mark.parametrize(
    ("remote", "status", "message"),
    [("sc://127.0.0.1:{}", 1, "no Spark Connect server answers"), ("local", 2, "sc://")],
)
def test_a_server_that_is_not_there_is_named_at_once(command, remote, status, message):
    done = command("demo", "--remote", remote.format(free_port()))
    assert done.status == status
    assert message in done.err
