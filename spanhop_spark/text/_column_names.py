"""What a column's name says of its content."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterator, Sequence


def _pairs(text: str) -> list[list[str]]:
    return [pair.split("/") for pair in text.split()]


# Two names that differ in one of these pairs of words are those of a first end and a second.
_END_WORDS = _pairs(
    "src/dst src/dest src/trg src/tgt source/target source/destination source/dest origin/destination "
    "origin/dest orig/dest from/to start/end init/term u/v head/tail pickup/dropoff"
)
_END_LETTERS = _pairs("1/2 a/b i/j f/t o/d")  # These say so only beside a word for a vertex.
# What may stand beside such a word: surely a vertex, or else a thing that can be one.
_VERTEX = re.compile(r"(node|vertex|v)?(id|idx|index)?")
_PLACE = re.compile(
    r".*(id|no|code|name|key|node|vertex|station|stop|zone|taz|junction|airport|city|user|gene)"
)
# In the name of an end, each of these words says which end it is.
_FIRST_END = {
    "from", "src", "source", "start", "origin", "orig", "departure", "sender", "caller", "citing", "follower",
}  # fmt: skip
_SECOND_END = {
    "to", "dst", "dest", "destination", "target", "end", "arrival", "receiver", "recipient", "callee",
    "cited", "followee", "followed",
}  # fmt: skip

_WEIGHTS = {"weight", "weights", "w", "length", "len", "dist", "distance", "cost", "traveltime", "duration"}
_MEASURES = _WEIGHTS | {
    "d", "m", "km", "metres", "meters", "kilometres", "kilometers", "miles", "feet", "time", "hours",
    "minutes", "mins", "seconds", "secs", "impedance",
}  # fmt: skip
_COUNT = re.compile(
    r"(n|num|number|numberof|total)?(trips|tripcount|flows?|demand|volume|journeys|passengers|commuters|vehicles)(count)?"
    r"|counts?|cnt|n|weight"
)
_COORDINATES = {"lon", "lng", "long", "longitude", "lat", "latitude"}
_ROW_LABELS = {"", "id", "edgeid", "eid", "index", "key", "unnamed0", "indexlevel0"}
_LABEL_WORDS = {"id", "ids", "no", "nr", "num", "fid", "gid", "objectid", "osmid"}
# From the likeliest to the least likely, the names of a table's one column of vertices.
_VERTEX_NAMES = (
    re.compile(r".*(nodes?|vertex|vertices)(id|ids|no|nr|number)?"),
    re.compile(r"ids?|osmid"),
    re.compile(r"source|target"),
    re.compile(r"name"),
)
_DIRECTION_COLUMNS = {
    "oneway": "oneway",
    "isoneway": "oneway",
    "directed": "directed",
    "isdirected": "directed",
    "bidirectional": "bidirectional",
    "isbidirectional": "bidirectional",
    "twoway": "bidirectional",
    "istwoway": "bidirectional",
    "dirflag": "dir_flag",
}
_DIRECTION_WORDS = {"oneway", "direction", "directionality", "dir", "trafdir", "directed", "bidirectional"}
_BACK_WORDS = dict(_pairs("ft/tf ab/ba forward/backward fwd/bwd fw/bw"))


def _bare(name: str) -> str:
    """A header without its type and unit: ``:START_ID(Person)``, ``Weight:int``."""
    name = re.sub(r"\s*[(\[].*[)\]]$", "", name.strip())
    if kind := re.search(r"(?i):(start_id|end_id)$", name):
        return kind[1]
    return re.sub(r"(?i)(?<=.):(int|long|short|byte|float|double|string|id)$", "", name)


def simplify(name: str) -> str:
    """A header without its case, punctuation, type and unit."""
    return re.sub(r"[\W_]", "", _bare(name).lower())


def _words(name: str) -> list[str]:
    """The words of ``fromStop_ID2`` are from, stop, id and 2."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", _bare(name))]


@functools.lru_cache(maxsize=2**12)
def _splits(name: str) -> list[tuple[str, str]]:
    """Each way to read the name as one word and a rest, which may also be run together, as in ``FNODE``."""
    words, simple = _words(name), simplify(name)
    splits = [(word, "".join(words[:i] + words[i + 1 :])) for i, word in enumerate(words)]
    for word in {word for pair in _END_WORDS + _END_LETTERS for word in pair}:
        rests = simple.removeprefix(word), simple.removesuffix(word)
        splits += [(word, rest) for rest in rests if rest != simple and _VERTEX.fullmatch(rest)]
    return splits


def _matching_ends(names: Sequence[str], pairs: list[list[str]]) -> Iterator[tuple[tuple[int, int], str]]:
    """The positions of each two names that differ in one of these pairs of words, and what they share."""
    found: dict[str, dict[str, int]] = {}
    for position, name in enumerate(names):
        for word, rest in _splits(name) if len(name) < 100 else ():
            found.setdefault(word, {}).setdefault(rest, position)
    for first, second in pairs:
        for rest, position in found.get(first, {}).items():
            if (other := found.get(second, {}).get(rest, position)) != position:
                # An arc leads from its tail to its head, and a knowledge graph's triple the other way.
                is_turned = first == "head" and other < position
                yield (other, position) if is_turned else (position, other), rest


def known_ends(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns whose names leave no doubt that they are ends. A row of data has none."""
    by_words = list(_matching_ends(names, _END_WORDS))
    by_letters = [(ends, rest) for ends, rest in _matching_ends(names, _END_LETTERS) if rest]
    vertices = {ends for ends, rest in by_words + by_letters if _VERTEX.fullmatch(rest)}
    return sorted(vertices) or _places_among(by_words)


def likely_ends(names: Sequence[str]) -> list[tuple[int, int]]:
    """As ``known_ends``, for names that are known to be a header: ``station1`` could be a vertex's too."""
    return known_ends(names) or _places_among(list(_matching_ends(names, _END_LETTERS)))


def _places_among(matches: list[tuple[tuple[int, int], str]]) -> list[tuple[int, int]]:
    """A place's id is preferred to its name."""
    places = [(ends, rest) for ends, rest in matches if _PLACE.fullmatch(rest)]
    return sorted({ends for ends, rest in places if rest.endswith("id")} or {ends for ends, _ in places})


def are_turned(*names: str) -> bool:
    """Whether the first of two names, such as ``receiver`` and ``sender``, names an edge's second end."""
    first, second = (set(_words(name)) for name in names)
    if first & (_FIRST_END | {"by"}) or second & (_SECOND_END | {"by"}):
        return False
    return "to" in first or "from" in second or bool(first & _SECOND_END and second & _FIRST_END)


def is_a_lone_end(first: str, second: str) -> bool:
    """Whether just one of two columns has the name of an end, such as ``target``."""
    return sum(simplify(name) in _FIRST_END | _SECOND_END for name in (first, second)) == 1


def id_space(name: str) -> str | None:
    """The id space in Neo4j's ``:START_ID(Person)``. Each space numbers its vertices by itself."""
    found = re.search(r":(?:START|END)_ID\s*\((.+)\)\s*$", name, re.IGNORECASE)
    return found[1].strip() if found else None


def is_weight_name(name: str) -> bool:
    return simplify(name) in _WEIGHTS


def is_measure_name(name: str) -> bool:
    """Whether the name speaks of a length, a time or a cost, as ``km`` and ``walk_minutes`` do."""
    words = _words(name)
    return is_weight_name(name) or (bool(_MEASURES & {*words}) and "per" not in words)


def is_count_name(name: str) -> bool:
    """Whether the column says how many trips a row stands for."""
    return bool(_COUNT.fullmatch(simplify(name)))


def is_coordinate_name(name: str) -> bool:
    return bool(_COORDINATES & {*_words(name)})


def axis_of(name: str) -> str | None:
    """For the name of a coordinate, "lon" or "lat"."""
    words = {*_words(name)} & _COORDINATES
    return None if not words else "lat" if words & {"lat", "latitude"} else "lon"


def two_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Which of two names is the first end's, and which the second's, if they differ in just such a word."""
    return next((ends for ends, _ in _matching_ends(names, _END_WORDS + _END_LETTERS)), None)


def is_row_label(name: str) -> bool:
    return simplify(name) in _ROW_LABELS


def is_label_name(name: str) -> bool:
    """Whether the column's numbers name things, as those of ``trip_id`` do, and so measure nothing."""
    return simplify(name) in _ROW_LABELS - {"index"} or bool(_LABEL_WORDS & {*_words(name)[-1:]})


def vertex_name_rank(name: str) -> int | None:
    """How likely a column of this name is to hold a table's vertices, from 0 for the likeliest."""
    simple = simplify(name)
    return next((rank for rank, names in enumerate(_VERTEX_NAMES) if names.fullmatch(simple)), None)


def is_place_id_name(name: str) -> bool:
    """Whether the column names places that a graph's vertices could be, as ``stop_id`` does."""
    return bool(re.fullmatch(r".*(station|stop|zone|taz|junction|intersection)(id|no|code)?", simplify(name)))


def direction_kind(name: str) -> str | None:
    """Which convention a column of this name follows. It is "direction" if the name does not tell."""
    words = _words(name)
    looks_like_one = _DIRECTION_WORDS & {*words, *map("".join, itertools.pairwise(words))}
    return _DIRECTION_COLUMNS.get(simplify(name), "direction" if looks_like_one else None)


def reverse_names(name: str) -> set[str]:
    """The simplified names of a column for the way back in which, as in pgRouting, -1 closes that way."""
    simple = simplify(name)
    return {f"reverse{simple}", f"{simple}reverse", f"rev{simple}", f"{simple}rev"} | (
        {"rcost"} if simple == "cost" else set()
    )


def backward_names(name: str) -> set[str]:
    """The simplified names of the twin of a column for one direction: ``time_ba`` for ``time_ab``."""
    words = _words(name)
    return {
        "".join([*words[:i], _BACK_WORDS[word], *words[i + 1 :]])
        for i, word in enumerate(words)
        if word in _BACK_WORDS
    }
