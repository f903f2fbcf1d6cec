"""From a file's bytes to text."""

from __future__ import annotations

import codecs
import re

import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays.arrow import binary_buffers
from spanhop_spark.errors import InputError, option

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Lines are decoded apart from the file's start, so the codec must not look for a mark.
_WITHOUT_A_MARK = {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}


def encoding_of(start: bytes, stated: str | None) -> str:
    """The encoding that a byte order mark gives, else the one that the user has stated, else UTF-8."""
    try:
        "a".encode(stated or "utf-8")
    except LookupError:
        raise InputError(f"{option('encoding', stated)}: no such text encoding") from None
    name = codecs.lookup(stated or "utf-8").name
    marked = (encoding for mark, encoding in _MARKS.items() if start.startswith(mark))
    return next(marked, _WITHOUT_A_MARK.get(name, name))


def decode(content: bytes, encoding: str, name: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        raise InputError(
            f"{name} is not valid {encoding}, near {content[max(start - 20, 0) : start + 20]!r}; "
            f"name its encoding, as in {option('encoding', 'cp1252')}"
        ) from None


def split_lines(text: str) -> list[str]:
    return re.split(r"\r\n|\n|\r", text)


def decode_lines(lines: pa.Array, encoding: str, name: str) -> pa.Array:
    """Binary lines as strings. ASCII needs no copy."""
    if encoding == "utf-8" and binary_buffers(lines)[0].max(initial=0) < 0x80:
        return lines.cast(pa.large_string())
    newline, nothing = (pa.scalar(text.encode(encoding), pa.large_binary()) for text in ("\n", ""))
    data, offsets = binary_buffers(
        pc.binary_join_element_wise(lines.cast(pa.large_binary()), nothing, newline)
    )
    text = decode(data[offsets[0] : offsets[-1]].tobytes(), encoding, name)
    decoded = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    if len(decoded) != len(lines) + 1:  # In UTF-16, two letters can hold the bytes of a line break.
        raise InputError(f"{name} cannot be cut into lines as {encoding}; save it as UTF-8")
    return decoded[:-1]
