"""Putting a finished draft in a folder's place, so that the old folder or the new one is whole at all times.

A folder with no manifest counts as absent. While the folder is absent, a *stand-in* beside it is whole.
Where no folder can be renamed, the stand-in is a draft whose files move one by one, so each is in it or in
the folder.
"""

from __future__ import annotations

import ctypes
import os
import re
import sys
import uuid
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from spanhop_spark.store._files import File, Files
from spanhop_spark.store._manifest import MANIFEST_FILE, MOST_MANIFEST_BYTES
from spanhop_spark.store._mounts import keeps_listings, list_afresh

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_DRAFT = re.compile(r"\.draft-[0-9a-f]{8}$")
_SET_ASIDE = "-replaced"  # Ends the name of an old folder that has made way for a draft.
_MOVES_AT_A_TIME = 8
# This file marks a draft that has begun to move, and lists all its files. Release 0.2.0 left it empty.
HALF_MOVED = "old-folder-removed"


def new_draft(uri: str) -> str:
    return f"{uri}.draft-{uuid.uuid4().hex[:8]}"


def drafts_of(files: Files, uri: str) -> list[str]:
    """All drafts for this folder, and old folders that were set aside."""
    parent, _, name = uri.rpartition("/")
    pattern = re.compile(rf"{re.escape(name)}\.draft-[0-9a-f]{{8}}({_SET_ASIDE})?")
    return [f"{parent}/{found}" for found in files.names_beside(uri, name) if pattern.fullmatch(found)]


def stand_in_for(files: Files, uri: str) -> str | None:
    """For a folder that is absent: the old one that was set aside, or the draft that is being moved in."""
    drafts = drafts_of(files, uri)
    if files.renames_at_once(uri):
        drafts = [draft for draft in drafts if draft.endswith(_SET_ASIDE)]
    return next((draft for draft in drafts if _is_whole(files, draft)), None)


def _is_whole(files: Files, draft: str) -> bool:
    """Somebody may have removed the folder, and with it the files that had moved there."""
    if not files.exists(f"{draft}/{MANIFEST_FILE}"):
        return False
    if not is_half_moved(files, draft):
        return True
    listed = files.read(f"{draft}/{HALF_MOVED}", MOST_MANIFEST_BYTES).decode(errors="replace").split("\n")
    return set(listed[:-1]) <= stored_files(files, draft).keys()


def is_half_moved(files: Files, folder: str) -> bool:
    return _DRAFT.search(folder) is not None and files.exists(f"{folder}/{HALF_MOVED}")


def stored_files(files: Files, folder: str, parts: Collection[str] | None = None) -> dict[str, File]:
    """The files of a stored folder or a stand-in, or those of some of its parts, by their paths in it."""

    def listing(place: str) -> dict[str, File]:
        found: dict[str, File] = {}
        for part in files.children(place):
            if part.name != HALF_MOVED and (parts is None or part.name in parts):
                below = files.below(part.uri) if part.is_folder else {"": part}
                found |= {f"{part.name}/{path}".rstrip("/"): file for path, file in below.items()}
        return found

    unmoved = listing(folder)  # This comes first, so a file that moves meanwhile is not missed.
    if is_half_moved(files, folder) and files.exists(target := _DRAFT.sub("", folder)):
        return listing(target) | unmoved
    return unmoved


def move_in(files: Files, draft: str, target: str) -> None:
    """Afterwards the old folder is gone, or is among ``drafts_of`` the target."""
    if not files.renames_at_once(target):
        return _move_each_file(files, draft, target)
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


def _move_each_file(files: Files, draft: str, target: str) -> None:
    """The store moves the files by itself. Calling this again finishes a call that was cut short."""
    names = sorted(files.below(draft).keys() - {MANIFEST_FILE, HALF_MOVED})
    _await_uploads(files, draft, [*names, MANIFEST_FILE])
    files.delete(f"{target}/{MANIFEST_FILE}")
    if not is_half_moved(files, draft):
        for name in files.names(target) if files.exists(target) else ():
            files.delete(f"{target}/{name}")
        files.write(f"{draft}/{HALF_MOVED}", "".join(f"{name}\n" for name in names).encode())
        _await_uploads(files, draft, [HALF_MOVED])
    else:
        for name in (*names, HALF_MOVED):  # A file may have arrived, whole or in part, and not have left.
            files.delete(f"{target}/{name}")

    def move(name: str) -> None:
        files.rename(f"{draft}/{name}", f"{target}/{name}")

    firsts = {name.rpartition("/")[0]: name for name in names}.values()
    for name in firsts:  # These make the folders, which two threads must not try at once.
        move(name)
    with ThreadPoolExecutor(_MOVES_AT_A_TIME) as threads:
        list(threads.map(move, set(names) - set(firsts)))
    move(MANIFEST_FILE)


def _await_uploads(files: Files, folder: str, names: list[str]) -> None:
    if (local := files.local_path(folder)) and keeps_listings(Path(local)):
        list_afresh(Path(local), names)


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
