"""What a row says of its direction, and the edges that it then stands for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array

# A row's *ways* are bits: from its first end to its second, and back. With neither, the row is closed.
THERE, BACK, BOTH = 1, 2, 3
UNSAID, UNKNOWN_WORD, AMBIGUOUS = THERE | 4, THERE | 8, THERE | 16
_YES, _NO = ("true", "yes", "t", "y", "1", "1.0"), ("false", "no", "f", "n", "0", "0.0")
# For each role of a column, what its words mean. OpenStreetMap and osm2pgrouting spell those of ``oneway``.
_MEANINGS = {
    "oneway": {
        THERE: (*_YES, "ft"),
        BACK: ("-1", "-1.0", "reverse", "reversed", "tf"),
        BOTH: (*_NO, "", "b", "unknown", "alternating"),
    },
    "directed": {THERE: _YES, BOTH: _NO, UNSAID: ("",)},
    "bidirectional": {THERE: _NO, BOTH: _YES, UNSAID: ("",)},
    "type": {THERE: ("directed",), BOTH: ("undirected", "mutual")},
}
UNDIRECTED = "undirected"  # The role of a document's own word on each edge.


@dataclass(frozen=True)
class Directions:
    """How to take the rows of one input."""

    are_kept: bool = False  # Whether the graph is to be directed.
    says_directed: bool | None = None  # The input's word on the whole graph.
    ignores_column: bool = False  # Its name suggested directions, but it holds something else.
    lists_both_ways: bool = False  # Each two-way street has a row for each direction.

    def ways_of(self, columns: Mapping[str, pa.Array], rows: int) -> Array | None:
        """Each row's ways, from some columns by role. None if nothing says where the rows lead."""
        if self.says_directed is False:
            return np.full(rows, BOTH)
        if UNDIRECTED in columns:
            return np.where(np.array(columns[UNDIRECTED]), BOTH, UNSAID)
        # In a graph that calls itself directed, these describe the street, and each edge is one direction.
        if self.ignores_column or (self.says_directed and columns.keys() & {"oneway", "reverse_cost"}):
            return None
        if "reverse_cost" in columns:
            return _by_costs(columns.get("cost", pa.repeat(0, rows)), columns["reverse_cost"])
        ways = next((_by_words(role, columns[role]) for role in _MEANINGS if role in columns), None)
        return np.where(ways == BOTH, THERE, ways) if ways is not None and self.lists_both_ways else ways


def _by_costs(there: pa.Array, back: pa.Array) -> Array:
    """In pgRouting's tables, a negative cost says that there is no way. Only the signs are read."""

    def match(pattern: str) -> list[Array]:
        return [np.array(pc.match_substring_regex(text, pattern)) for text in texts]

    texts = [_as_text(costs) for costs in (there, back)]
    are_numbers, are_closed = match(r"^[+-]?[.,]?\d"), match(r"^-[0.,]*[1-9]")
    ways = THERE * ~are_closed[0] + BACK * ~are_closed[1]
    return np.where(are_numbers[0] & are_numbers[1], ways, UNKNOWN_WORD)


def _by_words(role: str, column: pa.Array) -> Array:
    meanings = {word: ways for ways, words in _MEANINGS[role].items() for word in words}
    text = _as_text(column)
    places = pc.index_in(pc.ascii_lower(text), pa.array(list(meanings))).fill_null(len(meanings))
    ways = np.array([*meanings.values(), UNSAID if role == "type" else UNKNOWN_WORD])[places.to_numpy()]
    if role == "oneway":  # R writes T and F for true and false, and Geofabrik for backward and forward.
        ways[np.array(pc.is_in(text, pa.array(["T", "F"])))] = AMBIGUOUS
    return ways


def _as_text(column: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")


@dataclass(frozen=True)
class Arcs:
    """The edges that some rows stand for, each in one direction."""

    rows: Array  # The row that each edge comes from.
    src: pa.Array
    dst: pa.Array
    weight: Array
    count: int  # The number of true edges. Loops follow them, to keep the ends of the closed rows.


def arcs_of(src: pa.Array, dst: pa.Array, forward: Array, backward: Array) -> Arcs:
    """A negative weight says that there is no way in that direction."""
    there, back = np.flatnonzero(forward >= 0), np.flatnonzero(backward >= 0)
    closed = np.flatnonzero((forward < 0) & (backward < 0))
    return Arcs(
        rows=np.concatenate([there, back, closed, closed]),
        src=pa.concat_arrays([src.take(there), dst.take(back), src.take(closed), dst.take(closed)]),
        dst=pa.concat_arrays([dst.take(there), src.take(back), src.take(closed), dst.take(closed)]),
        weight=np.concatenate([forward[there], backward[back], np.zeros(2 * len(closed))]),
        count=len(there) + len(back),
    )
