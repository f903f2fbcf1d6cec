"""Small things that messages have in common."""

import math

from spanhop_spark._secrets import without_noted_secrets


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
