"""Files with no JVM: the local disk, the file systems of Arrow and fsspec, and a stream such as a pipe."""

from __future__ import annotations

import fnmatch
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from spanhop_spark._secrets import split_uri
from spanhop_spark.errors import SpanhopError
from spanhop_spark.store._compression import compression_of, read_up_to, without_compression
from spanhop_spark.store._files import COPIED_AT_A_TIME, File, Files, has_scheme, refuse_for_spark
from spanhop_spark.store._remote import OutOfReach, locate_remote, qualified_remote

_WITHOUT_FOLDERS = ("s3", "gcs")  # Arrow's names for the stores in which a key needs no parent.
_KEPT = 2**24  # Bytes. That is more than a reader looks at before it reads a file through.


class PlainFiles(Files):
    """A path with no scheme is on the local disk."""

    def qualified(self, uri: str) -> str:
        if has_scheme(uri) and not uri.startswith("file:"):
            return qualified_remote(uri)
        path = re.sub(r"^file:(//(localhost)?(?=/))?", "", uri) if has_scheme(uri) else uri
        return "file:" + Path(os.path.abspath(path)).as_posix()

    @contextmanager
    def _at(self, uri: str) -> Iterator[tuple[Any, str]]:
        """Arrow's file system, and the path in it. Whatever fails in the block is an ``OSError``."""
        from pyarrow import fs

        local = self.local_path(uri)
        try:
            yield locate_remote(uri) if local is None else (fs.LocalFileSystem(), local)
        except (OSError, SpanhopError, MemoryError):
            raise
        except Exception as error:  # Each driver of fsspec's has errors of its own.
            raise OSError(str(error) or type(error).__name__) from error

    def _entry(self, uri: str) -> File | None:
        from pyarrow import fs

        with self._at(uri) as (system, path):
            try:
                return _as_file(self.qualified(uri), system.get_file_info(path))
            except OSError as error:
                # Keys that are limited to a prefix may list it, but not ask about the key of the same name.
                if system.type_name not in _WITHOUT_FOLDERS or not re.search("(?i)denied", str(error)):
                    raise
                is_folder = system.get_file_info(fs.FileSelector(path, allow_not_found=True))
                return File(self.qualified(uri), 0, 0, is_folder=True) if is_folder else None

    def exists(self, uri: str) -> bool:
        return self._entry(uri) is not None

    def is_folder(self, uri: str) -> bool:
        return (entry := self._entry(uri)) is not None and entry.is_folder

    def children(self, folder: str) -> list[File]:
        from pyarrow import fs

        parent = self.qualified(folder).rstrip("/")
        with self._at(folder) as (system, path):
            infos = system.get_file_info(fs.FileSelector(path))
        found = (_as_file(f"{parent}/{info.base_name}", info) for info in infos)
        return [file for file in found if file]

    def names(self, folder: str) -> list[str]:
        local = self.local_path(folder)
        names = os.listdir(local) if local else super().names(folder)
        return [name for name in names if not re.fullmatch(r"\..+\.crc", name)]  # Hadoop's checksums.

    def matches(self, pattern: str) -> list[File]:
        if entry := self._entry(pattern):
            return [entry]
        pattern = pattern if self.local_path(pattern) else self.qualified(pattern)
        if braces := re.search(r"\{([^{}]*)\}", pattern):
            spellings = (pattern.replace(braces[0], each, 1) for each in braces[1].split(","))
            return list(dict.fromkeys(file for each in spellings for file in self.matches(each)))
        if not re.search(r"[*?\[]", pattern):
            return []
        parent, _, name = self.qualified(pattern).rpartition("/")
        folders = [each for each in self.matches(f"{parent}/") if each.is_folder]
        children = (child for folder in folders for child in self.children(folder.uri))
        return [child for child in children if fnmatch.fnmatchcase(child.name, name.replace("[^", "[!"))]

    def open(self, uri: str) -> BinaryIO:
        if local := self.local_path(uri):
            return open(local, "rb")
        with self._at(uri) as (system, path):
            return system.open_input_file(path)

    def write(self, uri: str, content: bytes) -> None:
        with self._created(uri) as stream:
            stream.write(content)

    def upload(self, local: str, uri: str) -> None:
        if os.path.isdir(local):
            for name in os.listdir(local):
                self.upload(os.path.join(local, name), f"{uri}/{name}")
            return
        with open(local, "rb") as source, self._created(uri) as target:
            shutil.copyfileobj(source, target, COPIED_AT_A_TIME)

    def rename(self, source: str, target: str) -> None:
        try:
            with self._at(source) as (_, old), self._with_parent(target) as (system, new):
                system.move(old, new)
        except OSError:  # S3 moves at most 5GB, and some stores move nothing.
            if self.renames_at_once(source):
                raise
            with tempfile.TemporaryDirectory(prefix="spanhop-") as scratch:
                self.download(source, passing := Path(scratch, "file"))
                self.upload(str(passing), target)
            self.delete(source)

    def delete(self, uri: str) -> None:
        if entry := self._entry(uri):
            # Another process may be quicker.
            with suppress(FileNotFoundError), self._at(uri) as (system, path):
                (system.delete_dir if entry.is_folder else system.delete_file)(path)

    @contextmanager
    def _created(self, uri: str) -> Iterator[BinaryIO]:
        with self._with_parent(uri) as (system, path), system.open_output_stream(path, None) as stream:
            yield stream

    @contextmanager
    def _with_parent(self, uri: str) -> Iterator[tuple[Any, str]]:
        """Making a folder in a bucket would take rights to the bucket. Over FTP, making one twice fails."""
        from pyarrow import fs

        with self._at(uri) as (system, path):
            parent = path.rpartition("/")[0] or "/"
            needs_one = system.type_name not in _WITHOUT_FOLDERS
            if needs_one and system.get_file_info(parent).type != fs.FileType.Directory:
                system.create_dir(parent)
            yield system, path


class PlainFilesForSpark(PlainFiles):
    """For a session whose own file systems are out of the driver's reach. Spark gets the same URIs."""

    def qualified(self, uri: str) -> str:
        refuse_for_spark(uri)
        return super().qualified(uri)


def _as_file(uri: str, info: Any) -> File | None:
    from pyarrow import fs

    if info.type == fs.FileType.NotFound:
        return None
    return File(uri, info.size or 0, (info.mtime_ns or 0) // 10**6, info.type == fs.FileType.Directory)


class PipedFile(PlainFiles):
    """A file system with this one file. If it is gzip-compressed, its name gets the ending that says so."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self._start, self._rest = read_up_to(stream, _KEPT), stream
        if compression_of(self._start) == "gz" and name == without_compression(name):
            name += ".gz"
        self._file = File(name, len(self._start), modified=0)

    def matches(self, pattern: str) -> list[File]:
        return [self._file]

    def open(self, uri: str) -> BinaryIO:
        if len(self._start) < _KEPT:
            return io.BytesIO(self._start)
        return io.BufferedReader(_Replay(self._start, self._rest))


class _Replay(io.RawIOBase):
    """The start of a stream and then its rest. It can seek until it has reached the rest."""

    def __init__(self, start: bytes, rest: BinaryIO) -> None:
        self._start, self._rest = io.BytesIO(start), rest

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            raise io.UnsupportedOperation("this format cannot be read from a pipe; name a file")
        return self._start.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        return self._start.readinto(buffer) or io.BytesIO(self._rest.read(len(buffer))).readinto(buffer)


def files_reaching(uri: str, files: Files | None = None) -> Files:
    """The ``files`` of an engine, or else Python's own. Where those fall short, a running session's serve."""
    files = files or PlainFiles()
    parts = split_uri(uri)
    if not isinstance(files, PlainFiles) or files.local_path(uri) or "pyspark" not in sys.modules:
        return files
    try:
        locate_remote(uri)
    except OutOfReach:
        from spanhop_spark.engine import files_of_running_session

        return files if parts.login or parts.query else files_of_running_session() or files
    return files
