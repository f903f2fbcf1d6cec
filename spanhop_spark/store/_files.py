"""Files behind a URI, as the driver sees them. An engine supplies the implementation."""

from __future__ import annotations

import os
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

PathLike = str | os.PathLike[str]


def has_scheme(path: str) -> bool:
    return re.match(r"[a-zA-Z][\w+.-]+:/", path) is not None


@dataclass(frozen=True)
class File:
    uri: str
    size: int
    modified: int

    @property
    def name(self) -> str:
        return self.uri.rsplit("/", 1)[-1]

    def __str__(self) -> str:
        return self.uri.removeprefix("file:")


class Files(Protocol):
    def qualified(self, uri: str) -> str:
        """The URI with its scheme, and an absolute path."""

    def local_path(self, uri: str) -> str | None:
        """The path on the driver's own disk, if that is where it is."""

    def find(self, pattern: str) -> list[File]:
        """The file, the files below the folder, or those that the glob matches, but for hidden ones."""

    def read(self, uri: str, limit: int) -> bytes:
        """The first ``limit`` bytes, decompressed as Spark would by the file's ending."""

    def write(self, uri: str, content: bytes) -> None: ...

    def exists(self, uri: str) -> bool: ...

    def is_folder(self, uri: str) -> bool: ...

    def names(self, folder: str) -> list[str]: ...

    def upload(self, local: str, uri: str) -> None: ...

    def on_this_computer(self, uri: str) -> AbstractContextManager[Path]:
        """The folder itself, or a temporary copy."""

    def rename(self, source: str, target: str) -> None: ...

    def delete(self, uri: str) -> None: ...
