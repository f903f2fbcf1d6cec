"""Files behind any Hadoop URI, through the driver's JVM."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spanhop_spark.errors import InputError
from spanhop_spark.store import File

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class HadoopFiles:
    """Hadoop's file systems. A path with no scheme is on the default one, as everywhere in Spark."""

    def __init__(self, spark: SparkSession) -> None:
        self._jvm: Any = spark.sparkContext._jvm
        self._conf = spark._jsparkSession.sessionState().newHadoopConf()

    def _open(self, uri: str) -> tuple[Any, Any]:
        path = self._jvm.org.apache.hadoop.fs.Path(uri)
        system = path.getFileSystem(self._conf)
        return system, system.makeQualified(path)

    def qualified(self, uri: str) -> str:
        return self._open(uri)[1].toString()

    def local_path(self, uri: str) -> str | None:
        parsed = self._open(uri)[1].toUri()
        return parsed.getPath() if parsed.getScheme() == "file" else None

    def find(self, pattern: str) -> list[File]:
        system, path = self._open(pattern)
        found = [system.getFileStatus(path)] if system.exists(path) else list(system.globStatus(path) or [])
        if not found:
            raise InputError(f"{pattern}: no such file or folder")
        named, files = len(found) == 1, []
        while found:
            status = found.pop()
            if named or not status.getPath().getName().startswith(("_", ".")):
                if status.isDirectory():
                    found.extend(system.listStatus(status.getPath()))
                else:
                    files.append(
                        File(status.getPath().toString(), status.getLen(), status.getModificationTime())
                    )
            named = False
        if not files:
            raise InputError(f"{pattern}: there is no file in it")
        return sorted(files, key=lambda file: file.uri)

    def read(self, uri: str, limit: int) -> bytes:
        system, path = self._open(uri)
        codec = self._jvm.org.apache.hadoop.io.compress.CompressionCodecFactory(self._conf).getCodec(path)
        stream = system.open(path)
        try:
            stream = codec.createInputStream(stream) if codec else stream
            return bytes(stream.readNBytes(limit))
        finally:
            stream.close()

    def write(self, uri: str, content: bytes) -> None:
        system, path = self._open(uri)
        stream = system.create(path)
        try:
            stream.write(bytearray(content))
        finally:
            stream.close()

    def exists(self, uri: str) -> bool:
        system, path = self._open(uri)
        return system.exists(path)

    def is_folder(self, uri: str) -> bool:
        system, path = self._open(uri)
        return system.getFileStatus(path).isDirectory()

    def names(self, folder: str) -> list[str]:
        if (local := self.local_path(folder)) and os.path.isdir(local):  # Hadoop would examine every file.
            return [name for name in os.listdir(local) if not re.fullmatch(r"\..+\.crc", name)]
        system, path = self._open(folder)
        return [status.getPath().getName() for status in system.listStatus(path)]

    def upload(self, local: str, uri: str) -> None:
        system, path = self._open(uri)
        system.copyFromLocalFile(False, True, self._jvm.org.apache.hadoop.fs.Path(f"file:{local}"), path)

    @contextmanager
    def on_this_computer(self, uri: str) -> Iterator[Path]:
        if local := self.local_path(uri):
            yield Path(local)
            return
        if not self.exists(uri):
            raise InputError(f"{uri}: no such folder")
        system, path = self._open(uri)
        with tempfile.TemporaryDirectory(prefix="spanhop-") as scratch:
            copy = Path(scratch, path.getName())
            system.copyToLocalFile(False, path, self._jvm.org.apache.hadoop.fs.Path(f"file:{copy}"), True)
            yield copy

    def rename(self, source: str, target: str) -> None:
        system, path = self._open(source)
        if not system.rename(path, self._open(target)[1]):
            raise OSError(f"could not rename {source} to {target}")

    def delete(self, uri: str) -> None:
        system, path = self._open(uri)
        system.delete(path, True)
