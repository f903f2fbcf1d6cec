"""Reading a stored folder that a writer may replace at any moment. A reader gets the old one or the new."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from spanhop_spark.errors import InputError, SpanhopError
from spanhop_spark.store._files import Files
from spanhop_spark.store._manifest import MANIFEST_FILE, MOST_MANIFEST_BYTES
from spanhop_spark.store._moves import HALF_MOVED, stand_in_for

Value = TypeVar("Value")
_ATTEMPTS = 20


def read_whole(files: Files, uri: str, read: Callable[[str], Value]) -> Value:
    """Call ``read`` on the folder or its stand-in, and again if the folder was replaced meanwhile."""
    for _ in range(_ATTEMPTS):
        folder, _ = before = _state(files, uri)
        try:
            value = read(folder)
        except Exception:  # Parts of two folders can go wrong in any way.
            if _state(files, uri) == before:
                raise
        else:
            if _state(files, uri) == before:
                return value
    raise SpanhopError(f"{uri} is replaced again and again, faster than it can be read; try later")


@contextmanager
def on_this_computer(files: Files, uri: str) -> Iterator[Path]:
    """The folder itself, or a temporary copy."""
    if local := files.local_path(uri):
        yield Path(local)
        return
    with tempfile.TemporaryDirectory(prefix="spanhop-") as scratch:
        copy = Path(scratch, uri.rstrip("/").rpartition("/")[2])

        def download(folder: str) -> None:
            if not files.exists(folder):
                raise InputError(f"{uri}: no such folder")
            shutil.rmtree(copy, ignore_errors=True)
            files.download(folder, str(copy))

        read_whole(files, uri, download)
        yield copy


def _state(files: Files, uri: str) -> tuple[str, object]:
    """Which folder to read, and a stamp that changes when that is replaced."""
    if stamp := _stamp(files, uri):
        return uri, stamp
    local = files.local_path(uri)
    try:
        stand_in = stand_in_for(files, f"file:{os.path.realpath(local)}" if local else files.qualified(uri))
    except OSError:  # A reader need not be allowed to list what is beside the folder.
        stand_in = None
    if stand_in and not files.exists(f"{stand_in}/{HALF_MOVED}") and (stamp := _stamp(files, stand_in)):
        return stand_in, stamp
    return uri, _stamp(files, uri)  # The writer may just have finished.


def _stamp(files: Files, folder: str) -> object:
    """A value that changes when the folder's manifest is replaced, or None if there is no manifest."""
    if local := files.local_path(folder):
        try:
            status = os.stat(os.path.join(local, MANIFEST_FILE))
        except OSError:
            return None
        return status.st_ino, status.st_ctime_ns, status.st_size
    manifest = f"{folder}/{MANIFEST_FILE}"
    if not files.exists(manifest):
        return None
    try:
        return files.matches(manifest), files.read(manifest, MOST_MANIFEST_BYTES)
    except Exception:  # Each file system has errors of its own.
        return None
