"""Integers and weights from their spelling."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, compiled
from spanhop_spark.arrays.arrow import binary_buffers
from spanhop_spark.errors import InputError, option

_ZERO, _NINE, _MINUS = b"09-"


def _plain(mark: str) -> str:
    mark = re.escape(mark)
    return rf"[+-]?(\d+{mark}?\d*|{mark}\d+)([eE][+-]?\d+)?"


def _grouped(mark: str) -> str:
    separators = ("," if mark == "." else ".") + " '\u2019\u00a0\u202f"
    return rf"[+-]?[1-9]\d{{0,2}}([{separators}]\d{{3}})+({re.escape(mark)}\d*)?"


_SPELLING = {mark: f"{_plain(mark)}|{_grouped(mark)}" for mark in ".,"}
_NUMBER = re.compile("|".join(_SPELLING.values()), re.ASCII)
_QUANTITY = re.compile(
    rf"[$€£]? ?({_NUMBER.pattern}) ?([%$€£]|[A-Za-zµ/]{{1,10}}\.?)?|(\d+ days?,? )?\d+:\d\d(:\d\d(\.\d+)?)?",
    re.ASCII,
)
_WHOLE_FLOAT = r"^-?(0|[1-9][0-9]*)(\.[0-9]+|,0)?([eE][+-]?[0-9]{1,3})?$"
NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "<na>", "null", "<null>", "none", "\\n")  # In lower case.
NOT_NUMBERS = {*NO_VALUE[1:], "inf", "infinity", "-inf"}


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_quantity(text: str) -> bool:
    """A number, perhaps with a unit, or a span of time."""
    return _QUANTITY.fullmatch(text) is not None


def holds_quantities(texts: Iterable[str]) -> bool:
    """Whether a column of text may be a weight, a few bad or missing values apart."""
    present = [text for text in texts if text and text.lower() not in NOT_NUMBERS]
    return 2 * sum(map(is_quantity, present)) > len(present)


def decimal_mark(weights: Iterable[str], delimiter: str, name: str) -> str | None:
    """The mark that these weights show; None if they show none, when a point is taken and no grouping."""
    fits = {
        text: [mark for mark in ".," if re.fullmatch(_SPELLING[mark], text, re.ASCII)] for text in weights
    }
    shown = [marks[0] for marks in fits.values() if len(marks) == 1]
    if shown:
        return max(".,", key=shown.count)
    # What is left is like 1,234. Only with semicolons, which go with decimal commas, is 1.234 in doubt too.
    for text, marks in fits.items():
        if marks and ("," in text or ("." in text and delimiter == ";")):
            raise InputError(
                f"{name}: the number {text} may have a decimal mark or a thousands separator; "
                f"say which mark is the decimal one with {option('decimal', '.')} or {option('decimal', ',')}"
            )
    return None


def parse_weights(text: pa.Array, decimal: str | None) -> Array:
    """The numbers, with NaN for whatever is none."""
    if decimal != ",":
        try:
            return text.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            pass
    valid = pc.match_substring_regex(text, f"^({_SPELLING[decimal] if decimal else _plain('.')})$")
    digits = pc.replace_substring_regex(text, f"[^0-9eE+{decimal or '.'}-]", "")
    numbers = pc.if_else(valid, pc.replace_substring(digits, ",", "."), None)
    return numbers.cast(pa.float64()).to_numpy(zero_copy_only=False)


def parse_optional_numbers(text: pa.Array, decimal: str | None) -> tuple[Array, Array]:
    """The numbers, with NaN for a missing one; and which texts are neither a number nor a word for none."""
    is_missing = pc.is_in(pc.ascii_lower(text.fill_null("")), pa.array(NO_VALUE, text.type))
    values = parse_weights(pc.if_else(is_missing, None, text), decimal)
    return values, np.isnan(values) & ~np.array(is_missing)


def parse_integers(text: pa.Array) -> tuple[Array, Array]:
    """The values, and which are written exactly as a 64-bit integer prints: not ``007``, ``+7`` or ``-0``."""
    return _parse_integers(*binary_buffers(text))


def parse_whole_numbers(text: pa.Array) -> tuple[Array, Array]:
    """As ``parse_integers``, but floats such as ``7.0`` and ``1e+05`` count too, if they are exact."""
    values, valid = parse_integers(text)
    if not valid.all():
        spelled = pc.if_else(
            pc.match_substring_regex(text, _WHOLE_FLOAT), pc.replace_substring(text, ",", "."), None
        )
        whole, is_whole = whole_floats(spelled.cast(pa.float64()))
        values, valid = np.where(valid, values, whole), valid | is_whole
    return values, valid


def whole_floats(column: pa.Array) -> tuple[Array, Array]:
    """The floats as integers, and which are whole and too small to have been rounded."""
    floats = column.to_numpy(zero_copy_only=False)
    valid = (np.abs(floats) < 2.0 ** (np.finfo(floats.dtype).nmant + 1)) & (floats == np.round(floats))
    return np.where(valid, floats, 0).astype(np.int64), valid


@compiled
def _parse_integers(data: Array, offsets: Array) -> tuple[Array, Array]:
    values, valid = np.zeros(len(offsets) - 1, np.int64), np.zeros(len(offsets) - 1, np.bool_)
    for i in range(len(values)):
        at, end = offsets[i], offsets[i + 1]
        negative = at < end and data[at] == _MINUS
        at += negative
        if not 0 < end - at <= 19 or (data[at] == _ZERO and (negative or end - at > 1)):
            continue
        size = np.uint64(0)
        while at < end and _ZERO <= data[at] <= _NINE:
            size = size * np.uint64(10) + np.uint64(data[at] - _ZERO)
            at += 1
        if at == end and size <= np.uint64(2**63 - 1) + np.uint64(negative):
            values[i], valid[i] = -np.int64(size) if negative else np.int64(size), True
    return values, valid
