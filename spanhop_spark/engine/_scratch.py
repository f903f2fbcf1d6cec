"""A folder for a run's own files, which goes when the run's results do."""

from __future__ import annotations

import atexit
import shutil
import uuid
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from spanhop_spark.errors import option
from spanhop_spark.store import Files, PathLike, as_path


class Scratch:
    """``find`` gives the folder's URI, or None if the run has none. It is asked when first needed."""

    def __init__(self, files: Files, find: Callable[[], str | None]) -> None:
        self._files, self._find = files, find
        self._removal: Callable[[], Any] = lambda: None
        self.before_removal: Callable[[], None] = lambda: None  # Called only for a remote folder.

    @classmethod
    def below(cls, files: Files, parent: PathLike | None) -> Scratch:
        """A new folder in ``parent``, so that several runs may share the parent."""
        if parent is None:
            return cls(files, lambda: None)
        uri = as_path(parent, option("checkpoint_dir"))
        return cls(files, lambda: f"{files.qualified(uri)}/spanhop-{uuid.uuid4().hex[:16]}")

    @cached_property
    def uri(self) -> str | None:
        if (uri := self._find()) is None:
            return None
        if local := self._files.local_path(uri):
            self._removal = weakref.finalize(self, shutil.rmtree, local, ignore_errors=True)
        else:  # A finaliser may run in the middle of another call to the JVM or to the server.
            self._removal = partial(self._remove_remote, uri)
            atexit.register(self._removal)
        return uri

    def keep_until_exit(self) -> None:
        atexit.register(self.remove)

    def remove(self) -> None:
        self._removal()
        atexit.unregister(self._removal)

    def _remove_remote(self, uri: str) -> None:
        with suppress(Exception):  # Spark may be gone, or the driver may have no access.
            self.before_removal()
            self._files.delete(uri)
