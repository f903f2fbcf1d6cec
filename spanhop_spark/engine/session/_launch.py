"""Starting the JVM, with settings that give way to the user's own."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from spanhop_spark.common.java import require_java
from spanhop_spark.engine._sizing import physical_memory
from spanhop_spark.errors import SpanhopError, option

_COLLECTOR = "-XX:+UseParallelGC"
_JAVA_OPTIONS = "-Darrow.enable_unsafe_memory_access=true"
_JAVA_VARIABLES = (
    "JAVA_TOOL_OPTIONS",
    "JDK_JAVA_OPTIONS",
    "_JAVA_OPTIONS",
    "SPARK_SUBMIT_OPTS",
    "PYSPARK_SUBMIT_ARGS",
)
# Have glibc keep freed memory for the next block, and not map it afresh.
_ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}


def launch_jvm(settings: Mapping[str, str], spark_log: bool) -> None:
    import pyspark
    from pyspark import SparkConf, SparkContext
    from pyspark.find_spark_home import _find_spark_home
    from pyspark.java_gateway import launch_gateway

    require_java(8 if pyspark.__version__.startswith("3.") else 17)
    folder = Path(os.environ.get("SPARK_CONF_DIR") or Path(_find_spark_home(), "conf"))
    conf = SparkConf(loadDefaults=False)
    conf.setAll(list((jvm_defaults(folder, settings) | dict(settings)).items()))
    with tempfile.TemporaryFile("w+") as log, _in_the_environment(_ALLOCATOR):
        output = sys.stderr if spark_log or "spark.log.level" in settings else log
        try:
            SparkContext._ensure_initialized(
                gateway=launch_gateway(conf, {"stdout": output, "stderr": output})
            )
        except Exception as error:
            log.seek(0)
            complaints = [
                line.strip()
                for line in log
                if line.strip() and not line.startswith(("\t", "WARNING", "Run "))
            ]
            raise SpanhopError(f"Spark did not start: {' '.join(complaints[-3:]) or error}") from error


@contextmanager
def _in_the_environment(defaults: Mapping[str, str]) -> Iterator[None]:
    """Set variables for the JVM and its workers to inherit, but no other process that the caller starts."""
    added = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


def raise_if_jvm_ended() -> None:
    """Without this, the user would hear only that a connection was refused."""
    context = getattr(sys.modules["pyspark"], "SparkContext", None)
    process = getattr(getattr(context, "_gateway", None), "proc", None)
    if process is None:  # Another process started it.
        return
    try:
        status = process.wait(timeout=1)  # Its sockets close a moment before it ends.
    except subprocess.TimeoutExpired:
        return
    how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
    raise SpanhopError(
        f"Spark's JVM {how}; if the computer ran out of memory, lower spark.driver.memory "
        f"or {option('machine_memory')}"
    )


def jvm_defaults(folder: Path, settings: Mapping[str, str]) -> dict[str, str]:
    """Our defaults for the JVM settings that the configuration in ``folder`` leaves open."""
    defaults_file, *other_files = (
        re.sub(r"(?m)^\s*[#!].*", "", path.read_text(errors="replace")) if path.is_file() else ""
        for path in (folder / name for name in ("spark-defaults.conf", "spark-env.sh", "java-opts"))
    )
    theirs = [
        defaults_file,
        *other_files,
        *settings.values(),
        *(os.environ.get(name, "") for name in _JAVA_VARIABLES),
    ]
    names_a_collector = re.search(r"-XX:[+-]Use\w+GC\b", " ".join(theirs))
    # A JVM refuses to start with two collectors.
    java_options = _JAVA_OPTIONS if names_a_collector else f"{_COLLECTOR} {_JAVA_OPTIONS}"
    heap = min(max(physical_memory() // 4, 2**30), 2**33)
    defaults = {"spark.driver.memory": f"{heap >> 20}m", "spark.driver.defaultJavaOptions": java_options}
    in_file = re.findall(r"(?m)^\s*([^\s=:]+)", defaults_file)  # As in Java, blanks, = or : end a key.
    return {key: value for key, value in defaults.items() if key not in in_file}
