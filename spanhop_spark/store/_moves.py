"""Putting a finished draft in a folder's place: on a disk in one step, and elsewhere in steps that can be
resumed.
"""

from __future__ import annotations

import ctypes
import os
import shutil
import sys
from pathlib import Path

from spanhop_spark.store._files import Files
from spanhop_spark.store._manifest import MANIFEST_FILE

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
CLEARED = "old-folder-removed"  # A mark in the draft.


def replace_there(files: Files, draft: str, target: str) -> None:
    """For a file system on which renaming is copying. Calling it again finishes a call that was cut short.

    A folder with no manifest counts as absent. So the old manifest goes first, and the new one comes last.
    """
    if not files.exists(f"{draft}/{CLEARED}"):
        files.delete(f"{target}/{MANIFEST_FILE}")
        files.delete(target)
        files.write(f"{draft}/{CLEARED}", b"")
    # Hadoop renames into an existing folder alone.
    files.write(f"{target}/{CLEARED}", b"")
    for name in sorted(set(files.names(draft)) - {MANIFEST_FILE, CLEARED}):
        _move(files, f"{draft}/{name}", f"{target}/{name}")
    files.delete(f"{target}/{CLEARED}")
    _move(files, f"{draft}/{MANIFEST_FILE}", f"{target}/{MANIFEST_FILE}")
    files.delete(draft)


def _move(files: Files, source: str, target: str) -> None:
    """An earlier attempt may have moved a part of it."""
    if files.exists(target) and files.is_folder(target):
        for name in files.names(source):
            _move(files, f"{source}/{name}", f"{target}/{name}")
        return
    files.delete(target)
    files.rename(source, target)


def is_mounted_store(path: Path) -> bool:
    """Whether a local path is on FUSE, as mounted buckets are. Those take neither seeks nor quick renames."""
    try:
        mounts = [line.split()[1:3] for line in Path("/proc/mounts").read_text().splitlines()]
    except (OSError, ValueError):
        return False
    kinds = {point: kind for point, kind in mounts if path.is_relative_to(point)}
    return kinds.get(max(kinds, key=len, default=""), "").split(".")[0] == "fuse"


def replace_here(draft: Path, target: Path) -> None:
    """Afterwards ``draft`` is gone, or holds the old folder."""
    for path in [*draft.rglob("*"), draft] if os.name == "posix" else ():
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    if not target.exists() or not any(target.iterdir()):
        draft.rename(target)
    elif not _exchange(draft, target):
        old = target.rename(f"{draft}-replaced")
        try:
            draft.rename(target)
        except BaseException:
            old.rename(target)
            raise
        shutil.rmtree(old)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return bool(
        renameat2 and renameat2(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) == 0
    )
