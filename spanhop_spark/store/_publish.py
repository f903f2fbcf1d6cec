"""Writing a folder so that it is complete or absent, and an old one stays usable until it is replaced."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from spanhop_spark.errors import InputError, option
from spanhop_spark.store._claim import Claim
from spanhop_spark.store._disk import WriteFailed
from spanhop_spark.store._files import Files, PathLike, as_path
from spanhop_spark.store._manifest import (
    CONTENTS,
    MANIFEST_FILE,
    MOST_MANIFEST_BYTES,
    Manifest,
    dump_manifest,
    parse_manifest,
    with_article,
)
from spanhop_spark.store._mounts import is_mount_point, keeps_listings, list_afresh
from spanhop_spark.store._moves import HALF_MOVED, drafts_of, move_in, new_draft, stand_in_for
from spanhop_spark.store._plain_files import PlainFiles, files_reaching


@dataclass(frozen=True)
class Draft:
    """The folder while it is being written."""

    local: Path  # For files that the driver writes.
    uri: str  # For files that Spark writes.
    started: float | None

    def finish(self, manifest: Manifest) -> None:
        if self.started is not None:
            manifest = {**manifest, "seconds": round(time.monotonic() - self.started, 3)}
        (self.local / MANIFEST_FILE).write_bytes(dump_manifest(manifest))


class Destination:
    """Where a folder will go. Making one checks the place, so that a refusal comes before the work."""

    def __init__(
        self, files: Files, path: PathLike, kind: str, overwrite: bool, started: float | None = None
    ) -> None:
        """``started`` is the monotonic time at which a command began, for the manifest's ``seconds``."""
        self._started = started
        self.display_name, self.kind, self.overwrite = as_path(path, "the output"), kind, overwrite
        if not self.display_name:
            raise InputError("the output's path is empty")
        files = files_reaching(self.display_name, files)
        local = files.local_path(self.display_name)
        self._local = Path(local).resolve() if local else None
        self.uri = f"file:{self._local}" if local else files.qualified(self.display_name)
        self.files = PlainFiles() if local else files  # Plain files work even if the JVM has died.
        self._check_place()
        self._claim = Claim(self.files, self.uri, self.display_name)
        with self.claimed():
            pass

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other writers away from the folder, its drafts and its checkpoints."""
        with ExitStack() as stack:
            with self._naming_the_cause():
                stack.enter_context(self._claim.held())
                self._look_afresh()
                self._recover()
                self._check_content()
            yield

    @contextmanager
    def draft(self) -> Iterator[Draft]:
        """Write into the draft. It takes the destination's place only if the block ends well."""
        uri = new_draft(self.uri)
        is_on_a_disk = self._local is not None and self.files.renames_at_once(uri)
        with self.claimed(), self._naming_the_cause():
            self._remove_drafts()
            local = Path(uri.removeprefix("file:") if is_on_a_disk else tempfile.mkdtemp(prefix="spanhop-"))
            try:
                self.files.make_folder_like(uri, model=self.uri)
                local.mkdir(exist_ok=True)
                yield Draft(local, uri, self._started)
                parts = sorted(local.iterdir(), key=lambda path: path.name == MANIFEST_FILE)
                for path in () if is_on_a_disk else parts:
                    self.files.upload(str(path), f"{uri}/{path.name}")
                self._claim.confirm()
                self._look_afresh()
                self._check_content()
                move_in(self.files, uri, self.uri)
            finally:
                shutil.rmtree(local, ignore_errors=True)
                with suppress(Exception):  # The next writer removes what is left.
                    self._claim.confirm()
                    self._remove_drafts()

    @contextmanager
    def _naming_the_cause(self) -> Iterator[None]:
        try:
            yield
        except (PermissionError, WriteFailed):
            raise
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else str(error)
            raise WriteFailed(f"cannot write {self.display_name}: {cause}") from error

    def _look_afresh(self) -> None:
        """A mount may not have noticed what another computer wrote here. A foreign folder is left alone."""
        if not (self._local and keeps_listings(self._local)) or self._local.is_file():
            return
        was_there = self._local.exists()
        if not (was_there and set(self.files.names(self.uri)) - CONTENTS[self.kind] - {".DS_Store"}):
            list_afresh(self._local)
            if not was_there and not os.listdir(self._local):
                self._local.rmdir()

    def _stand_in(self) -> str | None:
        """What readers use in the folder's place, because a writer stopped as it replaced the folder."""
        if self.files.exists(self.uri):
            names = set(self.files.names(self.uri)) if self.files.is_folder(self.uri) else {MANIFEST_FILE}
            if MANIFEST_FILE in names or names - {HALF_MOVED, *CONTENTS[self.kind]}:
                return None
        return stand_in_for(self.files, self.uri)

    def _recover(self) -> None:
        if stand_in := self._stand_in():
            move_in(self.files, stand_in, self.uri)
            self._remove_drafts()

    def _remove_drafts(self) -> None:
        """Only the holder of the claim may do this: every other writer's draft is then a dead one's."""
        for draft in set(drafts_of(self.files, self.uri)) - {self._stand_in()}:
            self.files.delete(f"{draft}/{MANIFEST_FILE}")  # A part of a draft must not pass for a whole one.
            self.files.delete(draft)

    def _check_place(self) -> None:
        """A draft is written beside the folder, and then takes its place."""
        is_a_root = (
            is_mount_point(self._local) if self._local else re.fullmatch(r"[^/]*(//[^/]*)?/?", self.uri)
        )
        if is_a_root:
            inside = f"{self.display_name.rstrip('/')}/{self.kind}"
            raise InputError(
                f"{self.display_name} is the top of a mounted disk, a volume or a bucket, which cannot be "
                f"replaced as a whole; name a folder inside it, such as {inside}"
            )
        if self._local:
            parent = next(parent for parent in self._local.parents if parent.exists())
            if not parent.is_dir() or not os.access(parent, os.W_OK):
                raise InputError(
                    f"cannot write {self.display_name}: {parent} is not a folder that you may write to"
                )

    def _check_content(self) -> None:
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
            content = self.files.read(f"{self.uri}/{MANIFEST_FILE}", MOST_MANIFEST_BYTES)
            parse_manifest(content, "it", self.kind)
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
