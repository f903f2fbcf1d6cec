"""Writing a folder so that it is complete or absent, and an old one stays usable until it is replaced."""

from __future__ import annotations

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
from spanhop_spark.store._files import Files, PathLike, as_path
from spanhop_spark.store._manifest import (
    CONTENTS,
    MANIFEST_FILE,
    Manifest,
    dump_manifest,
    parse_manifest,
    with_article,
)
from spanhop_spark.store._moves import CLEARED, is_mounted_store, replace_here, replace_there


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
        self.files, self.display_name, self.kind, self.overwrite = (
            files,
            as_path(path, "the output"),
            kind,
            overwrite,
        )
        if not self.display_name:
            raise InputError("the output's path is empty")
        local = files.local_path(self.display_name)
        resolved = Path(local).resolve() if local else None
        self.uri = f"file:{resolved}" if resolved else files.qualified(self.display_name)
        self.local = None if resolved is None or is_mounted_store(resolved) else resolved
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
        """Finish or undo the work of a writer that was killed as it replaced the folder."""
        if self.files.exists(self.uri) and (
            not self.files.is_folder(self.uri) or self.files.exists(f"{self.uri}/{MANIFEST_FILE}")
        ):
            return
        leftovers = self._leftovers()
        for old in [uri for uri in leftovers if uri.endswith("-replaced")][:1]:
            if not self.files.exists(self.uri):
                return self.files.rename(old, self.uri)
        for draft in [uri for uri in leftovers if not self.local and self._is_complete(uri)][:1]:
            if self._holds_parts_alone():
                replace_there(self.files, draft, self.uri)

    def _is_complete(self, draft: str) -> bool:
        """A draft gets its manifest last."""
        return self.files.exists(f"{draft}/{MANIFEST_FILE}")

    def _holds_parts_alone(self) -> bool:
        names = self.files.names(self.uri) if self.files.exists(self.uri) else []
        return set(names) <= {CLEARED, *CONTENTS[self.kind]}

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
                replace_here(local, self.local)
            else:
                for path in sorted(local.iterdir(), key=lambda path: path.name == MANIFEST_FILE):
                    self.files.upload(str(path), f"{uri}/{path.name}")
                replace_there(self.files, uri, self.uri)
            for leftover in self._leftovers():
                self.files.delete(leftover)
        finally:
            shutil.rmtree(local, ignore_errors=True)
            if not self.local and not self._is_complete(uri):  # A complete one is left for ``_recover``.
                self.files.delete(uri)
