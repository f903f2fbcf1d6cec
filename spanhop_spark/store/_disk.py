"""Files on a local disk: room before a long step, and the access rights of one that replaces another."""

from __future__ import annotations

import errno
import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path

from spanhop_spark.common import format_size
from spanhop_spark.errors import SpanhopError

_ACCESS_LISTS = ("system.posix_acl_access", "system.posix_acl_default")


class WriteFailed(SpanhopError, OSError):
    """The file system refused a file, as a full disk does."""


def require_space(folder: Path, size: int, purpose: str) -> None:
    """A file system that does not know its size passes."""
    usage = shutil.disk_usage(folder)
    if usage.total and usage.free < size:
        raise _too_full(folder, size, purpose)


def reserve(path: Path, size: int, purpose: str) -> None:
    """Make a file of zeros that has its room on the disk.

    A process that writes to a mapped file on a full disk would be killed with no message.
    """
    require_space(path.parent, size, purpose)
    try:
        with open(path, "wb") as file:
            file.truncate(size)
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
    except OSError as error:
        if error.errno in (errno.EOPNOTSUPP, errno.EINVAL):  # This file system cannot set room aside.
            return
        path.unlink(missing_ok=True)
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise _too_full(path.parent, size, purpose) from error
        raise WriteFailed(f"cannot write {purpose} in {path.parent}: {error.strerror}") from error


def _too_full(folder: Path, size: int, purpose: str) -> WriteFailed:
    return WriteFailed(
        f"no space left on the disk of {folder}: {purpose} would take {format_size(size)}, "
        f"and {format_size(shutil.disk_usage(folder).free)} is free"
    )


def copy_access(model: str | os.PathLike[str], path: str | os.PathLike[str], added_mode: int = 0) -> None:
    """Give ``path`` the owner, group, access control lists and mode of ``model``, as far as this user may.

    If the group cannot be kept, its rights do not pass to another.
    """
    status = os.stat(model)
    for owner in (-1, status.st_uid):
        with suppress(OSError, AttributeError):  # Only root gives a file away, and to any group.
            os.chown(path, owner, status.st_gid)
    for name in _ACCESS_LISTS:
        with suppress(OSError, AttributeError):  # The parent folder may have handed a list down.
            os.removexattr(path, name)
    with suppress(OSError, AttributeError):
        for name in os.listxattr(model):  # The access control lists are among these attributes.
            with suppress(OSError):
                os.setxattr(path, name, os.getxattr(model, name))
    lost = 0 if os.stat(path).st_gid == status.st_gid else stat.S_IRWXG
    with suppress(OSError):  # A mounted bucket has no modes.
        os.chmod(path, stat.S_IMODE(status.st_mode) & ~lost | added_mode)
