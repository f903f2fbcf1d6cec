"""Making sure of room on a local disk before a long step."""

from __future__ import annotations

import errno
import os
import shutil
from pathlib import Path

from spanhop_spark.common import format_size
from spanhop_spark.errors import SpanhopError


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
