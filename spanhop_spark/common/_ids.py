"""A vertex's id as a caller gives it: an integer or a name, each of which may be spelled as the other."""

from __future__ import annotations

import numbers
import re
from decimal import Decimal
from typing import Any

Id = int | str


def as_integer(vertex: Any) -> int | None:
    """An integer may come as the text that spells it, or as a float that is surely exact."""
    if isinstance(vertex, str) and re.fullmatch(
        r"-?(0|[1-9][0-9]*)(\.0+|(\.[0-9]+)?[eE][+-]?[0-9]{1,3})", vertex
    ):
        vertex = float(vertex)
    spelled = isinstance(vertex, str) and re.fullmatch(r"0|-?[1-9][0-9]{0,18}", vertex)
    whole = isinstance(vertex, float) and vertex.is_integer() and abs(vertex) < 2**53
    return int(vertex) if spelled or whole or _is_integer(vertex) else None


def as_name(vertex: Any) -> bytes | None:
    """An integer or a UUID stands for the text that spells it."""
    if type(vertex).__module__ == "uuid":
        vertex = str(vertex)
    if not (isinstance(vertex, str) or _is_integer(vertex)):
        return None
    try:  # Under a locale that is not UTF-8, an argument's bytes arrive as escapes.
        return (vertex if isinstance(vertex, str) else str(int(vertex))).encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return None


def _is_integer(value: Any) -> bool:
    if isinstance(value, Decimal):
        return value.is_finite() and value == value.to_integral_value()
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)
