"""Which columns say where a row leads."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from spanhop_spark.errors import InputError, option
from spanhop_spark.read._table import InputTable
from spanhop_spark.read.roles._columns import find_column, holds_numbers, is_number_type
from spanhop_spark.text import backward_names, direction_kind, is_measure_name, reverse_names, simplify

NO_COLUMN = "none"  # As the user's choice: each row leads from its first end to its second.
_MEANING = r"([^=,]*)=(forward|backward|both|closed)(?:,|$)"


@dataclass(frozen=True)
class DirectionColumns:
    """``kind`` is one of ``direction_kind``, Gephi's "type", or for two columns "costs" or "access"."""

    kind: str
    # The "flag", or "there" and "back". Where a flag is empty, "dir_flag", "junction" and "highway" decide.
    positions: Mapping[str, int]
    label: str
    meanings: Mapping[str, str] = field(default_factory=dict)  # The user's word on the flag's values.


class SeveralDirections(InputError):
    pass


def way_back_of(table: InputTable, position: int, spare: Collection[int]) -> int | None:
    """The column among ``spare`` whose name says that it is this one's for the way back."""
    name = table.names[position]
    names = reverse_names(name) | backward_names(name)
    return next((i for i in spare if simplify(table.names[i]) in names), None)


def chosen_directions(table: InputTable, wanted: str) -> DirectionColumns | None:
    """``wanted`` names a column, and may add what its values mean, as in ``oneway:T=forward,F=both``."""
    if wanted == NO_COLUMN:
        return None
    name, meanings = wanted, {}
    if "=" in wanted and wanted not in table.names:
        if not (parts := re.fullmatch(rf"([^=]*):((?:{_MEANING})+)", wanted)):
            raise InputError(
                f"{option('direction', wanted)} must be a column, and may go on as in "
                "oneway:T=forward,R=backward,F=both,X=closed"
            )
        name, meanings = parts[1], {word.strip(): way for word, way in re.findall(_MEANING, parts[2])}
    position, everything = find_column(table, name), range(len(table.fields))
    if not _is_plain(table, position):
        raise InputError(f"{table.name}: {name} is {table.fields[position].label}, so it holds no directions")
    for there in () if meanings else everything:
        if (back := way_back_of(table, there, everything)) is not None and position in (there, back):
            return _by_two(table, there, back)
    kind = direction_kind(table.names[position])
    return _by_flag(table, "oneway" if kind in (None, "direction") else str(kind), position, meanings)


def usual_directions(
    table: InputTable, spare: Collection[int], has_way_back: bool, says_directed: bool
) -> DirectionColumns | None:
    """The first that the table has: a cost and its reverse, a flag, two columns for two ways, or a type.

    ``has_way_back`` says that the weight has a column for the way back. In a graph that calls itself
    directed each edge is one direction, and only ``directed`` or its like can say otherwise.
    """
    if table.two_way is not None:
        return DirectionColumns("bidirectional", {"flag": table.two_way}, table.names[table.two_way])
    names, spare = table.names, [i for i in spare if _is_plain(table, i)] if table.has_header else []
    kinds = {i: kind for i in spare if (kind := direction_kind(names[i]))}
    twins = {i: back for i in spare if (back := way_back_of(table, i, spare)) is not None}
    if says_directed:
        kinds, twins = {i: kind for i, kind in kinds.items() if kind in ("directed", "bidirectional")}, {}
    costs = [i for i in twins if is_measure_name(names[i]) or simplify(names[i]).startswith("cost")]
    reversed_costs = [i for i in costs if simplify(names[twins[i]]) in reverse_names(names[i])]
    lone_reverses = [i for i in spare if simplify(names[i]) in reverse_names("cost") and not says_directed]
    if reversed_costs and not has_way_back:
        return _by_two(table, reversed_costs[0], twins[reversed_costs[0]])
    if lone_reverses and not has_way_back:
        return DirectionColumns("costs", {"back": lone_reverses[0]}, names[lone_reverses[0]])
    for likeliest in (("directed", "oneway", "bidirectional"), ("dir_flag",), ("direction",)):
        if flags := [i for i, kind in kinds.items() if kind in likeliest]:
            _refuse_several(table, flags)
            return _by_flag(table, kinds[flags[0]], flags[0], {})
    if access := [i for i in twins if re.search("(?i)forward", names[i]) and _is_access(table, i)]:
        _refuse_several(table, access)
        return _by_two(table, access[0], twins[access[0]])
    if costs and not has_way_back:
        return _by_two(table, costs[0], twins[costs[0]])
    types = [i for i in spare if simplify(names[i]) == "type" and table.fields[i].kind == pa.string()]
    return DirectionColumns("type", {"flag": types[0]}, names[types[0]]) if types else None


def _is_access(table: InputTable, position: int) -> bool:
    """Whether the column says who may pass, as ``car_forward`` does, and counts no lanes or speeds."""
    return bool(re.match("(?i)car|bike|foot|train|access|forward$", table.names[position]))


def _is_plain(table: InputTable, position: int) -> bool:
    kind = table.fields[position].kind
    is_flag = kind in (pa.string(), pa.bool_(), pa.null())
    return is_flag or (kind is not None and is_number_type(kind))


def _by_flag(table: InputTable, kind: str, position: int, meanings: Mapping[str, str]) -> DirectionColumns:
    helpers = {"oneway": ("junction", "highway"), "directed": ("dir_flag",)}.get(kind, ())
    simple = {simplify(name): i for i, name in enumerate(table.names) if _is_plain(table, i)}
    positions = {role: simple[simplify(role)] for role in helpers if simplify(role) in simple}
    return DirectionColumns(kind, {"flag": position} | positions, table.names[position], meanings)


def _by_two(table: InputTable, there: int, back: int) -> DirectionColumns:
    are_costs = not _is_access(table, there) and (
        holds_numbers(table.fields[there]) or table.fields[there].sample is None
    )
    label = f"{table.names[there]} and {table.names[back]}"
    return DirectionColumns("costs" if are_costs else "access", {"there": there, "back": back}, label)


def _refuse_several(table: InputTable, positions: list[int]) -> None:
    if len(positions) > 1:
        names = [table.names[position] for position in positions]
        raise SeveralDirections(
            f"{table.name}: the directions may be in any of {', '.join(names)}; choose with "
            f"{option('direction', names[0])}, or pass {option('directed', False)}"
        )
