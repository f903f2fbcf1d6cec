"""Files behind any Hadoop URI, through the driver's JVM."""

from __future__ import annotations

import io
import os
import re
import stat
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from py4j.protocol import Py4JJavaError

from spanhop_spark.engine._failures import explained
from spanhop_spark.errors import InputError
from spanhop_spark.store import HADOOP_COMPRESSIONS, File, Files, PlainFiles, has_scheme, refuse_for_spark

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# For each scheme, the package of Hadoop's that serves it. The Spark that pip installs has none of them.
_CONNECTORS = {
    **dict.fromkeys(("s3", "s3a", "s3n"), "hadoop-aws"),
    **dict.fromkeys(("abfs", "abfss"), "hadoop-azure"),
}


class HadoopFiles(Files):
    """Hadoop's file systems. A path with no scheme is on the default one, as everywhere in Spark.

    Python looks at the local disk itself. That is quicker, and Hadoop trips over a colon in a name.
    """

    def __init__(self, spark: SparkSession) -> None:
        self._jvm: Any = spark.sparkContext._jvm
        self._state = spark._jsparkSession.sessionState()
        self._local = PlainFiles()

    @property
    def _conf(self) -> Any:
        """Hadoop's settings, with the latest that the caller has set, such as mounts and credentials."""
        return self._state.newHadoopConf()

    def _open(self, uri: str) -> tuple[Any, Any]:
        refuse_for_spark(uri)
        path = self._jvm.org.apache.hadoop.fs.Path(
            uri if has_scheme(uri) or os.path.isabs(uri) else f"./{uri}"
        )
        try:
            system = path.getFileSystem(self._conf)
        except Py4JJavaError as error:
            if re.search("No FileSystem for scheme|Class .* not found", str(error)):
                raise InputError(f"cannot reach {uri}: {self._what_is_needed(uri)}") from error
            raise
        return system, system.makeQualified(path)

    def _what_is_needed(self, uri: str) -> str:
        scheme = uri.partition(":")[0]
        problem = f"this Spark has no connector for {scheme}://"
        if scheme not in _CONNECTORS:
            return f"{problem}; put the jar of its Hadoop file system on Spark's class path"
        package = f"org.apache.hadoop:{_CONNECTORS[scheme]}"
        version = self._jvm.org.apache.hadoop.util.VersionInfo.getVersion()
        spelling = ", and write the URI with s3a://" if scheme in ("s3", "s3n") else ""
        return f"{problem}; start it with --conf spark.jars.packages={package}:{version}{spelling}"

    def _here(self, path: str) -> Any:
        return self._jvm.org.apache.hadoop.fs.Path(f"file:{path}")

    def qualified(self, uri: str) -> str:
        return self._local.qualified(uri) if uri.startswith("file:/") else self._open(uri)[1].toString()

    def matches(self, pattern: str) -> list[File]:
        if local := self.local_path(pattern):
            return self._local.matches(local)
        system, path = self._open(pattern)
        found = [system.getFileStatus(path)] if system.exists(path) else system.globStatus(path) or []
        return list(map(_as_file, found))

    def children(self, folder: str) -> list[File]:
        if local := self.local_path(folder):
            return self._local.children(local)
        system, path = self._open(folder)
        return list(map(_as_file, system.listStatus(path)))

    def names(self, folder: str) -> list[str]:
        return self._local.names(local) if (local := self.local_path(folder)) else super().names(folder)

    def exists(self, uri: str) -> bool:
        system, path = self._open(uri)
        return system.exists(path)

    def is_folder(self, uri: str) -> bool:
        system, path = self._open(uri)
        return system.exists(path) and system.getFileStatus(path).isDirectory()

    def open(self, uri: str) -> BinaryIO:
        if local := self.local_path(uri):
            return self._local.open(local)
        system, path = self._open(uri)
        stream = _Stream(self._jvm, system.open(path), system.getFileStatus(path).getLen())
        return io.BufferedReader(stream, 2**17)

    def read(self, uri: str, limit: int) -> bytes:
        if not uri.endswith(HADOOP_COMPRESSIONS):
            return super().read(uri, limit)
        system, path = self._open(uri)
        codec = self._jvm.org.apache.hadoop.io.compress.CompressionCodecFactory(self._conf).getCodec(path)
        stream = codec.createInputStream(system.open(path))
        content = self._jvm.java.io.ByteArrayOutputStream()
        try:
            self._jvm.org.apache.commons.io.IOUtils.copyLarge(stream, content, 0, limit)
        finally:
            stream.close()
        return bytes(content.toByteArray())

    def write(self, uri: str, content: bytes) -> None:
        system, path = self._open(uri)
        stream = system.create(path)
        try:
            stream.write(bytearray(content))
        finally:
            stream.close()

    def upload(self, local: str, uri: str) -> None:
        system, path = self._open(uri)
        delete_source, overwrite = False, True  # Java takes no keywords.
        system.copyFromLocalFile(delete_source, overwrite, self._here(local), path)

    def download(self, uri: str, local: Path) -> None:
        system, path = self._open(uri)
        delete_source, without_checksums = False, True
        system.copyToLocalFile(delete_source, path, self._here(str(local.absolute())), without_checksums)

    def explaining(self, doing: str) -> AbstractContextManager[None]:
        return explained(doing, InputError)

    def renames_at_once(self, uri: str) -> bool:
        return super().renames_at_once(uri) or self.qualified(uri).startswith("hdfs:")

    def make_folder_like(self, uri: str, model: str) -> None:
        if self.local_path(uri) or not self.exists(model):
            return super().make_folder_like(uri, model)
        system, path = self._open(uri)
        system.mkdirs(path)
        model_system, model_path = self._open(model)
        status = model_system.getFileStatus(model_path)
        for owner in (None, status.getOwner()):
            with suppress(Exception):  # Only the superuser gives a folder away, and to any group.
                system.setOwner(path, owner, status.getGroup())
        with suppress(Exception):  # Not every file system has access control lists.
            system.removeAcl(path)  # The parent may have handed one down.
        permission = self._jvm.org.apache.hadoop.fs.permission.FsPermission
        mode = status.getPermission().toShort() | stat.S_IRWXU
        with suppress(Exception):
            if entries := model_system.getAclStatus(model_path).getEntries():
                system.setPermission(path, permission.createImmutable(mode))
                system.modifyAclEntries(path, entries)
        if system.getFileStatus(path).getGroup() != status.getGroup():
            mode &= ~stat.S_IRWXG  # The old group's rights must not pass to another.
        with suppress(Exception):  # An object store has no permissions.
            system.setPermission(path, permission.createImmutable(mode))

    def rename(self, source: str, target: str) -> None:
        """An object store's connector has the store copy the file, so no byte passes through the driver."""
        (system, old), (_, new) = self._open(source), self._open(target)
        system.mkdirs(new.getParent())
        if self.renames_at_once(source):
            is_done = system.rename(old, new)
        else:
            try:
                is_done = system.rename(old, new)
            except Py4JJavaError:  # ViewFs renames nothing from one of its mounts to another.
                is_done = False
            delete_source, copy = True, self._jvm.org.apache.hadoop.fs.FileUtil.copy
            is_done = is_done or copy(system, old, system, new, delete_source, self._conf)
        if not is_done:
            raise OSError(f"could not rename {source} to {target}")

    def delete(self, uri: str) -> None:
        system, path = self._open(uri)
        if system.exists(path):
            system.delete(path, True)


def _as_file(status: Any) -> File:
    return File(
        status.getPath().toString(), status.getLen(), status.getModificationTime(), status.isDirectory()
    )


class _Stream(io.RawIOBase):
    """One of Hadoop's input streams as one of Python's."""

    def __init__(self, jvm: Any, stream: Any, size: int) -> None:
        self._jvm, self._stream, self._size, self._position = jvm, stream, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if (count := min(len(buffer), self._size - self._position)) <= 0:
            return 0
        self._stream.seek(self._position)
        buffer[:count] = self._jvm.org.apache.commons.io.IOUtils.readFully(self._stream, count)
        self._position += count
        return count

    def close(self) -> None:
        if not self.closed:
            self._stream.close()
        super().close()
