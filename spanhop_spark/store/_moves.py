"""Putting a finished draft in a folder's place, so that the old folder or the new one is whole at all times.

A folder with no manifest counts as absent. While the folder is absent, a *stand-in* beside it is whole.
"""

from __future__ import annotations

import ctypes
import os
import re
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from spanhop_spark.store._files import Files
from spanhop_spark.store._manifest import MANIFEST_FILE

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_SET_ASIDE = "-replaced"  # Ends the name of an old folder that has made way for a draft.
_COPIES_AT_A_TIME = 8
# Release 0.2.0 moved a draft file by file. It marked one of which some files had been moved already.
HALF_MOVED = "old-folder-removed"


def new_draft(uri: str) -> str:
    return f"{uri}.draft-{uuid.uuid4().hex[:8]}"


def drafts_of(files: Files, uri: str) -> list[str]:
    """All drafts for this folder, and old folders that were set aside."""
    parent, _, name = uri.rpartition("/")
    pattern = re.compile(rf"{re.escape(name)}\.draft-[0-9a-f]{{8}}({_SET_ASIDE})?")
    return [f"{parent}/{found}" for found in files.names_beside(uri, name) if pattern.fullmatch(found)]


def stand_in_for(files: Files, uri: str) -> str | None:
    """For a folder that is absent: the old one that was set aside, or the draft that is being copied in."""
    drafts = drafts_of(files, uri)
    if files.renames_at_once(uri):
        drafts = [draft for draft in drafts if draft.endswith(_SET_ASIDE)]
    return next((draft for draft in drafts if files.exists(f"{draft}/{MANIFEST_FILE}")), None)


def move_in(files: Files, draft: str, target: str) -> None:
    """Afterwards the old folder is gone, or is among ``drafts_of`` the target."""
    if not files.renames_at_once(target):
        return _copy_in(files, draft, target)
    local_draft, local_target = files.local_path(draft), files.local_path(target)
    if local_draft:
        _flush(Path(local_draft))
    if not files.exists(target):
        files.rename(draft, target)
    elif not (local_draft and local_target and _exchange(local_draft, local_target)):
        files.rename(target, old := draft + _SET_ASIDE)
        try:
            files.rename(draft, target)
        except BaseException:
            files.rename(old, target)
            raise


def _copy_in(files: Files, draft: str, target: str) -> None:
    """The draft stays whole until the target is. Calling this again finishes a call that was cut short."""
    files.delete(f"{target}/{MANIFEST_FILE}")
    if files.exists(target) and not files.exists(f"{draft}/{HALF_MOVED}"):
        for name in files.names(target):
            files.delete(f"{target}/{name}")
    names = [name for name in _files_below(files, draft) if name not in (MANIFEST_FILE, HALF_MOVED)]
    with ThreadPoolExecutor(_COPIES_AT_A_TIME) as threads:
        list(threads.map(lambda name: files.copy(f"{draft}/{name}", f"{target}/{name}"), names))
    files.delete(f"{target}/{HALF_MOVED}")
    files.rename(f"{draft}/{MANIFEST_FILE}", f"{target}/{MANIFEST_FILE}")


def _files_below(files: Files, folder: str) -> list[str]:
    """The paths of all files below the folder, relative to it."""
    paths = []
    for child in files.children(folder):
        if child.is_folder:
            paths += [f"{child.name}/{path}" for path in _files_below(files, child.uri)]
        elif not child.name.endswith(".crc"):  # Hadoop writes its checksums afresh.
            paths.append(child.name)
    return paths


def _flush(folder: Path) -> None:
    """Write the folder out to the disk, so that a power cut cannot leave it in place with unwritten files."""
    for path in [*folder.rglob("*"), folder] if os.name == "posix" else ():
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _exchange(first: str, second: str) -> bool:
    """Swap two folders in one step, where the system can."""
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if renameat2 is None:
        return False
    return renameat2(_AT_FDCWD, os.fsencode(first), _AT_FDCWD, os.fsencode(second), _RENAME_EXCHANGE) == 0
