"""Counts, sizes and names as messages give them. Sizes such as ``1.5GB`` are in powers of 1024."""

import math
import numbers
import re

from spanhop_spark._secrets import without_noted_secrets
from spanhop_spark.errors import InputError

_UNITS = ("B", "KB", "MB", "GB", "TB", "PB")
_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([KMGTP])i?)?B?\s*", re.IGNORECASE)


def printable(text: str) -> str:
    """Names come from the user's files, and must not drive the terminal. Nor is a URI's password shown."""
    text = without_noted_secrets(text)
    return "".join(char if char.isprintable() or char in "\t\n" else repr(char)[1:-1] for char in text)


def count(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def duration_in_words(seconds: float) -> str:
    """A rough duration, in the largest unit of which it has two."""
    units = (("day", 86400), ("hour", 3600), ("minute", 60))
    unit, size = next(((unit, size) for unit, size in units if seconds >= 2 * size), ("second", 1))
    return count(round(seconds / size), unit)


def type_name(value: object) -> str:
    """The name of the value's type with its package, since several packages have a ``DataFrame``."""
    package = type(value).__module__.partition(".")[0]
    return type(value).__name__ if package == "builtins" else f"{package}.{type(value).__name__}"


def rounded_up(stretch: float) -> str:
    """A stretch to three decimals, rounded up so that a bound stays a bound."""
    return f"{math.ceil(stretch * 1000 - 1e-6) / 1000:.10g}"


def parse_size(size: int | str) -> int:
    """Return the bytes that ``size`` stands for."""
    if isinstance(size, numbers.Integral) and not isinstance(size, bool):
        count = int(size)
    elif isinstance(size, str) and (match := _SIZE.fullmatch(size)):
        count = int(float(match[1]) * 1024 ** "BKMGTP".index((match[2] or "B").upper()))
    else:
        raise InputError(f"{size!r} is not a size; write it like 64KB, 32MB or 2GB")
    if count <= 0:
        raise InputError(f"a size must be more than zero, not {size!r}")
    return count


def format_size(count: float) -> str:
    """Write ``count`` to a tenth of its unit, rounded up so that a size we advise is never too small."""
    power = min(max(int(count).bit_length() - 1, 0) // 10, len(_UNITS) - 1)
    return f"{math.ceil(count * 10 / 1024**power) / 10:g}{_UNITS[power]}"
