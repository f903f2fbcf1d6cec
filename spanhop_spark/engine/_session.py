"""The Spark session of the command and the jobs. A library caller's session is never touched."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pyspark import SparkConf, SparkContext
from pyspark.find_spark_home import _find_spark_home
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from spanhop_spark.engine._failures import explained
from spanhop_spark.engine._java import require_java
from spanhop_spark.engine._sizing import is_local, physical_memory
from spanhop_spark.errors import SpanhopError

# Every one of these gives way to the user's own setting.
_ANYWHERE = {
    "spark.app.name": "spanhop",
    "spark.driver.maxResultSize": "0",  # The coordinator's memory is the limit that counts.
    "spark.shuffle.compress": "false",  # Blocks are dense numbers: compressing them costs more than it saves.
    "spark.shuffle.sort.bypassMergeThreshold": "1",  # Write each block once.
    "spark.sql.catalogImplementation": "in-memory",
    "spark.ui.showConsoleProgress": "false",
}
_LOCALLY = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    # Over TCP every task waits some 40 ms for a delayed acknowledgement.
    "spark.python.unix.domain.socket.enabled": "true",
    "spark.python.unix.domain.socket.dir": "/tmp",  # A socket's path must be short.
}
_JAVA_OPTIONS = "-XX:+UseParallelGC -Darrow.enable_unsafe_memory_access=true"
# Have glibc keep freed memory for the next block, and not map it afresh.
_ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}


@contextmanager
def spark_session(
    master: str | None, settings: Mapping[str, str], spark_log: bool = False
) -> Iterator[SparkSession]:
    """Start Spark, or join the JVM of ``spark-submit``, and stop it afterwards."""
    if SparkContext._active_spark_context is not None:  # It is someone else's, perhaps from another thread.
        yield SparkSession.getActiveSession() or SparkSession.builder.getOrCreate()
        return
    settings = dict(settings) | ({"spark.master": master} if master else {})
    with explained("Spark did not start"):
        if "PYSPARK_GATEWAY_PORT" not in os.environ and SparkContext._gateway is None:
            _launch(settings, spark_log)
        SparkContext._ensure_initialized()
        conf = SparkConf().setAll(list(settings.items()))
        local = is_local(conf.get("spark.master", "local"))
        if local and not conf.contains("spark.pyspark.python"):
            os.environ["PYSPARK_PYTHON"] = sys.executable
        os.environ.setdefault("PYSPARK_PYTHON", conf.get("spark.pyspark.python", sys.executable))
        for key, value in (_ANYWHERE | (_LOCALLY if local else {})).items():
            if not conf.contains(key) or conf.get(key) == "pyspark-shell":
                conf.set(key, value)
        if not spark_log and not conf.contains("spark.log.level"):
            _silence(conf)
        spark = SparkSession.builder.config(conf=conf).getOrCreate()
    try:
        yield spark
    finally:
        with explained("Spark did not stop"):
            spark.stop()


def _launch(settings: Mapping[str, str], spark_log: bool) -> None:
    require_java()
    for name, value in _ALLOCATOR.items():
        os.environ.setdefault(name, value)
    heap = min(max(physical_memory() // 4, 2**30), 2**33)
    defaults = {"spark.driver.memory": f"{heap >> 20}m", "spark.driver.defaultJavaOptions": _JAVA_OPTIONS}
    file = Path(os.environ.get("SPARK_CONF_DIR") or Path(_find_spark_home(), "conf"), "spark-defaults.conf")
    in_file = (
        {line.replace("=", " ").split(" ")[0] for line in file.read_text().splitlines()}
        if file.exists()
        else ()
    )
    conf = SparkConf(loadDefaults=False)
    conf.setAll([*((key, value) for key, value in defaults.items() if key not in in_file), *settings.items()])
    with tempfile.TemporaryFile("w+") as log:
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


def _silence(conf: SparkConf) -> None:
    """Failures reach the user as exceptions.

    Under ``spark-submit`` the log would start before the context.
    """
    conf.set("spark.log.level", "OFF")
    jvm = SparkContext._jvm
    assert jvm is not None
    utils = getattr(getattr(jvm.org.apache.spark.util, "Utils$"), "MODULE$")
    utils.initializeLogIfNecessary(False, True)  # Left for later, this would undo the next line.
    utils.setLogLevel(jvm.org.apache.logging.log4j.Level.OFF)
