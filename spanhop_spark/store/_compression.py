"""Reading compressed files, which are known by their endings."""

from __future__ import annotations

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, BinaryIO

from spanhop_spark.errors import InputError

if TYPE_CHECKING:
    import zipfile

# The first bytes of a file that is compressed in each way, and its usual ending.
COMPRESSIONS = {b"\x1f\x8b": "gz", b"BZh": "bz2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zst", b"PK": "zip"}
HADOOP_COMPRESSIONS = (".deflate", ".lz4", ".snappy")  # Only Hadoop decompresses these.
_ENDING = re.compile(r"\.(gz|bz2|xz|zst|zstd|zip)$", re.IGNORECASE)
_NOT_DATA = re.compile(r"(^|/)(__MACOSX/|\.|readme|licen[cs]e)|/$", re.IGNORECASE)
_PIECE = 2**22


def compression_of(start: bytes) -> str | None:
    """The usual ending of a compressed file that starts with these bytes, or None if it is not compressed."""
    return next((kind for magic, kind in COMPRESSIONS.items() if start.startswith(magic)), None)


def without_compression(name: str) -> str:
    return _ENDING.sub("", name)


@contextmanager
def decompressed(stored: BinaryIO, uri: str) -> Iterator[BinaryIO]:
    """The content of a file. Damage that shows while it is read is an ``InputError``."""
    import lzma
    import zipfile

    name, start = uri.removeprefix("file:"), stored.read(8)
    stored.seek(0)
    compression = compression_of(start)
    if not (compression and _ENDING.search(uri)):
        yield stored
        return
    try:
        with _reader(stored, compression, name) as content:
            yield content
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError) as error:
        raise InputError(f"cannot read {name}: {error}") from error


def name_inside(stored: BinaryIO, uri: str) -> str:
    """The name of the file that was compressed."""
    import zipfile

    if uri.lower().endswith(".zip"):
        with suppress(zipfile.BadZipFile, NotImplementedError):
            uri = _only_member(zipfile.ZipFile(stored), uri.removeprefix("file:")).filename
    return without_compression(uri.rpartition("/")[2])


def read_up_to(content: BinaryIO, limit: int) -> bytes:
    """Read at most ``limit`` bytes, in pieces, since a stream may allocate all that it is asked for."""
    whole = io.BytesIO()
    while piece := content.read(min(limit - whole.tell(), _PIECE)):
        whole.write(piece)
    return whole.getvalue()


def _reader(stored: BinaryIO, compression: str, name: str) -> Any:
    import bz2
    import gzip
    import lzma
    import zipfile

    if compression == "zst":
        import pyarrow as pa

        return pa.CompressedInputStream(stored, "zstd")
    if compression == "zip":
        archive = zipfile.ZipFile(stored)
        return archive.open(_only_member(archive, name))
    return {"gz": gzip.open, "bz2": bz2.open, "xz": lzma.open}[compression](stored)  # type: ignore[operator]


def _only_member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    members = [member for member in archive.infolist() if not _NOT_DATA.search(member.filename)]
    if len(members) != 1:
        listing = ", ".join(member.filename for member in members[:4])
        raise InputError(
            f"{name} holds {len(members)} files of data ({listing}); unpack it, and name the one with the "
            "edges"
        )
    if members[0].flag_bits & 1:
        raise InputError(f"{name} is locked with a password; unpack it")
    return members[0]
