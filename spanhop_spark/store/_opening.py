"""Reading a stored folder that a writer may replace at any moment. A reader gets the old one or the new."""

from __future__ import annotations

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from spanhop_spark._secrets import split_uri
from spanhop_spark.errors import InputError, SpanhopError
from spanhop_spark.store._cache import cached_copy, forget_copy
from spanhop_spark.store._files import Files, PathLike, as_path, has_scheme
from spanhop_spark.store._manifest import (
    MANIFEST_FILE,
    MEASURED_FILE,
    MOST_MANIFEST_BYTES,
    DamagedFolder,
    Manifest,
    parse_manifest,
    read_manifest,
)
from spanhop_spark.store._mounts import may_change_elsewhere
from spanhop_spark.store._moves import is_half_moved, stand_in_for, stored_files
from spanhop_spark.store._plain_files import files_reaching

Value = TypeVar("Value")
_ATTEMPTS = 20
_SECOND_LOOKS = 2
_SECONDS_OF_A_SIZE = 1.1  # Linux remembers the size of a file on FUSE for a second.


class _State(NamedTuple):
    folder: str  # The one to read.
    stamp: object  # It changes when that folder is replaced.
    unmoved: object = None  # For a draft that is being moved in, it changes with each file.


def read_whole(files: Files, uri: str, read: Callable[[str], Value]) -> Value:
    """Call ``read`` on the folder or its stand-in, and again if the folder was replaced meanwhile.

    ``stored_files`` says where the files of a stand-in are.
    """
    place = uri if files.local_path(uri) else files.qualified(uri)
    for _ in range(_ATTEMPTS):
        before = _state(files, place)
        try:
            value = read(before.folder)
        except Exception:  # Parts of two folders can go wrong in any way.
            if _state(files, place) == before:
                raise
        else:
            after = _state(files, place)
            if (after.folder, after.stamp) == (before.folder, before.stamp):
                return value
    raise SpanhopError(f"{uri} is replaced again and again, faster than it can be read; try later")


def read_stored(
    path: PathLike, read: Callable[[Path], Value], kind: str = "index", files: Files | None = None
) -> Value:
    """Call ``read`` on one whole version of the folder, or on a copy of those parts that queries need."""
    uri = as_path(path, "the folder")
    parts = split_uri(uri)
    reaching = files_reaching(uri, None if parts.login or parts.query else files)  # Spark must not see those.

    def read_it(folder: str) -> Value:
        local = reaching.local_path(folder)
        if local and not is_half_moved(reaching, folder):
            place = Path(local if has_scheme(folder) else folder)  # A relative path stays so, for messages.
            if not may_change_elsewhere(place):
                return read(place)
        else:
            manifest = stored_manifest(reaching, folder, uri, kind)
            wanted = stored_files(reaching, folder, (MANIFEST_FILE, *_parts_for_queries(manifest)))
            place = cached_copy(reaching, reaching.qualified(uri), wanted, manifest)
        try:
            return read(place)
        except DamagedFolder as damage:
            forget_copy(place)
            raise DamagedFolder(uri, f"{damage.args[1]}, or {_other_cause(local)}") from None

    return _read_patiently(reaching, uri, read_it)


def _parts_for_queries(manifest: Manifest) -> tuple[str, ...]:
    if manifest["kind"] == "hopset":
        return "edges", "parents"
    return ("arrays.bin",) if "arrays" in manifest else ("edges", "vertices")


def _other_cause(local: str | None) -> str:
    if local:
        return "this mount still shows parts of an older folder, until its cache expires"
    return "its upload has not finished"


def read_description(path: PathLike, with_measurements: bool = False) -> tuple[Manifest, bytes | None]:
    """A folder's manifest, and if that is asked for what ``verify`` measured. Nothing else is fetched."""
    uri = as_path(path, "the folder")
    files = files_reaching(uri)

    def read(folder: str) -> tuple[Manifest, bytes | None]:
        manifest, measured = stored_manifest(files, folder, uri, None), f"{folder}/{MEASURED_FILE}"
        is_wanted = with_measurements and files.exists(measured)
        return manifest, files.read(measured, MOST_MANIFEST_BYTES) if is_wanted else None

    return _read_patiently(files, uri, read)


def stored_manifest(files: Files, folder: str, name: str, kind: str | None) -> dict[str, Any]:
    """The manifest of a folder on any file system. Messages call the folder ``name``."""
    if local := files.local_path(folder):
        return read_manifest(local if has_scheme(folder) else folder, kind)
    if not files.exists(f"{folder}/{MANIFEST_FILE}"):
        is_there = files.exists(folder)
        raise InputError(f"{name} has no {MANIFEST_FILE}" if is_there else f"{name}: no such folder")
    return parse_manifest(files.read(f"{folder}/{MANIFEST_FILE}", MOST_MANIFEST_BYTES), name, kind)


@contextmanager
def on_this_computer(files: Files, uri: str) -> Iterator[Path]:
    """The folder itself, or a temporary copy of all of it."""
    if (local := files.local_path(uri)) and not is_half_moved(files, uri):
        yield Path(local)
        return
    with tempfile.TemporaryDirectory(prefix="spanhop-") as scratch:
        copy = Path(scratch, files.qualified(uri).rpartition("/")[2])

        def download(folder: str) -> None:
            stored_manifest(files, folder, uri, None)
            shutil.rmtree(copy, ignore_errors=True)
            files.download_all(stored_files(files, folder), copy)

        read_whole(files, uri, download)
        yield copy


def _read_patiently(files: Files, uri: str, read: Callable[[str], Value]) -> Value:
    """A mount may give a replaced file its old size, and notice that only when a read has failed."""
    local = files.local_path(uri)
    looks_left = _SECOND_LOOKS
    while True:
        try:
            with files.explaining(f"cannot read {uri}"):
                return read_whole(files, uri, read)
        except (InputError, OSError) as error:
            is_a_bad_read = isinstance(error, DamagedFolder | OSError) or isinstance(error.__cause__, OSError)
            if is_a_bad_read and looks_left and local and may_change_elsewhere(local):
                looks_left -= 1
                time.sleep(_SECONDS_OF_A_SIZE)
            elif isinstance(error, OSError) and not local:  # A store's error names a key, and not the folder.
                raise InputError(f"cannot read {uri}: {error}") from error
            else:
                raise


def _state(files: Files, uri: str) -> _State:
    if stamp := _stamp(files, uri):
        return _State(uri, stamp)
    local = files.local_path(uri)
    try:
        stand_in = stand_in_for(files, f"file:{os.path.realpath(local)}" if local else uri)
        if stand_in and (stamp := _stamp(files, stand_in)):
            unmoved = files.below(stand_in) if is_half_moved(files, stand_in) else None
            return _State(stand_in, (stamp, unmoved is None), unmoved)
    except OSError:  # A reader need not be allowed to list what is beside the folder.
        pass
    return _State(uri, _stamp(files, uri))  # The writer may just have finished.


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
