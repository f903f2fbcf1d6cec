"""The user's word on how to read a table. A column is given by its name, or by its position from 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from spanhop_spark.errors import InputError, option
from spanhop_spark.settings._settings import (
    Settings,
    columns,
    comma_separated,
    either_way,
    one_of,
    require_string,
    setting,
    switch,
    text,
)

FORMATS = (
    "parquet", "orc", "arrow", "jsonl", "json", "csv", "tsv", "xlsx", "edgelist", "konect", "cedge", "ldbc",
    "adjlist", "sif", "matrix", "dimacs", "mtx", "metis", "graphml", "gml", "gexf", "pajek", "tsplib", "tntp",
    "numpy", "edge-index",
)  # fmt: skip
_OTHER_NAMES = {
    "snap": "edgelist",
    "gr": "dimacs",
    "matrix-market": "mtx",
    "tsp": "tsplib",
    "feather": "arrow",
    "geojson": "json",
    "npy": "numpy",
    "npz": "numpy",
}


def format_named(name: str) -> str:
    return _OTHER_NAMES.get(name.lower(), name.lower())


def _column_with(content: str) -> Any:
    return text("COLUMN", f"the column with {content}, by name or by position from 1 (default: detected)")


def _known_format(name: str, value: Any) -> str:
    if format_named(require_string(name, value)) not in FORMATS:
        raise InputError(f"there is no format {value!r}; choose one of {', '.join(FORMATS)}")
    return format_named(value)


@dataclass(frozen=True)
class Choice(Settings):
    """The roles that the user has given to columns of edges or of pairs."""

    src: str | None = _column_with("an edge's first vertex")
    dst: str | None = _column_with("an edge's second vertex")
    weight: str | None = _column_with("an edge's weight")
    unweighted: bool = switch("give every edge the weight 1")
    direction: str | None = text(
        "COLUMN",
        "the column that says which ways a row leads, or 'none' to ignore such columns; its values may "
        "be explained, as in oneway:T=forward,F=both (default: detected)",
    )
    reverse_weight: str | None = text(
        "COLUMN", "the column with the weight of the way back (default: detected)"
    )
    carry: Sequence[str] | bool = columns(
        "also store these columns of numbers for each edge, separated by commas, so that --along can "
        "sum them over routes",
        or_all=True,
    )
    directed: bool | None = either_way(
        "follow each edge only from its first end to its second, unless the input says that it leads "
        "both ways (default: follow the directions that the input declares, and ask in doubt)",
        off="let every edge lead both ways",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("weight", "reverse_weight"):
            if getattr(self, name) and self.unweighted:
                raise InputError(f"{option(name)} and {option('unweighted', True)} contradict each other")

    def names(self) -> list[str]:
        """Those that a header may have. An end may be two columns of coordinates."""
        names = [self.weight]
        for end in filter(None, (self.src, self.dst)):
            names += parts if len(parts := comma_separated(end)) == 2 else [end]
        return [name for name in names if name and not name.isdecimal()]


@dataclass(frozen=True)
class ReadOptions(Settings):
    format: str | None = setting(
        None,
        _known_format,
        {
            "type": format_named,
            "choices": FORMATS,
            "metavar": "NAME",
            "help": f"the file format, one of {', '.join(FORMATS)} (default: detected)",
        },
    )
    choice: Choice = field(default_factory=Choice)
    header: bool | None = either_way("whether a text file's first row holds column names (default: detected)")
    encoding: str | None = text(
        "NAME", "a text file's encoding, such as cp1252 (default: as its byte order mark says, or UTF-8)"
    )
    decimal: str | None = one_of(
        (".", ","), "MARK", "the decimal mark in a text file's numbers, '.' or ',' (default: detected)"
    )
    ids: str | None = one_of(
        ("integers", "names"),
        "KIND",
        "take the ids as 'names', just as they are written, or as 'integers', so that any other makes "
        "a bad row (default: detected)",
    )
    through_zones: bool = switch(
        "let routes pass through the zones of a TNTP file, though it forbids that (default: stop)"
    )

    def __post_init__(self) -> None:
        if not isinstance(self.header, bool | None):  # To pandas, header=0 says that there is one.
            raise InputError(f"header must be True, False or None, not {self.header!r:.80}")
        super().__post_init__()

    def refuse(self, names: Sequence[str], reason: str) -> None:
        """A setting that would be ignored is an error."""
        for name in names:
            if getattr(self, name) != getattr(_NOTHING_SET, name):
                raise InputError(f"{reason}, so {option(name, getattr(self, name))} has no use; leave it out")


_NOTHING_SET = ReadOptions()
