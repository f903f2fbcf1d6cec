"""What a row's cells say of its direction."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array
from spanhop_spark.text import NO_VALUE

# A row's *ways* are bits: from its first end to its second, and back. With neither, the row is closed.
CLOSED, THERE, BACK, BOTH = range(4)
BLANK, UNKNOWN = 4, 8  # Further bits: the ways are a default, since the cell is empty or is not understood.
_BY_NAME = {"closed": CLOSED, "forward": THERE, "backward": BACK, "both": BOTH}
_NO_WAY = 1e6  # osm2po's cost for a way that is closed.

Meanings = Mapping[str, int]


def _meaning(ways: int, words: str) -> dict[str, int]:
    return dict.fromkeys(words.split(), ways)


_YES, _NO = "true yes t T y 1 1.0", "false no f F n 0 0.0"
# These mean the same in any column. Words are in lower case with no separators, but for T and F.
_PLAIN = (
    _meaning(THERE, "forward forwards ft ab oneway directed unidirectional")
    | _meaning(BACK, "backward backwards reverse reversed tf ba")
    | _meaning(BOTH, "both bothways twoway undirected mutual bidirectional")
    | _meaning(CLOSED, "closed neither")
)
_SIGNS = _meaning(THERE, "1 1.0") | _meaning(BOTH, "0 0.0") | _meaning(BACK, "-1 -1.0")
_LETTERS = _meaning(THERE, "F f") | _meaning(BACK, "T t") | _meaning(BOTH, "b")  # Geofabrik's and HERE's.
_BY_KIND = {
    # OpenStreetMap and osm2pgrouting spell these.
    "oneway": _meaning(THERE, _YES) | _meaning(BOTH, f"{_NO} b 2 3 unknown alternating reversible") | _SIGNS,
    "directed": _meaning(THERE, _YES) | _meaning(BOTH, _NO),
    "bidirectional": _meaning(THERE, _NO) | _meaning(BOTH, _YES),
    "dir_flag": _SIGNS | _meaning(THERE, "-1 -1.0"),  # In GMNS, -1 reverses only the drawn shape.
    "direction": _SIGNS,
}
_TYPES = _meaning(THERE, "directed") | _meaning(BOTH, "undirected mutual")  # Gephi's.
_EVERY_WORD = list({"", *_PLAIN, *_LETTERS, *(word for words in _BY_KIND.values() for word in words)})


def meanings_of(kind: str, stated: Mapping[str, str], seen: Collection[str] = ()) -> Meanings:
    """What the words of a column mean, as the user has ``stated``, and in the light of all those ``seen``."""
    if kind == "type":
        return _TYPES
    is_about_streets = kind in ("oneway", "direction")
    meanings = _PLAIN | _BY_KIND.get(kind, {}) | {"": BLANK | (BOTH if is_about_streets else THERE)}
    if is_about_streets and "b" in seen and (kind == "oneway" or {"T", "t"} & {*seen}):
        meanings |= _LETTERS
    elif kind == "oneway":  # R writes T and F for true and false.
        meanings = {word: ways for word, ways in meanings.items() if word not in ("T", "F")}
    if is_about_streets and {"ft", "tf"} & {*seen}:  # In ArcGIS, N is for neither way.
        meanings |= {"n": CLOSED}
    if kind == "direction" and seen:
        meanings = _beyond_doubt(meanings, seen)
    words = _as_words(pa.array(list(stated), pa.string())).to_pylist()
    return meanings | {word: _BY_NAME[way] for word, way in zip(words, stated.values(), strict=True)}


def _beyond_doubt(meanings: dict[str, int], seen: Collection[str]) -> dict[str, int]:
    """A ``direction`` of 0 and 1, or of forward and backward, may be a bus line's, and not the row's."""
    ways = {meanings.get(word, CLOSED) & BOTH for word in seen}
    if {BACK, BOTH} <= ways:
        return meanings
    return {word: way for word, way in meanings.items() if way != BACK and word not in _SIGNS}


class Flags(NamedTuple):
    ways: Array
    words: Counter[str]  # Those that can have a meaning.
    strange_words: tuple[str, ...]  # A few that have none here.


def ways_by_flag(columns: Mapping[str, pa.Array], meanings: Meanings) -> Flags:
    """``columns`` has the "flag", and any that decide where it is empty."""
    vocabulary = list(dict.fromkeys([*meanings, *_EVERY_WORD]))
    cells = _as_text(columns["flag"]).dictionary_encode()
    places = pc.index_in(_as_words(cells.dictionary), pa.array(vocabulary)).fill_null(len(vocabulary))
    by_cell = np.array([*(meanings.get(word, UNKNOWN | THERE) for word in vocabulary), UNKNOWN | THERE])[
        places
    ]
    ways = by_cell[cells.indices.to_numpy()]
    counts = np.bincount(places.to_numpy()[cells.indices.to_numpy()], minlength=len(vocabulary))
    words = Counter({word: rows for word, rows in zip(vocabulary, counts.tolist(), strict=False) if rows})
    strange = tuple(word[:40] for word in cells.dictionary.filter(by_cell >= UNKNOWN)[:8].to_pylist())

    is_blank = ways & BLANK > 0
    for role, one_way in (("junction", ["roundabout", "circular"]), ("highway", ["motorway"])):
        if role in columns:  # OpenStreetMap takes these for one-way.
            ways[is_blank & _is_among(columns[role], one_way)] = THERE
    if "dir_flag" in columns:
        ways[is_blank & _is_among(columns["dir_flag"], ["0", "0.0"])] = BOTH
        ways[is_blank & _is_among(columns["dir_flag"], ["1", "1.0", "-1", "-1.0"])] = THERE
    return Flags(ways, words, strange)


def ways_by_costs(there: Array, back: Array) -> Array:
    """A negative cost closes a way, and so does a million beside a far smaller cost. NaN closes none."""

    def is_open(cost: Array, other: Array) -> Array:
        return ~((cost < 0) | ((cost == _NO_WAY) & (other < _NO_WAY / 10)))

    return THERE * is_open(there, back) + BACK * is_open(back, there)


def ways_by_access(there: pa.Array, back: pa.Array) -> Array:
    """osm4routing names the kind of road in each direction that is open."""
    closed = ["forbidden", "no", "false", "f", "n", "0", "0.0", "closed"]
    ways = THERE * ~_is_among(there, closed) + BACK * ~_is_among(back, closed)
    return np.where(_is_among(there, [""]) | _is_among(back, [""]), UNKNOWN | THERE, ways)


def _is_among(column: pa.Array, words: list[str]) -> Array:
    cells = _as_text(column).dictionary_encode()
    is_among = pc.is_in(pc.ascii_lower(_as_words(cells.dictionary)), pa.array(words))
    return np.array(is_among, bool)[cells.indices.to_numpy()]


def _as_text(column: pa.Array) -> pa.Array:
    return column.cast(pa.string()).fill_null("")


def _as_words(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim_whitespace(cells)
    words = pc.if_else(pc.is_in(cells, pa.array(["T", "F"])), cells, pc.utf8_lower(cells))
    words = pc.replace_substring_regex(words, r"([a-z])[ _-]([a-z])", r"\1\2")
    return pc.if_else(pc.is_in(words, pa.array(NO_VALUE)), "", words)
