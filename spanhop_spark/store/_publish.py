"""Writing a folder so that it is complete or absent, and an old one stays usable until it is replaced."""

from __future__ import annotations

import ctypes
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from spanhop_spark.errors import InputError, option
from spanhop_spark.store._files import Files, PathLike
from spanhop_spark.store._manifest import (
    CONTENTS,
    MANIFEST_FILE,
    Manifest,
    dump_manifest,
    parse_manifest,
    with_article,
)

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


@dataclass(frozen=True)
class Draft:
    """The folder while it is being written."""

    local: Path  # For files that the driver writes.
    uri: str  # For those that Spark writes.

    def finish(self, manifest: Manifest) -> None:
        (self.local / MANIFEST_FILE).write_bytes(dump_manifest(manifest))


class Destination:
    """Where a folder will go. Making one checks the place, so that a refusal comes before the work."""

    def __init__(self, files: Files, path: PathLike, kind: str, overwrite: bool) -> None:
        self.files, self.display_name, self.kind, self.overwrite = files, os.fspath(path), kind, overwrite
        if not self.display_name:
            raise InputError("the output's path is empty")
        local = files.local_path(self.display_name)
        self.local = Path(local).resolve() if local else None
        self.uri = f"file:{self.local}" if self.local else files.qualified(self.display_name)
        self._recover()
        self._check()

    def _leftovers(self) -> list[str]:
        """Drafts for this place whose writers were killed."""
        parent, _, name = self.uri.rpartition("/")
        parent += "/"
        if not self.files.exists(parent) or (self.local and not os.access(self.local.parent, os.R_OK)):
            return []
        ours = re.compile(rf"{re.escape(name)}\.draft-[0-9a-f]{{8}}(-replaced)?")
        return [parent + found for found in self.files.names(parent) if ours.fullmatch(found)]

    def _recover(self) -> None:
        """A writer that was killed between its two renames left the old folder under another name."""
        if not self.files.exists(self.uri):
            for old in [uri for uri in self._leftovers() if uri.endswith("-replaced")][:1]:
                self.files.rename(old, self.uri)

    def _check(self) -> None:
        if self.local:
            parent = next(parent for parent in [*self.local.parents, self.local] if parent.exists())
            if not parent.is_dir() or not os.access(parent, os.W_OK):
                raise InputError(
                    f"cannot write {self.display_name}: {parent} is not a folder that you may write to"
                )
        if not self.files.exists(self.uri):
            return
        what = with_article(self.kind)
        if not self.files.is_folder(self.uri):
            raise InputError(f"{self.display_name} is a file and is not {what}, so it is left alone")
        if not (names := set(self.files.names(self.uri))):
            return
        try:
            if MANIFEST_FILE not in names:
                raise InputError(f"it has no {MANIFEST_FILE}")
            parse_manifest(self.files.read(f"{self.uri}/{MANIFEST_FILE}", 2**30), "it", self.kind)
        except InputError as error:
            raise InputError(
                f"{self.display_name} exists and is not {what}, so it is left alone ({error})"
            ) from None
        if not self.overwrite:
            raise InputError(f"{self.display_name} exists; pass {option('overwrite', True)} to replace it")
        if foreign := sorted(names - CONTENTS[self.kind] - {".DS_Store"}):
            raise InputError(
                f"{self.display_name} holds {foreign[0]}, which is no part of {what}; move that away first"
            )

    @contextmanager
    def draft(self) -> Iterator[Draft]:
        """Write into the draft. It takes the destination's place only if the block ends well."""
        uri = f"{self.uri}.draft-{uuid.uuid4().hex[:8]}"
        local = Path(uri.removeprefix("file:") if self.local else tempfile.mkdtemp(prefix="spanhop-"))
        try:
            local.mkdir(parents=True, exist_ok=True)
            yield Draft(local, uri)
            self._check()
            if self.local:
                _replace_here(local, self.local)
            else:
                self._replace_there(local, uri)
            for leftover in self._leftovers():
                self.files.delete(leftover)
        finally:
            shutil.rmtree(local, ignore_errors=True)
            if not self.local:
                self.files.delete(uri)

    def _replace_there(self, local: Path, draft: str) -> None:
        # Where renaming is copying, as on object stores, a folder with no manifest is seen to be incomplete.
        manifest = local / MANIFEST_FILE
        for path in [*sorted(set(local.iterdir()) - {manifest}), manifest]:
            self.files.upload(str(path), f"{draft}/{path.name}")
        old = f"{draft}-replaced" if self.files.exists(self.uri) else None
        if old:
            self.files.rename(self.uri, old)
        try:
            self.files.rename(draft, self.uri)
        except BaseException:
            if old:
                self.files.rename(old, self.uri)
            raise
        if old:
            self.files.delete(old)


def _replace_here(draft: Path, target: Path) -> None:
    """Afterwards ``draft`` is gone, or holds the old folder."""
    for path in [*draft.rglob("*"), draft]:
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
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    return bool(
        renameat2 and renameat2(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) == 0
    )
