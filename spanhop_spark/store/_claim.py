"""One writer at a time for a folder, on any file system.

A writer puts an empty file beside the folder, and then looks for the files of others. Of two writers, at
least one sees the other and steps back. Every few seconds a writer adds a *beat*, a file with a new name, so
that others can tell whether it is still alive. No file is written twice, since some mounts refuse that.
"""

from __future__ import annotations

import functools
import hashlib
import itertools
import logging
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spanhop_spark.common import TUNING
from spanhop_spark.errors import SpanhopError
from spanhop_spark.store._files import Files
from spanhop_spark.store._mounts import keeps_listings, list_afresh

log = logging.getLogger("spanhop")

_live_here: set[str] = set()  # The claims of this process, by their names.


class Claim:
    """The right to write the folder at ``uri``, and to remove what earlier writers left beside it."""

    def __init__(self, files: Files, uri: str, display_name: str) -> None:
        self._files, self._display_name = files, display_name
        self._parent, _, name = uri.rpartition("/")
        self._prefix = f".spanhop-writer-{_digest(name)}-"
        # On a mount that keeps listings, writers meet in a folder of their own, which can be listed afresh.
        self._room = f"{self._parent}/.spanhop-writers-{_digest(name)}"
        local = files.local_path(self._room)
        self._mounted_room = Path(local) if local and keeps_listings(Path(local)) else None
        self._home = self._room if self._mounted_room else self._parent
        self._may_have_a_room = not files.renames_at_once(uri)
        self._name, self._looking = "", threading.RLock()

    @property
    def _uri(self) -> str:
        return f"{self._home}/{self._name}"

    @contextmanager
    def held(self) -> Iterator[None]:
        """Wait for a writer that is about to finish, and refuse if one goes on. The block may be nested."""
        if self._name:
            yield
            return
        self._name = f"{self._prefix}{_computer()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
        _live_here.add(self._name)
        released = threading.Event()
        heart = threading.Thread(target=self._beat, args=(released,), daemon=True)
        try:
            self._take()
            heart.start()
            yield
        finally:
            released.set()
            if heart.is_alive():
                heart.join()
            uri, name, self._name = self._uri, self._name, ""
            _live_here.discard(name)
            with suppress(Exception):  # Spark may be gone. The next writer removes a dead one's files.
                self._files.delete(uri)
                if self._mounted_room:
                    self._mounted_room.rmdir()

    def confirm(self) -> None:
        """A writer that stood still for long may have been taken for dead.

        And one on a mount that keeps listings may have overlooked this one, which then gives way.
        """
        writers = self._writers()
        for rival in writers:
            if rival.startswith(f"{self._room}/") and not self._mounted_room:
                self._outwait(rival, self._modified(self._uri))
        # A mount asks its store for a listing, but may answer from memory about one file.
        is_replaced = writers and self._uri not in writers.get(self._uri, ())
        if is_replaced or not self._files.exists(self._uri):
            raise SpanhopError(f"another run has taken over {self._display_name}, so this one stops")

    def _take(self) -> None:
        for attempt in itertools.count():
            self._add(self._uri)
            if not (rivals := self._writers().keys() - {self._uri}):
                return
            now = self._modified(self._uri)
            self._files.delete(self._uri)
            for rival in rivals:
                self._outwait(rival, now)
            # Two writers that both stepped back must not come again at the same moment.
            longest = 10 if self._mounted_room else min(0.005 * 2**attempt, 2)
            time.sleep(random.SystemRandom().uniform(0, longest if attempt else 0.005))

    def _add(self, uri: str) -> None:
        """Return once other writers can see the file."""
        with self._looking:
            self._files.write(uri, b"")
            if self._mounted_room:
                list_afresh(self._mounted_room, [uri.rpartition("/")[2]])

    def _writers(self) -> dict[str, set[str]]:
        """For each claim, its own file and its beats."""
        found: dict[str, set[str]] = {}
        with self._looking:
            if self._mounted_room:
                list_afresh(self._mounted_room)
            for folder in (self._parent, self._room) if self._may_have_a_room else (self._parent,):
                for name in self._files.names_beside(f"{folder}/{self._name}", self._prefix):
                    claim = self._prefix + name.removeprefix(self._prefix).partition(".")[0]
                    found.setdefault(f"{folder}/{claim}", set()).add(f"{folder}/{name}")
        return found

    def _outwait(self, rival: str, now: int) -> None:
        """Return once the rival's files are gone. ``now`` is by the file system's clock, in milliseconds."""
        first = self._signs_of_life(rival)
        silence = (now - last) / 1000 if (last := max(first.values(), default=0)) else 0
        started, has_told = time.monotonic(), False
        while signs := self._signs_of_life(rival):
            waited = time.monotonic() - started
            if _has_ended_here(rival) or max(silence, 0) + waited > TUNING.seconds_until_dead:
                for uri in sorted(signs):
                    self._files.delete(uri)
                return
            if signs.keys() - first.keys() - {rival}:
                raise SpanhopError(
                    f"another run is writing {self._display_name}; wait for it to end, or write elsewhere"
                )
            if waited > TUNING.seconds_between_beats and not has_told:
                has_told = True
                log.info("waiting to see whether the last writer of %s is still alive", self._display_name)
            time.sleep(min(0.005 + waited / 10, 1))

    def _signs_of_life(self, claim: str) -> dict[str, int]:
        return {uri: self._modified(uri) for uri in self._writers().get(claim, ())}

    def _modified(self, uri: str) -> int:
        with suppress(Exception):  # The file has gone.
            return self._files.matches(uri)[0].modified
        return 0

    def _beat(self, released: threading.Event) -> None:
        beats, has_warned = [], False
        for number in itertools.count(1):
            if released.wait(TUNING.seconds_between_beats):
                break
            try:
                if not self._files.exists(self._uri):  # Another writer has taken over.
                    continue
                beats.append(f"{self._uri}.{number}")
                self._add(beats[-1])
                while len(beats) > 1:
                    self._files.delete(beats.pop(0))
            except Exception as error:  # The next beat may get through.
                if not has_warned:
                    message = "warning: cannot tell other writers that %s is in use, so one may take over: %s"
                    log.warning(message, self._display_name, str(error).partition("\n")[0])
                has_warned = True
        with suppress(Exception):
            for beat in beats:
                self._files.delete(beat)


def _has_ended_here(claim: str) -> bool:
    """Whether the writer ran on this computer and is known to have ended, so that nobody need wait."""
    computer, process, _ = claim.split("-")[-3:]
    if computer != _computer() or not process.isdigit() or os.name != "posix":
        return False
    if int(process) == os.getpid():
        return claim.rpartition("/")[2] not in _live_here
    try:
        os.kill(int(process), 0)  # The signal 0 is not sent. It only asks whether the process exists.
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


@functools.cache
def _computer() -> str:
    """A name that two processes share only if they see each other's process ids. Two containers do not."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts += [Path("/proc/sys/kernel/random/boot_id").read_text(), os.readlink("/proc/self/ns/pid")]
    return _digest(" ".join(parts))


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode(errors="replace"), digest_size=6).hexdigest()
