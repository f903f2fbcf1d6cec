"""What an edge list says about itself, in comments and by convention, and what in it looks wrong."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from spanhop_spark.errors import option
from spanhop_spark.ingest._checks import Census
from spanhop_spark.ingest._plan import ReadOptions
from spanhop_spark.text import (
    COMMENT_MARKS,
    Choice,
    Columns,
    Sample,
    column_options,
    simplify,
    unused_column_warnings,
)

# From 1985 to 2100, in seconds, milliseconds, microseconds or nanoseconds.
_UNIX_TIMES = [(5 * 10**8 * unit, 41 * 10**8 * unit) for unit in (1, 10**3, 10**6, 10**9)]


@dataclass(frozen=True)
class Hints:
    rows: int | None = None
    vertices: int = 0  # Numbered from 1.
    bipartite: bool = False
    warnings: list[str] = field(default_factory=list)
    says_directed: bool | None = None

    def __add__(self, other: Hints) -> Hints:
        # Parts of one graph may each repeat its header, so the promises are not added up.
        rows = max((rows for rows in (self.rows, other.rows) if rows is not None), default=None)
        return Hints(
            rows,
            max(self.vertices, other.vertices),
            self.bipartite or other.bipartite,
            self.warnings + other.warnings,
            other.says_directed if self.says_directed is None else self.says_directed,
        )


def read_hints(name: str, lines: Sequence[str]) -> Hints:
    """From the comments of SNAP and KONECT."""
    text = "\n".join(
        itertools.takewhile(lambda line: line.startswith(COMMENT_MARKS), filter(None, map(str.strip, lines)))
    )
    if konect := re.match(r"%\s*(sym|asym|bip)\s.*(?:\n%\s*(\d+)\s+(\d+)\s+(\d+)$)?", text, re.MULTILINE):
        rows = int(konect[2]) if konect[2] else None
        if konect[1] == "bip":
            two_sides = (
                f"{name} is bipartite and numbers each side from 1; "
                "its vertices are named L1, L2, ... and R1, R2, ..."
            )
            return Hints(rows, bipartite=True, warnings=[two_sides], says_directed=False)
        return Hints(rows, int(konect[3] or 0), says_directed=konect[1] == "asym")
    counts = re.search(r"^#\s*Nodes:\s*\d+\s+Edges:\s*(\d+)$", text, re.MULTILINE)
    direction = re.search(r"^[#%]\s*(un)?directed\b", text, re.MULTILINE | re.IGNORECASE)
    return Hints(int(counts[1]) if counts else None, says_directed=not direction[1] if direction else None)


def usual_columns(options: ReadOptions, sample: Sample) -> Choice:
    """The user's choice, completed by the format's convention where a file has four columns and no header."""
    choice = options.choice
    usual = {"cedge": ("2", "3", "4"), "konect": ("1", "2", "3")}.get(options.format or "")
    if not usual or sample.dialect.header or sample.dialect.width != 4 or choice.src or choice.dst:
        return choice
    return replace(
        choice, src=usual[0], dst=usual[1], weight=choice.weight or (None if choice.unweighted else usual[2])
    )


def suspect_weights(name: str, sample: Sample, columns: Columns, choice: Choice) -> list[str]:
    warnings, header = [], sample.dialect.header
    if columns.weight is not None and not choice.weight:
        values = sample.column(columns.weight)
        numbers = [
            int(value.partition(".")[0]) for value in values if re.fullmatch(r"\d{9,19}(\.\d*)?", value)
        ]
        if not header and any(
            sum(low <= n <= high for n in numbers) > 0.9 * len(values) for low, high in _UNIX_TIMES
        ):
            warnings.append(
                f"{name}: column {columns.weight + 1} looks like Unix times but was read as weights; "
                f"pass {option('unweighted', True)} if it is none, "
                f"or {option('weight', str(columns.weight + 1))} if it is"
            )
    ids = sample.column(columns.src) + sample.column(columns.dst)
    if not choice.src and (
        fraction := next((text for text in ids if re.fullmatch(r"\d*\.\d+(e[+-]?\d+)?", text, re.I)), None)
    ):
        warnings.append(
            f"{name}: {fraction} was read as a vertex's name; if it is a weight, pass {column_options()}"
        )
    return warnings + unused_column_warnings(header, sample.numeric(), columns, choice, name)


def direction_column(sample: Sample) -> tuple[int | None, bool]:
    """The column in which Gephi calls each row Directed or Undirected, and whether some row is directed."""
    for i, name in enumerate(sample.dialect.header or ()):
        words = set(map(str.lower, sample.column(i))) if simplify(name) == "type" else set()
        if words & {"directed", "undirected"}:
            return i, "directed" in words
    return None, False


def suspect_count_line(name: str, sample: Sample) -> Callable[[Census], list[str]] | None:
    """A first line "n m" passes for an edge, and only the number of rows gives it away."""
    ids = [field for row in sample.rows for field in row]
    if (
        sample.dialect.header
        or sample.dialect.width != 2
        or len(ids) < 8
        or not all(re.fullmatch(r"\d{1,18}", i) for i in ids)
    ):
        return None
    vertices, edges, *rest = map(int, ids)
    warning = (
        f"{name}: the first line, {vertices} {edges}, was read as an edge, "
        "but may count the vertices and edges; "
        f"if so pass {option('header', True)}, "
        f"or {option('format', 'metis')} if the other lines list neighbours"
    )
    return lambda census: [warning] if max(rest) <= vertices and census.all_rows - 1 == edges else []
