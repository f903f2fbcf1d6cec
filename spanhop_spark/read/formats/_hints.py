"""What an edge list says about itself, in comments and by convention."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from spanhop_spark.errors import option
from spanhop_spark.text import BLANKS, COMMENT_MARKS, Dialect, is_number, split_all

_KONECT_VALUES = {
    "positive": "counts how often an edge repeats",
    "signed": "holds signs",
    "multisigned": "holds signs",
    "weighted": "holds ratings",
    "multiweighted": "holds ratings",
    "dynamic": "says whether an edge is added or removed",
}


@dataclass(frozen=True)
class Hints:
    rows: int | None = None
    vertices: int = 0  # Numbered from 1.
    bipartite: bool = False
    warnings: list[str] = field(default_factory=list)
    says_directed: bool | None = None
    meaning: str | None = None  # What the third column holds, if that is known not to be lengths.

    def __add__(self, other: Hints) -> Hints:
        # Parts of one graph may each repeat its header, so the promises are not added up.
        rows = max((rows for rows in (self.rows, other.rows) if rows is not None), default=None)
        return Hints(
            rows,
            max(self.vertices, other.vertices),
            self.bipartite or other.bipartite,
            self.warnings + other.warnings,
            other.says_directed if self.says_directed is None else self.says_directed,
            self.meaning or other.meaning,
        )


def leading_comments(lines: Sequence[str]) -> list[str]:
    filled = filter(None, map(str.strip, lines))
    return list(itertools.takewhile(lambda line: line.startswith(COMMENT_MARKS), filled))


def read_hints(name: str, lines: Sequence[str]) -> Hints:
    """The hints in the comments with which SNAP and KONECT start a file."""
    text = "\n".join(leading_comments(lines))
    if konect := re.match(
        r"%\s*(sym|asym|bip)\s.*(?:\n%\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})$)?", text, re.MULTILINE
    ):
        rows = int(konect[2]) if konect[2] else None
        meaning = _KONECT_VALUES.get((text.split("\n")[0].split() or [""])[-1])
        if konect[1] == "bip":
            two_sides = (
                f"{name} is bipartite and numbers each side from 1; "
                "its vertices are named L1, L2, ... and R1, R2, ..."
            )
            return Hints(rows, bipartite=True, warnings=[two_sides], says_directed=False, meaning=meaning)
        return Hints(rows, int(konect[3] or 0), says_directed=konect[1] == "asym", meaning=meaning)
    counts = re.search(r"^#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,18})$", text, re.MULTILINE)
    direction = re.search(r"^[#%]\s*(un)?directed\b", text, re.MULTILINE | re.IGNORECASE)
    return Hints(int(counts[1]) if counts else None, says_directed=not direction[1] if direction else None)


def commented_names(lines: Sequence[str], dialect: Dialect) -> list[str]:
    """The last comment above the rows, if it may be a header in names that mean nothing to Spanhop.

    Between blanks, three words may as well be a sentence, so two of them must differ in their ends alone.
    """
    text = "".join(leading_comments(lines)[-1:]).lstrip("".join(COMMENT_MARKS))
    delimiter = "\t" if dialect.delimiter == BLANKS and "\t" in text else dialect.delimiter
    names = split_all([text], delimiter)[0] or []
    if len(names) != dialect.width or any(map(is_number, names)):
        return []
    return names if delimiter != BLANKS or len({name[:-1] for name in names}) < len(names) else []


def edge_list_advice() -> str:
    """Advice for a file that does not fit the format that it was taken for."""
    return f"if it is a plain list of edges, pass {option('format', 'edgelist')}"
