"""Making sure that the executors' Python can run the kernels, before any is sent."""

from __future__ import annotations

import functools
import os
import shutil
import sys
import tempfile
import threading
import weakref
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pyspark import SparkContext, SparkFiles
from pyspark.sql import DataFrame
from pyspark.sql.types import StructType

import spanhop_spark
from spanhop_spark.engine._sizing import is_local
from spanhop_spark.errors import SpanhopError

_NATIVE = ("numpy", "pyarrow", "pandas", "numba", "scipy")
_prepared: weakref.WeakSet[SparkContext] = weakref.WeakSet()
_lock = threading.Lock()


def map_in_arrow(frame: DataFrame, function: Callable[..., Any], schema: StructType | str) -> DataFrame:
    """``mapInArrow``, on workers that have this package."""
    context = frame.sparkSession.sparkContext
    with _lock:
        if not is_local(str(context.master)):
            _prepare(context)
        elif "PYSPARK_PYTHON" not in os.environ:
            # Spark would take the first python3 on the PATH, which need not be this environment's.
            theirs, context.pythonExec = context.pythonExec, sys.executable
            try:
                return frame.mapInArrow(function, schema)
            finally:
                context.pythonExec = theirs
        return frame.mapInArrow(function, schema)


def add_file(context: SparkContext, path: Path, name: str) -> Callable[[], str]:
    """Spark serves the file for as long as the context lasts, and removes its folder then."""
    kept = Path(context._temp_dir, name)
    with _lock:
        if not kept.exists():
            shutil.move(path, kept)
            context.addFile(kept.as_uri())
    return functools.partial(SparkFiles.get, name)


def all_see(context: SparkContext, local_path: str | None) -> bool:
    """Whether the executors see a file that the driver wrote. Any but a local one they do."""
    if local_path is None or is_local(str(context.master)):
        return True
    return all(_on_every_core(context, lambda: os.path.exists(local_path)))


def _on_every_core(context: SparkContext, ask: Callable[[], Any]) -> list[Any]:
    tasks = 2 * context.defaultParallelism
    return context.parallelize(range(tasks), tasks).map(lambda _: ask()).collect()


def _prepare(context: SparkContext) -> None:
    """The package is pure Python and can be sent. Its native dependencies cannot."""
    if context in _prepared:
        return
    wanted = _NATIVE

    def look() -> tuple[str, list[str], str | None]:
        import importlib.util
        import re
        import socket

        missing = [name for name in wanted if importlib.util.find_spec(name) is None]
        found: Any = importlib.util.find_spec("spanhop_spark")
        source = found.loader.get_source("spanhop_spark") if found and found.origin else ""
        version = re.search(r'__version__ = "(.*)"', source)
        return f"{sys.executable} on {socket.gethostname()}", missing, version and version[1]

    workers = _on_every_core(context, look)
    advice = "install Spanhop there, or set PYSPARK_PYTHON to a Python that has it"
    for python, missing, version in workers:
        if missing:
            raise SpanhopError(f"a worker's Python, {python}, lacks {', '.join(missing)}; {advice}")
        if version not in (None, spanhop_spark.__version__):
            raise SpanhopError(
                f"a worker's Python, {python}, has Spanhop {version}, but the driver has "
                f"{spanhop_spark.__version__}; install the same version on both"
            )
    if any(version is None for _, _, version in workers):
        context.addPyFile(str(_zip(Path(tempfile.mkdtemp(dir=context._temp_dir)))))
    _prepared.add(context)


def _zip(folder: Path) -> Path:
    with zipfile.ZipFile(folder / "spanhop_spark.zip", "w", strict_timestamps=False) as archive:
        for name, path in _sources():
            archive.write(path, name)
    return folder / "spanhop_spark.zip"


def _sources() -> Iterator[tuple[str, Path]]:
    package = Path(spanhop_spark.__file__).parent
    return ((str(path.relative_to(package.parent)), path) for path in sorted(package.rglob("*.py")))
