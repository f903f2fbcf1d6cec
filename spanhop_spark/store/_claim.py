"""One writer at a time for a folder, on any file system.

A writer puts a small file beside the folder, and then looks for the files of others. Of two writers, at least
one sees the other and steps back. A writer rewrites its file every few seconds, so that others can tell
whether it is still alive.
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

from spanhop_spark.errors import SpanhopError
from spanhop_spark.store._files import Files

_SECONDS_BETWEEN_BEATS = 3
_SECONDS_UNTIL_DEAD = 45  # A writer whose file has not changed for this long counts as dead.
_live_here: set[str] = set()  # The claims of this process, by their URIs.


class Claim:
    """The right to write the folder at ``uri``, and to remove what earlier writers left beside it."""

    def __init__(self, files: Files, uri: str, display_name: str) -> None:
        self._files, self._display_name = files, display_name
        self._parent, _, name = uri.rpartition("/")
        self._prefix = f".spanhop-writer-{_digest(name)}-"
        self._uri = ""

    @contextmanager
    def held(self) -> Iterator[None]:
        """Wait for a writer that is about to finish, and refuse if one goes on. The block may be nested."""
        if self._uri:
            yield
            return
        self._uri = f"{self._parent}/{self._prefix}{_computer()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
        _live_here.add(self._uri)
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
            uri, self._uri = self._uri, ""
            _live_here.discard(uri)
            with suppress(Exception):  # Spark may be gone. The next writer removes a dead one's file.
                self._files.delete(uri)

    def confirm(self) -> None:
        """A writer that stood still for long may have been taken for dead."""
        if not self._files.exists(self._uri):
            raise SpanhopError(f"another run has taken over {self._display_name}, so this one stops")

    def _take(self) -> None:
        for attempt in itertools.count():
            self._files.write(self._uri, b"0")
            if not (rivals := self._rivals()):
                return
            now = self._modified(self._uri)
            self._files.delete(self._uri)
            for rival in rivals:
                self._outwait(rival, now)
            # Two writers that both stepped back must not come again at the same moment.
            time.sleep(random.SystemRandom().uniform(0, min(0.005 * 2**attempt, 2)))

    def _rivals(self) -> list[str]:
        uris = (f"{self._parent}/{name}" for name in self._files.names_beside(self._uri, self._prefix))
        return [uri for uri in uris if uri != self._uri]

    def _outwait(self, rival: str, now: int) -> None:
        """Return once the rival's file is gone. ``now`` is by the file system's clock, in milliseconds."""
        first_beat = self._last_beat(rival)
        silence = (now - modified) / 1000 if (modified := self._modified(rival)) else 0
        started, has_told = time.monotonic(), False
        while (beat := self._last_beat(rival)) is not None:
            waited = time.monotonic() - started
            if _has_ended_here(rival) or max(silence, 0) + waited > _SECONDS_UNTIL_DEAD:
                return self._files.delete(rival)
            if beat and first_beat and beat != first_beat:
                raise SpanhopError(
                    f"another run is writing {self._display_name}; wait for it to end, or write elsewhere"
                )
            if waited > _SECONDS_BETWEEN_BEATS and not has_told:
                has_told = True
                logging.getLogger("spanhop").info(
                    "waiting to see whether the last writer of %s is still alive", self._display_name
                )
            first_beat = first_beat or beat
            time.sleep(min(0.005 + waited / 10, 1))

    def _last_beat(self, uri: str) -> bytes | None:
        """A claim's content, or None if its file is gone. It may be empty for a moment as it is written."""
        try:
            return self._files.read(uri, limit=64)
        except Exception:  # Each file system has errors of its own.
            return b"" if self._files.exists(uri) else None

    def _modified(self, uri: str) -> int:
        with suppress(Exception):  # The file has gone.
            return self._files.matches(uri)[0].modified
        return 0

    def _beat(self, released: threading.Event) -> None:
        for beat in itertools.count(1):
            if released.wait(_SECONDS_BETWEEN_BEATS):
                return
            with suppress(Exception):  # The next beat may get through.
                self.confirm()
                self._files.write(self._uri, str(beat).encode())


def _has_ended_here(claim: str) -> bool:
    """Whether the writer ran on this computer and is known to have ended, so that nobody need wait."""
    computer, process, _ = claim.split("-")[-3:]
    if computer != _computer() or not process.isdigit() or os.name != "posix":
        return False
    if int(process) == os.getpid():
        return claim not in _live_here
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
