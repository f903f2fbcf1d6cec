"""The errors that Spanhop raises on purpose, and how their text names a setting for the user."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from spanhop_spark._secrets import clear_of_secrets, without_noted_secrets, without_secrets

_NAMES_FLAGS = ContextVar("names_flags", default=False)
_OPPOSITES = {"directed": "--undirected", "strict": "--skip-unknown"}  # Other switches go off by --no-NAME.


class SpanhopError(Exception):
    """A run or a check failed. The command exits with status 1."""

    def __init__(self, *arguments: object) -> None:
        clear_of_secrets(sys.exc_info()[1])  # The error that is being handled becomes this one's cause.
        super().__init__(*(without_secrets(each) if isinstance(each, str) else each for each in arguments))


class InputError(SpanhopError, ValueError):
    """The input or a setting cannot be used. The command exits with status 2."""


class UnknownVertex(InputError, KeyError):
    """A query names an id that is not in the graph.

    ``vertex`` is the first such id, and ``count`` says how many there are. ``message`` replaces the text.
    """

    def __init__(self, vertex: object, row: int | None = None, count: int = 1, message: str = "") -> None:
        message = without_noted_secrets(message)
        super().__init__(vertex, row, count, message)
        self.vertex, self.row, self.count, self._message = vertex, row, count, message

    def __str__(self) -> str:
        place = "" if self.row is None else f" (row {self.row})"
        others = f"; {self.count:,} ids in all are unknown" if self.count > 1 else ""
        return self._message or f"there is no vertex {self.vertex!r} in the graph{place}{others}"


def option(name: str, value: str | float | bool | None = None) -> str:
    """A setting as its user would type it, for use in a message. The value True stands for a switch.

    ``option("machine_memory", "2GB")`` is ``--machine-memory 2GB`` for a user of the command, and
    ``machine_memory="2GB"`` for a caller in Python.
    """
    if names_flags():
        if value is False and name in _OPPOSITES:
            return _OPPOSITES[name]
        dashes = "-" if len(name) == 1 else "--no-" if value is False else "--"
        flag = dashes + name.replace("_", "-")
        return flag if value is None or isinstance(value, bool) else f"{flag} {value}"
    if value is None:
        return name
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


def names_flags() -> bool:
    """Whether messages are for a user of the command."""
    return _NAMES_FLAGS.get()


@contextmanager
def naming_flags(wanted: bool = True) -> Iterator[None]:
    """Have the messages that are made inside name flags, and not Python's arguments."""
    before = _NAMES_FLAGS.get()
    _NAMES_FLAGS.set(wanted)
    try:
        yield
    finally:
        _NAMES_FLAGS.set(before)
