"""The Spark session of the command and the jobs. A library caller's session is never touched."""

from __future__ import annotations

import os
import socket
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from spanhop_spark._secrets import note_secrets
from spanhop_spark.engine._failures import explained, root_cause
from spanhop_spark.engine.session._context import is_local
from spanhop_spark.engine.session._launch import launch_jvm, raise_if_jvm_ended
from spanhop_spark.errors import InputError, SpanhopError, names_flags, option

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Every one of these gives way to the user's own setting.
_ANYWHERE = {
    "spark.app.name": "spanhop",
    "spark.driver.maxResultSize": "0",  # The coordinator's memory is the limit that counts.
    "spark.shuffle.compress": "false",  # Blocks are dense numbers: compressing them costs more than it saves.
    "spark.shuffle.sort.bypassMergeThreshold": "1",  # Write each block once.
    "spark.shuffle.checksum.enabled": "false",  # It only names the cause of a damaged block.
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
_CONNECT_PORT = 15002


@contextmanager
def spark_session(
    master: str | None, settings: Mapping[str, str], spark_log: bool = False, remote: str | None = None
) -> Iterator[SparkSession]:
    """Start Spark, join the JVM of ``spark-submit`` or connect to a server; and stop afterwards."""
    require_pyspark()
    if not remote and (theirs := running_session()) is not None:
        yield theirs
        return
    spark = connect(remote, settings) if remote else start_session(master, settings, spark_log)
    if not spark_log:
        _silence_accumulators(spark)
    try:
        yield spark
    except (ConnectionError, SpanhopError) as error:
        if not remote and not isinstance(error, InputError):
            raise_if_jvm_ended()
        raise
    finally:
        with suppress(ConnectionError), explained("Spark did not stop"):
            spark.stop()


def start_session(master: str | None, settings: Mapping[str, str], spark_log: bool = False) -> SparkSession:
    if not master and (remote := os.environ.get("SPARK_REMOTE")):
        return connect(remote, settings)
    try:
        from pyspark import SparkConf, SparkContext
    except ImportError:
        raise SpanhopError(
            "this pyspark is a Spark Connect client alone; name a server with "
            f"{option('remote', 'sc://HOST')}"
            if names_flags()
            else "this pyspark is a Spark Connect client alone; start a session, or set SPARK_REMOTE"
        ) from None
    from pyspark.sql import SparkSession

    settings = dict(settings) | ({"spark.master": master} if master else {})
    with explained("Spark did not start"):
        if "PYSPARK_GATEWAY_PORT" not in os.environ and SparkContext._gateway is None:
            launch_jvm(settings, spark_log)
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
            conf.set("spark.log.level", "OFF")
            _silence(SparkContext._jvm)
        return SparkSession.builder.config(conf=conf).getOrCreate()


def connect(remote: str, settings: Mapping[str, str]) -> SparkSession:
    """A session of its own on a Spark Connect server."""
    note_secrets(remote)
    try:
        address = urlsplit(remote)
        port = address.port or _CONNECT_PORT
    except ValueError:
        port = 0
    if not port or address.scheme != "sc" or not address.hostname:
        raise InputError(f"{option('remote')} takes an address such as sc://localhost:{_CONNECT_PORT}")
    has_proxy = "grpc_proxy" in os.environ or "https_proxy" in os.environ
    if not has_proxy or address.hostname in ("localhost", "127.0.0.1"):
        try:  # The client would go on trying for ten minutes.
            socket.create_connection((address.hostname, port), timeout=20).close()
        except OSError as error:
            raise SpanhopError(
                f"no Spark Connect server answers at {address.hostname}:{port}: {error}"
            ) from None
    try:
        from pyspark.sql.connect.session import SparkSession as RemoteSession
    except ImportError as error:
        raise SpanhopError(f"Spark Connect needs Spanhop's extra 'connect': {root_cause(error)}") from None
    with explained("cannot connect to Spark"):
        spark: Any = RemoteSession.builder.remote(remote).create()
        for key, value in settings.items():
            spark.conf.set(key, value)
        return spark


def _silence(jvm: Any) -> None:
    """Turn off the JVM's log, since failures reach the user as exceptions.

    Under ``spark-submit`` the log would start before the context.
    """
    utils = getattr(getattr(jvm.org.apache.spark.util, "Utils$"), "MODULE$")
    utils.initializeLogIfNecessary(False, True)  # Left for later, this would undo the next line.
    utils.setLogLevel(jvm.org.apache.logging.log4j.Level.OFF)


def _silence_accumulators(spark: SparkSession) -> None:
    """The accumulators' server prints a stack trace if the JVM hangs up in mid-round, as after Ctrl-C."""
    with suppress(Exception):  # Spark Connect has no such server.
        server: Any = spark.sparkContext._accumulatorServer
        server.handle_error = lambda request, address: None


def require_pyspark() -> None:
    try:
        import pyspark  # noqa: F401
    except ImportError:
        raise SpanhopError(
            "this needs Spark, and pyspark is not installed; add it with Spanhop's extra 'spark', "
            "or with 'connect' for Spark Connect"
        ) from None
    require_pandas()


def require_pandas() -> None:
    """PySpark imports pandas to pass Arrow batches, but installing PySpark does not bring it."""
    try:
        import pandas  # noqa: F401
    except ImportError:
        raise SpanhopError(
            "on Spark this needs pandas, which is not installed; add it with: pip install 'pandas<3'"
        ) from None


def running_session() -> SparkSession | None:
    """The session that this process has started, in any thread."""
    if (sql := sys.modules.get("pyspark.sql")) is None:
        return None
    connect = sys.modules.get("pyspark.sql.connect.session")
    for kind in (sql.SparkSession, *([connect.SparkSession] if connect else [])):
        with suppress(Exception):  # There is none, which each version says in its own way.
            return kind.active()
    return None


def callers_session(remote: str | None = None) -> SparkSession:
    """The running session, or a new one, which then belongs to the caller."""
    require_pyspark()
    return connect(remote, {}) if remote else running_session() or start_session(None, {})
