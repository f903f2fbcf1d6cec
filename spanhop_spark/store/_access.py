"""Who may read a local file or folder that replaces another."""

from __future__ import annotations

import os
import stat
from contextlib import suppress

_ACCESS_LISTS = ("system.posix_acl_access", "system.posix_acl_default")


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
