"""Spark's failures in one line. The original stays attached as the cause."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from spanhop_spark.errors import SpanhopError, option

# Failures of Spark or its computers, which are never the input's fault.
_NOT_THE_INPUT = re.compile(
    r"OutOfMemoryError|MemoryError|ExecutorLost|No space left|exited unexpectedly|cancelled|shut down|"
    r"ModuleNotFoundError|must be installed|PYTHON_VERSION_MISMATCH|Cannot run program|Master removed|"
    r"UNAVAILABLE"
)


@contextmanager
def explained(doing: str, kind: type[SpanhopError] = SpanhopError) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_spark_failure(error):
            raise
        cause = root_cause(error)
        if _NOT_THE_INPUT.search(cause) or type(error).__name__ in ("Py4JError", "Py4JNetworkError"):
            raise SpanhopError(f"Spark failed: {cause}{_advice(cause)}") from error
        raise kind(f"{doing}: {cause}") from error


def is_spark_failure(error: Exception) -> bool:
    """The error's module decides, since pyspark may be absent, and a Spark Connect client has no py4j."""
    return any(kind.__module__.startswith(("py4j", "pyspark.errors", "grpc")) for kind in type(error).__mro__)


def root_cause(error: Exception) -> str:
    java = getattr(error, "java_exception", None) or getattr(error, "_origin", None)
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
    if "No space left" in cause:
        return "; a disk is full, so free some of it, or set spark.local.dir to a larger one"
    if "OutOfMemoryError" in cause:
        return "; raise spark.driver.memory or spark.executor.memory"
    if "MemoryError" in cause or "exited unexpectedly" in cause:
        return f"; a Python worker may have run out of memory, so try a lower {option('machine_memory')}"
    if re.search("No module named 'pandas'|Pandas >= .* must be installed", cause):
        return "; the workers' Python needs pandas too"
    if re.search("ModuleNotFoundError|PYTHON_VERSION_MISMATCH|Cannot run program", cause):
        return "; set PYSPARK_PYTHON to a Python of the driver's version in which Spanhop is installed"
    return ""
