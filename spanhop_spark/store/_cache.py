"""Local copies of stored folders that are elsewhere, so that they can be mapped."""

from __future__ import annotations

import hashlib
import logging
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from spanhop_spark.errors import InputError
from spanhop_spark.store._files import Files, PathLike, as_path, has_scheme
from spanhop_spark.store._manifest import MANIFEST_FILE
from spanhop_spark.store._plain_files import PlainFiles


def local_folder(path: PathLike) -> Path:
    """The folder itself, or its copy in the cache. A copy is made again if the manifest has changed."""
    uri, files = as_path(path, "the folder"), PlainFiles()
    if not has_scheme(uri):
        return Path(path)
    if local := files.local_path(uri):
        return Path(local)
    try:
        return _cached_copy(files, files.qualified(uri))
    except OSError as error:
        raise InputError(f"cannot copy {uri} to {_cache()}: {error}") from error


def _cached_copy(files: Files, uri: str) -> Path:
    if not files.exists(f"{uri}/{MANIFEST_FILE}"):
        raise InputError(f"{uri} has no {MANIFEST_FILE}" if files.exists(uri) else f"{uri}: no such folder")
    manifest = files.read(f"{uri}/{MANIFEST_FILE}", 2**30)
    copies = _cache() / _digest(uri.encode(errors="replace"))
    if (copy := copies / _digest(manifest)).is_dir():
        return copy
    logging.getLogger("spanhop").info("copying %s to %s", uri, copy)
    copies.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="draft-", dir=copies) as draft:
        files.download(uri, f"{draft}/copy")
        if (
            not files.exists(f"{uri}/{MANIFEST_FILE}")
            or files.read(f"{uri}/{MANIFEST_FILE}", 2**30) != manifest
        ):
            raise InputError(f"{uri} was replaced while it was being copied; try again")
        with suppress(OSError):  # Another process may have been quicker.
            Path(draft, "copy").rename(copy)
    for older in copies.iterdir():
        if older != copy and not older.name.startswith("draft-"):
            shutil.rmtree(older, ignore_errors=True)
    return copy


def _cache() -> Path:
    if chosen := os.environ.get("SPANHOP_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "spanhop")


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=12).hexdigest()
