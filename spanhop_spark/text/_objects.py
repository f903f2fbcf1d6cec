"""The values of some keys, from lines that each hold one JSON object or Python dict.

Arrow's JSON reader would round long ids, and stop at a column that mixes numbers and strings. This loop keeps
every value as the text that it was written as.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place
from spanhop_spark.arrays.arrow import binary_buffers, from_buffers

MISSING, QUOTED, BARE = range(3)  # Kinds of value. A list or an object is bare.
_QUOTE, _APOSTROPHE, _BACKSLASH, _COLON, _COMMA, _OPEN, _CLOSE = b"\"'\\:,{}"
_OPENERS, _CLOSERS = tuple(b"{[("), tuple(b"}])")
_ESCAPES, _ESCAPED = np.frombuffer(b"bfnrt", np.uint8), np.frombuffer(b"\b\f\n\r\t", np.uint8)
_UNICODE = ord("u")


@dataclass(frozen=True)
class Objects:
    is_object: Array
    values: list[pa.Array]  # For each key. Empty where it is missing.
    kinds: Array  # A row for each key.


def read_objects(lines: pa.Array, keys: Sequence[str]) -> Objects:
    data, offsets = binary_buffers(lines)
    spans, kinds = np.zeros((len(keys), len(lines), 2), np.int64), np.zeros((len(keys), len(lines)), np.int8)
    is_object = np.empty(len(lines), bool)
    wanted = binary_buffers(pa.array([key.encode(errors="replace") for key in keys], pa.large_binary()))
    scratch = np.empty(np.diff(offsets).max(initial=0), np.uint8)
    _scan(data, offsets, *wanted, scratch, spans, kinds, is_object)
    return Objects(is_object, [from_buffers(*_copy_values(data, each)) for each in spans], kinds)


@compiled_in_place
def _after_blanks(data: Array, at: int, end: int) -> int:
    while at < end and data[at] <= 32:
        at += 1
    return at


@compiled_in_place
def _after_string(data: Array, at: int, end: int) -> int:
    """The position after the string that opens at ``at``; more than ``end`` if the string is not closed."""
    quote = data[at]
    at += 1
    while at < end and data[at] != quote:
        at += 2 if data[at] == _BACKSLASH else 1
    return at + 1


@compiled_in_place
def _after_bare_value(data: Array, at: int, end: int) -> int:
    depth = 0
    while at < end and (depth or data[at] not in (_COMMA, _CLOSE)):
        if data[at] in (_QUOTE, _APOSTROPHE):
            at = _after_string(data, at, end)
        else:
            depth += (data[at] in _OPENERS) - (data[at] in _CLOSERS)
            at += 1
    return at


@compiled_in_place
def _scan(
    data: Array,
    offsets: Array,
    keys: Array,
    key_offsets: Array,
    scratch: Array,
    spans: Array,
    kinds: Array,
    is_object: Array,
) -> None:
    for line in range(len(is_object)):
        end = offsets[line + 1]
        at = _after_blanks(data, offsets[line], end)
        at = _after_blanks(data, at + 1, end) if at < end and data[at] == _OPEN else end
        while _is_quote(data, at, end):
            key_end = _after_string(data, at, end)
            start, stop, next_key = _value_after(data, key_end, end)
            if start < stop:
                key_length = _unescape(data, at + 1, key_end - 1, scratch, as_int64(0))
                quotes = as_int64(_is_quote(data, start, end))
                for i in range(len(kinds)):
                    if _is_key(keys, key_offsets, i, scratch, key_length):
                        spans[i, line, 0], spans[i, line, 1] = start + quotes, stop - quotes
                        kinds[i, line] = QUOTED if quotes else BARE
            at = next_key
        is_object[line] = at < end and data[at] == _CLOSE and _after_blanks(data, at + 1, end) == end


@compiled_in_place
def _is_quote(data: Array, at: int, end: int) -> bool:
    return at < end and data[at] in (_QUOTE, _APOSTROPHE)


@compiled_in_place
def _value_after(data: Array, key_end: int, end: int) -> tuple[int, int, int]:
    """Where a key's value starts and stops, and where the next key starts; all ``end`` for a broken one."""
    colon = _after_blanks(data, key_end, end)
    start = _after_blanks(data, colon + 1, end)
    if start >= end or data[colon] != _COLON:
        return end, end, end
    if _is_quote(data, start, end):
        stop = _after_string(data, start, end)
    else:
        stop = _after_bare_value(data, start, end)
    after = _after_blanks(data, stop, end)
    if after >= end or stop == start or data[after] not in (_COMMA, _CLOSE):
        return end, end, end
    while data[stop - 1] <= 32:
        stop -= 1
    return start, stop, _after_blanks(data, after + (data[after] == _COMMA), end)


@compiled_in_place
def _is_key(keys: Array, offsets: Array, key: int, text: Array, length: int) -> bool:
    if offsets[key + 1] - offsets[key] != length:
        return False
    same = 0
    while same < length and keys[offsets[key] + same] == text[same]:
        same += 1
    return same == length


@compiled
def _copy_values(data: Array, spans: Array) -> tuple[Array, Array]:
    copy, offsets = np.empty((spans[:, 1] - spans[:, 0]).sum(), np.uint8), np.zeros(len(spans) + 1, np.int64)
    for row in range(len(spans)):
        offsets[row + 1] = _unescape(data, spans[row, 0], spans[row, 1], copy, offsets[row])
    return copy[: offsets[-1]], offsets


@compiled_in_place
def _unescape(data: Array, at: int, end: int, copy: Array, size: int) -> int:
    """Append the text to the first ``size`` bytes of ``copy``, and return their new number.

    Unescaping never makes a text longer.
    """
    while at < end:
        byte, code = data[at], _code_unit(data, at, end)
        if code >= 0:
            low = _code_unit(data, at + 6, end)
            if 0xD800 <= code < 0xDC00 <= low < 0xE000:
                code, at = 0x10000 + ((code - 0xD800) << 10) + low - 0xDC00, at + 6
            size, at = _append_utf8(0xFFFD if 0xD800 <= code < 0xE000 else code, copy, size), at + 6
            continue
        if byte == _BACKSLASH and at + 1 < end:
            at += 1
            byte = data[at]
            for i in range(len(_ESCAPES)):
                if data[at] == _ESCAPES[i]:
                    byte = _ESCAPED[i]
        copy[size] = byte
        size, at = size + 1, at + 1
    return size


@compiled_in_place
def _code_unit(data: Array, at: int, end: int) -> int:
    """The number in an escape of four hexadecimal digits, or -1 if none starts here."""
    if at + 6 > end or data[at] != _BACKSLASH or data[at + 1] != _UNICODE:
        return -1
    code = 0
    for i in range(at + 2, at + 6):
        digit, letter = as_int64(data[i]) - 48, (as_int64(data[i]) | 32) - 87
        if not (0 <= digit < 10 or 10 <= letter < 16):
            return -1
        code = 16 * code + (digit if 0 <= digit < 10 else letter)
    return code


@compiled_in_place
def _append_utf8(code: int, copy: Array, size: int) -> int:
    more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)
    copy[size] = code >> 6 * more | (0xFF80 >> more & 0xFF if more else 0)
    for i in range(more):
        copy[size + 1 + i] = 0x80 | code >> 6 * (more - 1 - i) & 0x3F
    return size + 1 + more
