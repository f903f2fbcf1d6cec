"""Spark's failures in one line. The original stays attached as the cause."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from py4j.protocol import Py4JError, Py4JJavaError
from pyspark.errors import PySparkException

from spanhop_spark.errors import SpanhopError, option

SPARK_FAILURES = (Py4JError, PySparkException)

# Failures of Spark or its computers, which are never the input's fault.
_NOT_THE_INPUT = re.compile(
    r"OutOfMemoryError|MemoryError|ExecutorLost|No space left|exited unexpectedly|cancelled|shut down|"
    r"ModuleNotFoundError|PYTHON_VERSION_MISMATCH|Cannot run program|Master removed"
)


@contextmanager
def explained(doing: str, kind: type[SpanhopError] = SpanhopError) -> Iterator[None]:
    try:
        yield
    except SPARK_FAILURES as error:
        cause = root_cause(error)
        if _NOT_THE_INPUT.search(cause) or type(error) is Py4JError:
            raise SpanhopError(f"Spark failed: {cause}{_advice(cause)}") from error
        raise kind(f"{doing}: {cause}") from error


def root_cause(error: Exception) -> str:
    java = error.java_exception if isinstance(error, Py4JJavaError) else getattr(error, "_origin", None)
    messages = [str(error)] if java is None else []
    while java is not None:
        messages.append(java.toString())
        java = java.getCause()
    # A Python worker's traceback ends in its exception.
    if python := re.findall(r"^[\w.]*(?:Error|Exception)\b.*$", messages[-1].partition("Traceback")[2], re.M):
        return python[-1]
    line = next((line for line in messages[-1].splitlines() if line.strip()), type(error).__name__)
    line = re.sub(r"^[a-z][\w.$]+\.(?!OutOfMemory)\w+: (?=\S)", "", line).split(" SQLSTATE")[0][:600]
    file = re.search(r"reading file (\S+?)\.?(\s|$)", " ".join(messages))
    return f"{line} (in {file[1].removeprefix('file://')})" if file and file[1] not in line else line


def _advice(cause: str) -> str:
    if "OutOfMemoryError" in cause:
        return "; raise spark.driver.memory or spark.executor.memory"
    if "MemoryError" in cause or "exited unexpectedly" in cause:
        return f"; a Python worker may have run out of memory, so try a lower {option('machine_memory')}"
    if re.search("ModuleNotFoundError|PYTHON_VERSION_MISMATCH|Cannot run program", cause):
        return "; set PYSPARK_PYTHON to a Python of the driver's version in which Spanhop is installed"
    return ""
