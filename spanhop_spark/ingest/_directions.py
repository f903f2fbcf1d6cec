"""What a row says of its direction, and the edges that it then stands for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array
from spanhop_spark.text import parse_weights

# A row's *ways* are bits: from its first end to its second, and back. With neither, the row is closed.
THERE, BACK, BOTH = 1, 2, 3
_UNSAID, UNCLEAR = THERE | 4, THERE | 8
_YES, _NO = ("true", "yes", "t", "y", "1", "1.0"), ("false", "no", "f", "n", "0", "0.0")
# For each role of a column, what its words mean. OpenStreetMap and osm2pgrouting spell those of ``oneway``.
_MEANINGS = {
    "oneway": {
        THERE: (*_YES, "ft"),
        BACK: ("-1", "-1.0", "reverse", "reversed", "tf"),
        BOTH: (*_NO, "", "b", "unknown", "alternating"),
    },
    "directed": {THERE: _YES, BOTH: _NO, _UNSAID: ("",)},
    "bidirectional": {THERE: _NO, BOTH: _YES, _UNSAID: ("",)},
    "type": {THERE: ("directed",), BOTH: ("undirected", "mutual")},
}
UNDIRECTED = "undirected"  # The role of a document's own word on each edge.


def ways_of(columns: Mapping[str, pa.Array], decimal: str | None) -> Array | None:
    """None if no column has a role that says."""
    if UNDIRECTED in columns:
        return np.where(np.array(columns[UNDIRECTED]), BOTH, _UNSAID)
    if "reverse_cost" in columns:  # In pgRouting's tables, a negative cost says that there is no way.
        back = _costs(columns["reverse_cost"], decimal)
        there = _costs(columns["cost"], decimal) if "cost" in columns else np.zeros(len(back))
        return np.where(np.isnan(there) | np.isnan(back), UNCLEAR, THERE * (there >= 0) + BACK * (back >= 0))
    return next((_by_words(role, columns[role]) for role in _MEANINGS if role in columns), None)


def is_one_way(ways: Array) -> Array:
    return (ways == THERE) | (ways == BACK)


def _costs(column: pa.Array, decimal: str | None) -> Array:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return parse_weights(_as_text(column), decimal)


def _by_words(role: str, column: pa.Array) -> Array:
    meanings = {word: ways for ways, words in _MEANINGS[role].items() for word in words}
    text = _as_text(column)
    places = pc.index_in(pc.ascii_lower(text), pa.array(list(meanings))).fill_null(len(meanings))
    ways = np.array([*meanings.values(), _UNSAID if role == "type" else UNCLEAR])[places.to_numpy()]
    if role == "oneway":  # R writes T and F for true and false, and Geofabrik for backward and forward.
        ways[np.array(pc.is_in(text, pa.array(["T", "F"])))] = UNCLEAR
    return ways


def _as_text(column: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")


@dataclass(frozen=True)
class Arcs:
    """The edges that some rows stand for, each in one direction."""

    rows: Array  # That each comes from.
    src: pa.Array
    dst: pa.Array
    weight: Array
    count: int  # After so many come loops, which keep the ends of rows that have no way in either direction.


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
