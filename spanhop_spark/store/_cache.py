"""Stored folders as local ones, so that they can be mapped. One that is elsewhere is copied to a cache."""

from __future__ import annotations

import hashlib
import logging
import os
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from spanhop_spark.errors import InputError
from spanhop_spark.store._files import Files, PathLike, as_path, has_scheme
from spanhop_spark.store._manifest import MANIFEST_FILE, MOST_MANIFEST_BYTES, DamagedFolder
from spanhop_spark.store._opening import Value, read_whole
from spanhop_spark.store._plain_files import PlainFiles


def read_stored(path: PathLike, read: Callable[[Path], Value]) -> Value:
    """Call ``read`` on one whole version of the folder, or on its copy in the cache."""
    uri, files = as_path(path, "the folder"), PlainFiles()
    if files.local_path(uri):
        return read_whole(files, uri, lambda folder: read(_as_local_path(files, folder)))
    copies: list[Path] = []

    def read_a_copy(folder: str) -> Value:
        try:
            copies.append(_cached_copy(files, files.qualified(uri), folder))
        except OSError as error:
            raise InputError(f"cannot copy {uri} to {_cache()}: {error}") from error
        return read(copies[-1])

    try:
        return read_whole(files, files.qualified(uri), read_a_copy)
    except DamagedFolder as damage:
        shutil.rmtree(copies[-1], ignore_errors=True)
        raise DamagedFolder(uri, f"{damage.args[1]}, or its upload has not finished") from None


def _as_local_path(files: Files, uri: str) -> Path:
    """A relative path stays as the user gave it, for messages."""
    return Path(str(files.local_path(uri)) if has_scheme(uri) else uri)


def _cached_copy(files: Files, uri: str, folder: str) -> Path:
    """A copy of ``folder``, which is the one at ``uri`` or its stand-in.

    A copy is named after all files of the folder, so one from an unfinished upload is never used again.
    """
    if not files.exists(f"{folder}/{MANIFEST_FILE}"):
        raise InputError(f"{uri} has no {MANIFEST_FILE}" if files.exists(uri) else f"{uri}: no such folder")
    copies, version = _cache() / _digest(uri.encode(errors="replace")), _version(files, folder)
    if (copy := copies / version).is_dir():
        return copy
    logging.getLogger("spanhop").info("copying %s to %s", uri, copy)
    for private in (_cache(), copies):
        private.mkdir(mode=0o700, parents=True, exist_ok=True)
    (draft := copies / f"draft-{uuid.uuid4().hex}").mkdir(mode=0o700)
    try:
        files.download(folder, str(draft))
        if _version(files, folder) != version:
            raise InputError(f"{uri} is still being written; try again when that has finished")
        with suppress(OSError):  # Another process may have been quicker.
            draft.rename(copy)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    for older in copies.iterdir():
        if older != copy and not older.name.startswith("draft-"):
            shutil.rmtree(older, ignore_errors=True)
    return copy


def _version(files: Files, folder: str) -> str:
    listing = [(file.uri.removeprefix(folder), file.size, file.modified) for file in files.find(folder)]
    return _digest(files.read(f"{folder}/{MANIFEST_FILE}", MOST_MANIFEST_BYTES) + ascii(listing).encode())


def _cache() -> Path:
    if chosen := os.environ.get("SPANHOP_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "spanhop")


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=12).hexdigest()
