"""Standard input, or another stream that can be read only once, as a file whose start can be read again."""

from __future__ import annotations

import io
from typing import Any, BinaryIO

from spanhop_spark.store._compression import compression_of, read_up_to, without_compression
from spanhop_spark.store._files import File
from spanhop_spark.store._plain_files import PlainFiles

_KEPT = 2**24  # Bytes. That is more than a reader looks at before it reads a file through.


class PipedFile(PlainFiles):
    """A file system with this one file. If it is gzip-compressed, its name gets the ending that says so."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self._start, self._rest = read_up_to(stream, _KEPT), stream
        if compression_of(self._start) == "gz" and name == without_compression(name):
            name += ".gz"
        self._file = File(name, len(self._start), modified=0)

    def matches(self, pattern: str) -> list[File]:
        return [self._file]

    def open(self, uri: str) -> BinaryIO:
        if len(self._start) < _KEPT:
            return io.BytesIO(self._start)
        return io.BufferedReader(_Replay(self._start, self._rest))


class _Replay(io.RawIOBase):
    """The start of a stream and then its rest. It can seek until it has reached the rest."""

    def __init__(self, start: bytes, rest: BinaryIO) -> None:
        self._start, self._rest = io.BytesIO(start), rest

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            raise io.UnsupportedOperation("this format cannot be read from a pipe; name a file")
        return self._start.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        return self._start.readinto(buffer) or io.BytesIO(self._rest.read(len(buffer))).readinto(buffer)
