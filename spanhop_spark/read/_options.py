"""The user's word on how to read a table. A column is given by its name, or by its position from 1."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from spanhop_spark.common import FORMATS, format_named
from spanhop_spark.errors import InputError, option

Carry = Sequence[str] | bool  # True stands for all columns that can be carried.


@dataclass(frozen=True)
class Choice:
    """The roles that the user has given to columns of edges or of pairs."""

    src: str | None = None
    dst: str | None = None
    weight: str | None = None
    unweighted: bool = False
    direction: str | None = None
    reverse_weight: str | None = None
    carry: Carry = ()
    directed: bool | None = None  # With None, the input decides.

    def __post_init__(self) -> None:
        _require_strings(self, "src", "dst", "weight", "direction", "reverse_weight")
        if self.directed not in (None, True, False):
            raise InputError(f"directed must be True, False or None, not {self.directed!r:.80}")
        object.__setattr__(self, "directed", None if self.directed is None else bool(self.directed))
        for name in ("weight", "reverse_weight"):
            if getattr(self, name) and self.unweighted:
                raise InputError(f"{option(name)} and {option('unweighted', True)} contradict each other")

    def names(self) -> list[str]:
        return [name for name in (self.src, self.dst, self.weight) if name and not name.isdecimal()]


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    choice: Choice = field(default_factory=Choice)
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    ids: str | None = None  # "integers" or "names".
    through_zones: bool = False

    def __post_init__(self) -> None:
        _require_strings(self, "format", "encoding", "decimal", "ids")
        if self.format is not None:
            if format_named(self.format) not in FORMATS:
                raise InputError(f"there is no format {self.format!r}; choose one of {', '.join(FORMATS)}")
            object.__setattr__(self, "format", format_named(self.format))
        if self.decimal not in (None, ".", ",") or not isinstance(self.header, bool | None):
            raise InputError('decimal must be "." or ",", and header True or False, if they are given')
        if self.ids not in (None, "integers", "names"):
            raise InputError(f'ids must be "integers" or "names", not {self.ids!r:.80}')

    def refuse(self, names: Sequence[str], reason: str) -> None:
        """A setting that would be ignored is an error."""
        for name in names:
            if getattr(self, name) != getattr(_NOTHING_SET, name):
                raise InputError(f"{reason}, so {option(name, getattr(self, name))} has no use; leave it out")


@dataclass(frozen=True)
class Places:
    """A table or a file of vertices, and how to read it."""

    table: Any
    vertex: str | None = None
    name: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    vertex_setting: str | None = None  # The setting that gives ``vertex``, if that is not ``places``.

    def __post_init__(self) -> None:
        _require_strings(self, "vertex", "name")

    @classmethod
    def of(cls, table: Any) -> Places:
        return table if isinstance(table, Places) else cls(table)

    @property
    def is_file(self) -> bool:
        return isinstance(self.table, str | os.PathLike)


def places(
    table: Any,
    *,
    vertex: str | None = None,
    name: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Places:
    """Say which columns of a table or a file hold the vertex and the name of each place.

    The result may stand for ``sources``, ``targets``, ``values`` or ``vertices``.

    Args:
        table: A Spark, pandas, Polars or Arrow table, or the path of a file.
        vertex: The column of vertex ids, if its name is not a usual one.
        name: A column that names the places. In ``apsp`` each place then counts, though several share a
            vertex, and the rows gain ``source_name`` or ``target_name``.
        header, encoding, decimal: How to read a file of text, where that is not detected.
    """
    return Places(table, vertex, name, ReadOptions(header=header, encoding=encoding, decimal=decimal))


def _require_strings(settings: object, *names: str) -> None:
    for name in names:
        if not isinstance(value := getattr(settings, name), str | None):
            raise InputError(f"{name} must be a string, not {value!r:.80}")


_NOTHING_SET = ReadOptions()
