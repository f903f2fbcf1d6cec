"""The errors that Spanhop raises on purpose. Their text is written for the user."""

from __future__ import annotations


class SpanhopError(Exception):
    """A run or a check failed. The command exits with status 1."""


class InputError(SpanhopError, ValueError):
    """The input or a setting cannot be used. The command exits with status 2."""


class UnknownVertex(InputError, KeyError):
    """A query names an id that is not in the graph."""

    def __init__(self, vertex: object, row: int | None = None) -> None:
        super().__init__(vertex, row)
        self.vertex, self.row = vertex, row

    def __str__(self) -> str:
        return f"there is no vertex {self.vertex!r} in the graph" + (
            "" if self.row is None else f" (row {self.row})"
        )
