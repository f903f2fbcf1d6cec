"""Files behind a URI, as the driver sees them."""

from __future__ import annotations

import os
import re
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from spanhop_spark.errors import InputError
from spanhop_spark.store._compression import read_up_to, unpacked

PathLike = str | os.PathLike[str]


def has_scheme(path: str) -> bool:
    return re.match(r"[a-zA-Z][\w+.-]+:/", path) is not None


def as_path(value: object, name: str) -> str:
    """A caller's argument, which is to be a path or a URI."""
    if (
        not isinstance(value, str | os.PathLike)
        or not isinstance(path := os.fspath(value), str)
        or "\0" in path
    ):
        raise InputError(f"{name} must be a path or a URI, not {value!r:.80}")
    return path


def is_hidden(name: str) -> bool:
    """As in Spark: ``_SUCCESS`` is no data, but a partition's folder ``_day=1`` is."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


@dataclass(frozen=True)
class File:
    uri: str
    size: int
    modified: int
    is_folder: bool = False

    @property
    def name(self) -> str:
        return self.uri.rsplit("/", 1)[-1]

    def __str__(self) -> str:
        return self.uri.removeprefix("file:")


class Files(ABC):
    @abstractmethod
    def qualified(self, uri: str) -> str:
        """The URI with its scheme, and an absolute path."""

    def local_path(self, uri: str) -> str | None:
        """The path on the driver's own disk, if that is where it is."""
        qualified = self.qualified(uri)
        return qualified.removeprefix("file:") if qualified.startswith("file:") else None

    @abstractmethod
    def matches(self, pattern: str) -> list[File]:
        """The file or folder of that name, or else those that match it as a glob."""

    @abstractmethod
    def children(self, folder: str) -> list[File]: ...

    @abstractmethod
    def exists(self, uri: str) -> bool: ...

    @abstractmethod
    def is_folder(self, uri: str) -> bool: ...

    @abstractmethod
    def open(self, uri: str) -> BinaryIO:
        """The bytes as they are stored. The stream can seek."""

    @abstractmethod
    def write(self, uri: str, content: bytes) -> None: ...

    @abstractmethod
    def upload(self, local: str, uri: str) -> None:
        """Copy a file or a folder from the driver's disk."""

    @abstractmethod
    def download(self, uri: str, local: str) -> None:
        """Copy a folder to the driver's disk."""

    @abstractmethod
    def rename(self, source: str, target: str) -> None:
        """On an object store this copies one file after another, in no order, and can be cut short."""

    @abstractmethod
    def delete(self, uri: str) -> None:
        """A file, or a folder with all that it holds. It need not exist."""

    def names(self, folder: str) -> list[str]:
        return [child.name for child in self.children(folder)]

    def find(self, pattern: str) -> list[File]:
        """The file, the files below the folder, or those that the glob matches, but for hidden ones."""
        if not (found := self.matches(pattern)):
            raise InputError(f"{pattern}: no such file or folder")
        waiting, files = [each for each in found if len(found) == 1 or not is_hidden(each.name)], []
        while waiting:
            if (entry := waiting.pop()).is_folder:
                waiting += [child for child in self.children(entry.uri) if not is_hidden(child.name)]
            else:
                files.append(entry)
        if not files:
            raise InputError(f"{pattern}: there is no file in it")
        return sorted(files, key=lambda file: file.uri)

    def read(self, uri: str, limit: int) -> bytes:
        """The first ``limit`` bytes, unpacked if the file's ending says that it is compressed."""
        with self.open(uri) as stored, unpacked(stored, uri) as content:
            return read_up_to(content, limit)

    @contextmanager
    def on_this_computer(self, uri: str) -> Iterator[Path]:
        """The folder itself, or a temporary copy."""
        if local := self.local_path(uri):
            yield Path(local)
            return
        if not self.exists(uri):
            raise InputError(f"{uri}: no such folder")
        with tempfile.TemporaryDirectory(prefix="spanhop-") as scratch:
            copy = Path(scratch, uri.rstrip("/").rpartition("/")[2])
            self.download(uri, str(copy))
            yield copy
