"""Files behind a URI, as the driver sees them."""

from __future__ import annotations

import os
import re
import shutil
import stat
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from spanhop_spark._secrets import note_secrets, split_uri, without_secrets
from spanhop_spark.errors import InputError
from spanhop_spark.store._compression import decompressed, read_up_to
from spanhop_spark.store._disk import copy_access
from spanhop_spark.store._mounts import is_mounted_store, keeps_listings

PathLike = str | os.PathLike[str]
COPIED_AT_A_TIME = 2**23  # Bytes.


def has_scheme(path: str) -> bool:
    return re.match(r"[a-zA-Z][\w+.-]+:/", path) is not None


def as_path(value: object, name: str) -> str:
    """A caller's argument, which is to be a path or a URI."""
    if (
        not isinstance(value, str | os.PathLike)
        or not isinstance(path := os.fspath(value), str)
        or "\0" in path
    ):
        raise InputError(f"{name} must be a path or a URI, not {without_secrets(repr(value)):.80}")
    note_secrets(path)
    return path


def refuse_for_spark(uri: str) -> None:
    """Spark shows its paths in its log and its UI, and takes a query for a part of a name."""
    parts = split_uri(uri)
    if has_scheme(uri) and (parts.login or parts.query):
        note_secrets(uri)
        raise InputError(
            f"{uri} holds a login or settings, which Spark would write to its log; take them out of the URI, "
            "and give them in the environment or in Spark's configuration (spark.hadoop.fs...)"
        )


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

    def download(self, uri: str, local: Path) -> None:
        """Copy a file to the driver's disk."""
        with self.open(uri) as source, open(local, "wb") as target:
            shutil.copyfileobj(source, target, COPIED_AT_A_TIME)

    def download_all(self, wanted: Mapping[str, File], folder: Path) -> None:
        """Copy files to these paths below a folder on the driver's disk."""
        for name, file in wanted.items():
            if not {"", ".", ".."} & set(name.split("/")):  # An object may have any name.
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                self.download(file.uri, folder / name)

    @abstractmethod
    def rename(self, source: str, target: str) -> None:
        """Rename a file; or a folder, where the file system ``renames_at_once``. No ``target`` may exist."""

    def explaining(self, doing: str) -> AbstractContextManager[None]:
        """A block in which those errors of this file system that are no ``OSError`` become ``InputError``."""
        return nullcontext()

    def renames_at_once(self, uri: str) -> bool:
        """Whether a whole folder can be renamed in one step here. An object store cannot do that."""
        return (local := self.local_path(uri)) is not None and not is_mounted_store(Path(local))

    def spark_can_write(self, uri: str) -> bool:
        """On rclone, Spark's writer fails or loses files as it renames them, and a listing may hide them."""
        return not ((local := self.local_path(uri)) and keeps_listings(Path(local)))

    def make_folder_like(self, uri: str, model: str) -> None:
        """Make a folder with the same access rights as ``model``, if that exists."""
        folder, local_model = self.local_path(uri), self.local_path(model)
        if not (folder and local_model and os.path.isdir(local_model)):
            return
        os.makedirs(folder, mode=0o700, exist_ok=True)
        copy_access(local_model, folder, stat.S_IRWXU)

    @abstractmethod
    def delete(self, uri: str) -> None:
        """A file, or a folder with all that it holds. It need not exist."""

    def names(self, folder: str) -> list[str]:
        return [child.name for child in self.children(folder)]

    def below(self, folder: str) -> dict[str, File]:
        """All files below the folder, by their paths in it. Hadoop's checksums are left out."""
        found: dict[str, File] = {}
        for child in self.children(folder):
            if child.is_folder:
                found |= {f"{child.name}/{path}": file for path, file in self.below(child.uri).items()}
            elif not child.name.endswith(".crc"):
                found[child.name] = child
        return found

    def names_beside(self, uri: str, prefix: str) -> list[str]:
        """The names in the parent folder that start with ``prefix``; none if that folder cannot be read."""
        parent = uri.rpartition("/")[0] + "/"
        local = self.local_path(parent)
        if not (os.path.isdir(local) and os.access(local, os.R_OK) if local else self.exists(parent)):
            return []
        return [name for name in self.names(parent) if name.startswith(prefix)]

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
        """The first ``limit`` bytes, decompressed if the file's ending says that it is compressed."""
        with self.open(uri) as stored, decompressed(stored, uri) as content:
            return read_up_to(content, limit)
