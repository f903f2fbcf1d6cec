"""From a file's bytes to lines of UTF-8."""

from __future__ import annotations

import codecs
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import binary_buffers
from spanhop_spark.errors import InputError, option

FALLBACK = "cp1252"

_MARKS = [  # UTF-32's little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]
_NOT_TEXT = {
    b"\x1f\x8b": "is gzip-compressed; give it the ending .gz",
    b"BZh91AY": "is bzip2-compressed; give it the ending .bz2",
    b"PK\x03\x04": "is a zip archive or a spreadsheet; give it the ending .zip or .xlsx",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet in the old format; save it as .xlsx or CSV",
    b"\xfd7zXZ": "is xz-compressed; give it the ending .xz",
    b"\x28\xb5\x2f\xfd": "is zstd-compressed; give it the ending .zst",
}


def detect_encoding(head: bytes, name: str, stated: str | None) -> tuple[str, list[str]]:
    """The encoding of a file that starts with ``head``, and a warning if that is a guess."""
    for magic, problem in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{name} {problem}")
    if head[257:262] == b"ustar" and b"\0" in head[:257]:
        raise InputError(f"{name} is a tar archive; unpack it, and name the file with the edges")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, []
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 and min(even, odd) <= max(even, odd) // 4:
        return "utf-16-le" if odd > even else "utf-16-be", []
    if b"\0" in head[:4096]:
        raise InputError(f"{name} is not text, nor any format that Spanhop reads")
    if stated:
        try:
            b"a".decode(stated, "replace")
        except LookupError:
            raise InputError(f"{option('encoding', stated)}: no such text encoding") from None
        return codecs.lookup(stated).name.removesuffix("-sig"), []
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    # Text with proper multi-byte characters is UTF-8, and any stray byte in it makes a bad row.
    if "\ufffd" not in text or re.search("[^\x00-\x7f\ufffd]", text) or b"\xef\xbf\xbd" in head:
        return "utf-8", []
    return FALLBACK, [
        f"{name} is not UTF-8 and was read as Windows-1252; if names look wrong, pass {option('encoding')}"
    ]


def is_wide(encoding: str) -> bool:
    return encoding.startswith(("utf-16", "utf-32"))


def split_lines(text: str) -> list[str]:
    return re.split(r"\r\n|\n|\r", text)


def decode_lines(lines: pa.Array, encoding: str) -> tuple[pa.Array, bool]:
    """Binary lines as strings, and whether some bytes could not be decoded and became U+FFFD."""
    if encoding == "utf-8":
        try:
            return lines.cast(pa.large_string()), False
        except pa.ArrowInvalid:
            pass
    lines = lines.cast(pa.large_binary())
    newline, nothing = (pa.scalar(text.encode(encoding), pa.large_binary()) for text in ("\n", ""))
    data, offsets = binary_buffers(pc.binary_join_element_wise(lines, nothing, newline))
    text = data[offsets[0] : offsets[-1]].tobytes().decode(encoding, "replace")
    decoded = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    if len(decoded) != len(lines) + 1 or (is_wide(encoding) and np.any(offsets % 2)):
        raise InputError(f"the text is not valid {encoding}, or is cut short; save it as UTF-8")
    return decoded[:-1], "\ufffd" in text
