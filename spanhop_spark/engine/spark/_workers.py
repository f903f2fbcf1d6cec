"""The executors' Python: making sure that it can run the kernels, before any is sent."""

from __future__ import annotations

import functools
import hashlib
import io
import json
import os
import re
import shutil
import sys
import tempfile
import threading
import weakref
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, cast

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

import spanhop_spark
from spanhop_spark.engine._sizing import MEMORY_LIMIT_FILES
from spanhop_spark.engine.session import runs_locally, shares_our_python, suitable_python
from spanhop_spark.engine.spark._sql_function import OfTwoColumns, as_sql_function
from spanhop_spark.errors import SpanhopError

_NATIVE = ("numpy", "pyarrow", "numba", "scipy", "pandas")
_LOOKS = 4096  # More rows than a session has cores, so that each of its default partitions gets one.
_lock = threading.Lock()
_known: weakref.WeakKeyDictionary[SparkSession, Workers] = weakref.WeakKeyDictionary()


class Worker(NamedTuple):
    python: str
    missing: list[str]  # The native packages that it lacks.
    version: str | None  # Spanhop's version, if Spanhop is installed there.
    memory: int  # Its share of its computer's or container's memory, or the limit on its address space.
    is_limited: bool  # Whether ``memory`` is a limit on its address space.


class Workers:
    """What is known of a session's workers. It is found out once."""

    def __init__(self, spark: SparkSession) -> None:
        self._session = weakref.ref(spark)
        self.sent_files: set[str] = set()
        self.files_in_folders: dict[str, Path] = {}  # The files shared through a folder, by name.

    @classmethod
    def of(cls, spark: SparkSession) -> Workers:
        with _lock:
            return _known.setdefault(spark, cls(spark))

    @property
    def _spark(self) -> SparkSession:
        return cast(SparkSession, self._session())

    def map(self, frame: DataFrame, function: Callable[..., Any], schema: StructType | str) -> DataFrame:
        """``mapInArrow``, on workers that can import this package."""
        function = self._for_any_worker(function)
        with suitable_python(self._spark):
            return frame.mapInArrow(function, schema)

    def register(self, name: str, function: OfTwoColumns) -> None:
        function = self._for_any_worker(function)
        with suitable_python(self._spark):
            self._spark.udf.register(name, as_sql_function(function))

    def _for_any_worker(self, function: Callable[..., Any]) -> Callable[..., Any]:
        if not shares_our_python(self._spark) and any(worker.version is None for worker in self.all):
            return _with_the_package(function)
        return function

    def all_see(self, path: str, to_write: bool = False) -> bool:
        return runs_locally(self._spark) or all(
            self._ask(lambda: os.access(path, os.W_OK if to_write else os.R_OK))
        )

    @cached_property
    def folder_for_files(self) -> str:
        """A temporary folder on the driver, which is removed along with the session."""
        folder = tempfile.mkdtemp(prefix="spanhop-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder

    @cached_property
    def all(self) -> list[Worker]:
        """A worker for each task that can run at once. Each needs the native packages, which are not sent."""
        workers = [Worker(*facts) for facts in self._ask(_looking_around())]
        advice = "install Spanhop there, or set PYSPARK_PYTHON to a Python that has it"
        for worker in workers:
            if worker.missing:
                raise SpanhopError(
                    f"a worker's Python, {worker.python}, lacks {', '.join(worker.missing)}; {advice}"
                )
            if worker.version not in (None, spanhop_spark.__version__):
                raise SpanhopError(
                    f"a worker's Python, {worker.python}, has Spanhop {worker.version}, but the driver has "
                    f"{spanhop_spark.__version__}; install the same version on both"
                )
        return workers

    def _ask(self, question: Callable[[], Any]) -> list[Any]:
        """The question must use nothing of this package, and its answer must be JSON."""

        def answer(batches: Iterable[Any]) -> Iterator[Any]:
            if sum(map(len, batches)):
                yield pa.RecordBatch.from_pydict({"answer": [json.dumps(question())]})

        with suitable_python(self._spark):
            answers = self._spark.range(_LOOKS).mapInArrow(answer, "answer string")
        return [json.loads(row[0]) for row in answers.collect()]


def _looking_around() -> Callable[[], tuple[Any, ...]]:
    """The question that describes a worker. It is nested, so that Spark sends its code and not its name."""
    wanted, limit_files = _NATIVE, MEMORY_LIMIT_FILES

    def look() -> tuple[Any, ...]:
        import importlib.util
        import resource
        import socket

        missing = [name for name in wanted if importlib.util.find_spec(name) is None]
        found: Any = importlib.util.find_spec("spanhop_spark")
        is_installed = found and found.origin and "spanhop-sent-" not in found.origin
        version = re.search(
            r'__version__ = "(.*)"', found.loader.get_source("spanhop_spark") if is_installed else ""
        )
        limits = [Path(file).read_text().strip() for file in limit_files if os.access(file, os.R_OK)]
        memory = min(
            os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
            *map(int, filter(str.isdigit, limits)),
            2**62,
        )
        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        share = address_space if address_space > 0 else memory // (os.cpu_count() or 1)
        return (
            f"{sys.executable} on {socket.gethostname()}",
            missing,
            version and version[1],
            share,
            address_space > 0,
        )

    return look


class Call:
    """Unpickling this calls the function."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _with_the_package(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function with this package's source, which a worker installs as it unpickles the function.

    ``addPyFile`` and ``addArtifact`` would change the caller's session for good. They would also import from
    the zip file, whereas a worker needs a real folder in which to keep compiled code.
    """

    def install(name: str, archive: bytes) -> None:
        if "spanhop_spark" in sys.modules:
            return
        from pyspark import SparkFiles

        root = SparkFiles.getRootDirectory()  # Spark removes it when the application ends.
        root = os.path.abspath(root) if os.access(root, os.W_OK) else tempfile.mkdtemp()
        if not os.path.isdir(folder := os.path.join(root, name)):
            with zipfile.ZipFile(io.BytesIO(archive)) as sources:
                sources.extractall(draft := tempfile.mkdtemp(dir=root))
            with suppress(OSError):  # Another worker was quicker.
                os.rename(draft, folder)
        sys.path.insert(0, folder)

    archive = _archive()
    name = f"spanhop-sent-{hashlib.blake2b(archive, digest_size=8).hexdigest()}"
    steps = Call(install, name, archive), function  # A tuple is unpickled in order.
    return lambda batches: steps[1](batches)


@functools.cache
def _archive() -> bytes:
    package, content = Path(spanhop_spark.__file__).parent, io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(package.rglob("*.py")):
            archive.write(path, path.relative_to(package.parent))
    return content.getvalue()
