"""What a column's name says of its content."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from spanhop_spark.errors import InputError

_ENDS = [
    pair.split("/")
    for pair in [
        "src/dst",
        "src/dest",
        "src/trg",
        "src/tgt",
        "source/target",
        "source/destination",
        "source/dest",
        "origin/destination",
        "origin/dest",
        "from/to",
        "u/v",
        "id1/id2",
        "startid/endid",
        "start/end",
        "fromnodeid/tonodeid",
        "fromid/toid",
        "fromnode/tonode",
        "node1/node2",
        "nodea/nodeb",
        "vertex1/vertex2",
        "v1/v2",
        "sourceid/targetid",
        "srcid/dstid",
        "fromstopid/tostopid",
        "head/tail",
        "initnode/termnode",
    ]
]
_WEIGHTS = {"weight", "weights", "w", "length", "len", "dist", "distance", "cost", "traveltime", "duration"}
_IDS = ("id", "ids", "vertex", "vertices", "vertexid", "node", "nodes", "nodeid", "osmid", "source", "name")
_ROW_LABELS = {"", "id", "edgeid", "eid", "index", "key", "unnamed0", "indexlevel0"}
# In the name of an end, each of these words says which end it is.
_FIRST_END = {
    "from", "src", "source", "start", "origin", "departure", "sender", "caller", "citing", "follower",
}  # fmt: skip
_SECOND_END = {
    "to", "dst", "dest", "destination", "target", "end", "arrival", "receiver", "recipient", "callee",
    "cited", "followee", "followed",
}  # fmt: skip
_COSTS = "cost|length|weight|dist|time|traveltime|duration"  # How the names of costs begin.
# The columns that say whether a row leads both ways, each with its role.
_FLAGS = {
    "oneway": "oneway",
    "isoneway": "oneway",
    "directed": "directed",
    "isdirected": "directed",
    "bidirectional": "bidirectional",
    "isbidirectional": "bidirectional",
    "twoway": "bidirectional",
}


def simplify(name: str) -> str:
    """A header without its case, punctuation, type and unit: ``:START_ID(Person)``, ``Weight:int``."""
    name = re.sub(r"\s*[(\[].*[)\]]$", "", name.strip().lower())
    kind = re.search(r":(start_id|end_id)$", name)
    name = kind[1] if kind else re.sub(r"(?<=.):(int|long|short|byte|float|double|string|id)$", "", name)
    return re.sub(r"[\W_]", "", name)


def known_ends(names: Sequence[str]) -> list[tuple[int, int]]:
    simple = [simplify(name) for name in names]
    # An arc leads from its tail to its head, and a knowledge graph's triple from its head to its tail.
    ends = [
        sorted(pair, key=simple.index) if "head" in pair else pair for pair in _ENDS if {*pair} <= {*simple}
    ]
    return [(simple.index(src), simple.index(dst)) for src, dst in ends]


def is_weight_name(name: str) -> bool:
    return simplify(name) in _WEIGHTS


def is_row_label(name: str) -> bool:
    return simplify(name) in _ROW_LABELS


def _is_a_saved_index(name: str) -> bool:
    """Whether pandas or R gives this name to the column of row numbers that it adds to a file."""
    return re.fullmatch(r"|Unnamed: 0|__index_level_0__", name.strip()) is not None


def is_id_name(name: str) -> bool:
    return simplify(name) in _IDS


def id_column(names: Sequence[str] | None) -> int:
    """In a list of vertices: the column with the likeliest name, or the first that has a name."""
    simple = [simplify(name) for name in names or ()]
    return next((simple.index(name) for name in (*_IDS, *filter(None, simple)) if name in simple), 0)


def value_columns(names: Sequence[str] | None, width: int, source: str) -> list[int]:
    """In a table of values by vertex: the column of ids, which a header must name, and then the others."""
    ids = id_column(names)
    if names and not is_id_name(names[ids]):
        raise InputError(f"{source}: a column named id is needed; the columns are {', '.join(names)}")
    return [ids, *(i for i in range(width) if i != ids and not (names and _is_a_saved_index(names[i])))]


def is_beside_the_edge(name: str) -> bool:
    """Whether the column is a row label or a flag of direction, and so neither an end nor a weight."""
    return is_row_label(name) or simplify(name) in _FLAGS


def are_turned(*names: str) -> bool:
    """Whether the first of two names, such as ``toStop`` and ``fromStop``, names an edge's second end."""
    first, second = (
        {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)} for name in names
    )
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


def direction_columns(unused: Mapping[str, int]) -> dict[str, int]:
    """The positions, by role, of the columns that give directions: a cost and its reverse, or else one flag.

    ``unused`` maps the simplified names of the other columns to their positions.
    """
    costs = [name for name in unused if re.match(_COSTS, name) and f"reverse{name}" in unused]
    if "reversecost" in unused or costs:
        name = "cost" if "reversecost" in unused else costs[0]
        roles = {"cost": name, "reverse_cost": f"reverse{name}"}
        return {role: unused[each] for role, each in roles.items() if each in unused}
    flags = ({role: unused[name]} for name, role in (_FLAGS | {"type": "type"}).items() if name in unused)
    return next(flags, {})
