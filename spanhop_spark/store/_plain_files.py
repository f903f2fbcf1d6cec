"""Files with no JVM: the local disk, and the file systems of Arrow and fsspec."""

from __future__ import annotations

import fnmatch
import functools
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from spanhop_spark.errors import InputError
from spanhop_spark.store._files import File, Files, has_scheme

_OTHER_NAMES = {"s3a": "s3", "s3n": "s3"}  # Hadoop's names for Arrow's schemes.
_COPIED_AT_A_TIME = 2**23  # Bytes.
_KNOWN_TO_ARROW = ("s3", "gs", "gcs", "abfs", "abfss", "hdfs", "viewfs")


class PlainFiles(Files):
    """A path with no scheme is on the local disk."""

    def qualified(self, uri: str) -> str:
        if has_scheme(uri) and not uri.startswith("file:"):
            return uri.rstrip("/")
        path = re.sub(r"^file:(//(localhost)?(?=/))?", "", uri) if has_scheme(uri) else uri
        return "file:" + Path(os.path.abspath(path)).as_posix()

    def _locate(self, uri: str) -> tuple[Any, str]:
        """Arrow's file system, and the path in it."""
        from pyarrow import fs

        if (local := self.local_path(uri)) is not None:
            return fs.LocalFileSystem(), local
        scheme, authority, path = re.split(r"://?|/", f"{self.qualified(uri)}/", maxsplit=2)
        system, root = _remote_system(scheme, authority)
        return system, f"{root.rstrip('/')}/{path}".rstrip("/")

    def _entry(self, uri: str) -> File | None:
        system, path = self._locate(uri)
        return _as_file(self.qualified(uri), system.get_file_info(path))

    def exists(self, uri: str) -> bool:
        return self._entry(uri) is not None

    def is_folder(self, uri: str) -> bool:
        return (entry := self._entry(uri)) is not None and entry.is_folder

    def children(self, folder: str) -> list[File]:
        from pyarrow import fs

        system, path = self._locate(folder)
        parent = self.qualified(folder).rstrip("/")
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
        system, path = self._locate(uri)
        return system.open_input_file(path)

    def write(self, uri: str, content: bytes) -> None:
        system, path = self._with_parent(uri)
        with system.open_output_stream(path, compression=None) as stream:
            stream.write(content)

    def upload(self, local: str, uri: str) -> None:
        if os.path.isdir(local):
            for name in os.listdir(local):
                self.upload(os.path.join(local, name), f"{uri}/{name}")
            return
        system, path = self._with_parent(uri)
        with open(local, "rb") as source, system.open_output_stream(path, compression=None) as target:
            shutil.copyfileobj(source, target, _COPIED_AT_A_TIME)

    def download(self, uri: str, local: str) -> None:
        os.makedirs(local, exist_ok=True)
        for child in self.children(uri):
            if child.name in ("", ".", ".."):  # An object may have any name.
                continue
            if child.is_folder:
                self.download(child.uri, os.path.join(local, child.name))
                continue
            with self.open(child.uri) as source, open(os.path.join(local, child.name), "wb") as target:
                shutil.copyfileobj(source, target, _COPIED_AT_A_TIME)

    def copy(self, source: str, target: str) -> None:
        system, path = self._with_parent(target)
        try:
            system.copy_file(self._locate(source)[1], path)
        except (OSError, NotImplementedError):  # S3 copies at most 5GB, and some stores copy nothing.
            with self.open(source) as stored, system.open_output_stream(path, compression=None) as stream:
                shutil.copyfileobj(stored, stream, _COPIED_AT_A_TIME)

    def rename(self, source: str, target: str) -> None:
        system, path = self._with_parent(target)
        try:
            system.move(self._locate(source)[1], path)
        except (OSError, NotImplementedError):
            if self.renames_at_once(source):
                raise
            self.copy(source, target)  # Some stores cannot move a file.
            self.delete(source)

    def delete(self, uri: str) -> None:
        if entry := self._entry(uri):
            system, path = self._locate(uri)
            with suppress(FileNotFoundError):  # Another process was quicker.
                (system.delete_dir if entry.is_folder else system.delete_file)(path)

    def _with_parent(self, uri: str) -> tuple[Any, str]:
        system, path = self._locate(uri)
        system.create_dir(path.rpartition("/")[0] or "/")
        return system, path


def _as_file(uri: str, info: Any) -> File | None:
    from pyarrow import fs

    if info.type == fs.FileType.NotFound:
        return None
    return File(uri, info.size or 0, (info.mtime_ns or 0) // 10**6, info.type == fs.FileType.Directory)


@functools.cache
def _remote_system(scheme: str, authority: str) -> tuple[Any, str]:
    """The file system, and the path of its bucket or root. Credentials come from the environment."""
    from pyarrow import fs

    root = f"{_OTHER_NAMES.get(scheme, scheme)}://{authority}/"
    try:
        if root.startswith(tuple(f"{name}:" for name in _KNOWN_TO_ARROW)):
            return fs.FileSystem.from_uri(root)
        import fsspec

        system, path = fsspec.core.url_to_fs(root)
        return fs.PyFileSystem(fs.FSSpecHandler(system)), path
    except (ImportError, ValueError, OSError) as error:
        raise InputError(
            f"cannot reach {scheme}://{authority} from Python ({error}); Arrow knows s3, gs, abfs and hdfs, "
            "and other schemes need fsspec and their driver"
        ) from error
