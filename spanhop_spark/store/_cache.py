"""Private copies, on this computer's own disk, of stored files that cannot be mapped where they are."""

from __future__ import annotations

import hashlib
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from spanhop_spark.errors import InputError
from spanhop_spark.store._files import File, Files
from spanhop_spark.store._mounts import may_change_elsewhere
from spanhop_spark.store._plain_files import PlainFiles

_LOCK = ".lock"
_DRAFT = "draft-"


def safe_to_map(path: Path, stamp: object) -> Path:
    """The file itself, or a copy if it is on a mount that may change under its reader.

    A mount may tell the time in whole seconds, so a ``stamp`` helps to tell the file's versions apart.
    """
    if not may_change_elsewhere(path):
        return path
    real, status = path.resolve(), path.stat()
    wanted = {path.name: File(f"file:{real}", status.st_size, status.st_mtime_ns)}
    return cached_copy(PlainFiles(), f"file:{real.parent}", wanted, stamp) / path.name


def cached_copy(files: Files, uri: str, wanted: Mapping[str, File], stamp: object) -> Path:
    """A folder with the ``wanted`` files of the folder at ``uri``, by their paths in it.

    A copy is named after all these files, so one from an unfinished upload is never used again.
    """
    listing = sorted((name, file.size, file.modified) for name, file in wanted.items())
    cache = _cache()
    if (copy := _copies_of(uri, cache) / _digest(ascii((stamp, listing)))).is_dir():
        return copy
    try:
        for private in (cache, copy.parent):
            private.mkdir(mode=0o700, parents=True, exist_ok=True)
        _remove_killed_downloads(cache)
        with _locked(copy.parent):
            if not copy.is_dir():  # Another process may have been quicker.
                logging.getLogger("spanhop").info("copying %s to %s", uri.removeprefix("file:"), copy)
                _download(files, wanted, copy)
    except OSError as error:
        raise InputError(f"cannot copy {uri.removeprefix('file:')} to {cache}: {error}") from error
    return copy


def _download(files: Files, wanted: Mapping[str, File], copy: Path) -> None:
    """Older copies go first, to make room. A process that has mapped one keeps it."""
    for older in copy.parent.glob("[!.]*"):
        shutil.rmtree(older, ignore_errors=True)
    draft = Path(tempfile.mkdtemp(prefix=_DRAFT, dir=copy.parent))
    try:
        files.download_all(wanted, draft)
        draft.rename(copy)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def forget_copy(folder: Path) -> None:
    """Remove a damaged copy, which is ``folder`` or was made of it. The next reader then makes another."""
    if not may_change_elsewhere(folder) and not (folder.parent / _LOCK).exists():
        return
    with suppress(InputError):
        cache, real = _cache().resolve(), folder.resolve()
        copies = [real] if real.parent.parent == cache else _copies_of(f"file:{real}", cache).glob("[!.]*")
        for copy in copies:
            shutil.rmtree(copy, ignore_errors=True)


def _remove_killed_downloads(cache: Path) -> None:
    for draft in cache.glob(f"{'[0-9a-f]' * 24}/{_DRAFT}*"):
        with suppress(OSError), _locked(draft.parent, wait=False):  # A live download holds the lock.
            shutil.rmtree(draft)


@contextmanager
def _locked(copies: Path, wait: bool = True) -> Iterator[None]:
    import fcntl

    with open(copies / _LOCK, "a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


def _copies_of(uri: str, cache: Path) -> Path:
    """The number that stands for a login differs between processes, so it does not count."""
    return cache / _digest(re.sub(r"^([^/]+//):\d+@", r"\1", uri))


def _cache() -> Path:
    """The user's choice, or else the first usual place that is writable and on this computer's own disk."""
    if chosen := os.environ.get("SPANHOP_CACHE_DIR"):
        if may_change_elsewhere(chosen) and not may_change_elsewhere(tempfile.gettempdir()):
            raise InputError(
                f"SPANHOP_CACHE_DIR names {chosen}, a shared mount; name a folder on a local disk"
            )
        return Path(chosen)
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "spanhop").absolute()
    nearest = next(folder for folder in (usual, *usual.parents) if os.path.exists(folder))
    if nearest.is_dir() and os.access(nearest, os.W_OK) and not may_change_elsewhere(nearest):
        return usual
    temporary = Path(tempfile.gettempdir(), f"spanhop-cache-{os.getuid()}")
    with suppress(FileExistsError):
        temporary.mkdir(mode=0o700)
    if temporary.lstat().st_uid != os.getuid():
        raise InputError(f"{temporary} is another user's; set SPANHOP_CACHE_DIR to a folder on a local disk")
    return temporary


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode(errors="replace"), digest_size=12).hexdigest()
