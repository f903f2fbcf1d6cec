"""What is mounted where on this computer, and how far it can be trusted. Only Linux tells."""

from __future__ import annotations

import os
import re
import time
import uuid
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

# File systems that only this computer changes. A file that is open there outlives its name.
_OWN_DISKS = re.compile(
    r"|ext[234]|xfs|btrfs|zfs|f2fs|bcachefs|jfs|reiserfs|nilfs2|tmpfs|ramfs|rootfs|overlay|aufs|ecryptfs|"
    r"squashfs|erofs|iso9660|udf|vfat|exfat|ntfs3?|hfsplus|fuseblk|fuse\.fuse-overlayfs"
)
_SECONDS_FOR_NO_UPLOAD = 3600  # A mount that stores nothing for this long has failed.


def is_mount_point(path: Path) -> bool:
    """The list of mounts also has a folder that is bound to another on the same disk, as Docker's are."""
    return os.path.ismount(path) or str(path) in _mounts()


def may_change_elsewhere(path: str | os.PathLike[str]) -> bool:
    """Whether another computer may replace a file here, as on FUSE or NFS.

    Whoever has mapped that file then reads the new one's bytes, or is killed.
    """
    return not _OWN_DISKS.fullmatch(_kind_of(path))


def is_mounted_store(path: Path) -> bool:
    """Whether a local path is on FUSE, as mounted buckets are. Those take neither seeks nor quick renames."""
    return _kind_of(path).split(".")[0] == "fuse" and may_change_elsewhere(path)


def keeps_listings(path: Path) -> bool:
    """Whether listing a folder may show it as it was minutes ago. Other mounts ask their store."""
    return _kind_of(path) == "fuse.rclone"


def list_afresh(folder: Path, written: Collection[str] = ()) -> None:
    """Have a mount that ``keeps_listings`` ask its store about the folder and all below it.

    A mount may upload in the background, so this waits until the store has the files ``written`` there.
    """
    deadline, missing = time.monotonic() + _SECONDS_FOR_NO_UPLOAD, len(written)
    while _drop_listings(folder):
        if not (left := sum(not (folder / name).exists() for name in written)):
            return
        if left < missing:
            deadline, missing = time.monotonic() + _SECONDS_FOR_NO_UPLOAD, left
        if time.monotonic() > deadline:
            raise OSError(f"the mount has not uploaded the files of {folder}")
        time.sleep(0.5)


def _drop_listings(folder: Path) -> bool:
    """Rename an empty folder onto this one. In a bucket that moves nothing, but rclone drops what it knew."""
    (empty := folder.with_name(f".spanhop-{uuid.uuid4().hex}")).mkdir(parents=True)
    try:
        empty.rename(folder)
    except OSError:  # A store that has real folders refuses.
        with suppress(OSError):
            empty.rmdir()
        return False
    return True


def _kind_of(path: str | os.PathLike[str]) -> str:
    real = Path(os.path.realpath(path))
    kinds = {point: kind for point, kind in _mounts().items() if real.is_relative_to(point)}
    return kinds.get(max(kinds, key=len, default=""), "")


def _mounts() -> dict[str, str]:
    """The kind of file system at each mount point. The list writes a blank in a name as an octal number."""
    try:
        rows = [line.split(" ")[1:3] for line in os.fsdecode(Path("/proc/mounts").read_bytes()).splitlines()]
        return {
            re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), point): kind for point, kind in rows
        }
    except (OSError, ValueError):
        return {}
