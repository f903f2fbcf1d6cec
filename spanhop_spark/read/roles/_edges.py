"""The roles of the columns of a table of edges."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from spanhop_spark.errors import InputError, option
from spanhop_spark.read._table import InputTable
from spanhop_spark.read.roles._columns import (
    as_setting,
    find_column,
    holds_numbers,
    is_number_type,
    refuse_a_repeated_name,
)
from spanhop_spark.read.roles._directions import (
    NO_COLUMN,
    DirectionColumns,
    SeveralDirections,
    chosen_directions,
    usual_directions,
    way_back_of,
)
from spanhop_spark.read.roles._doubts import refuse_a_doubtful_weight
from spanhop_spark.read.roles._ends import are_numbered, ends_of
from spanhop_spark.settings import Choice
from spanhop_spark.text import (
    direction_kind,
    is_coordinate_name,
    is_label_name,
    is_measure_name,
    is_row_label,
    is_weight_name,
    reverse_names,
    simplify,
)


@dataclass(frozen=True)
class EdgeRoles:
    """Positions of columns, from 0."""

    src: int
    dst: int
    weight: int | None
    reverse_weight: int | None  # The weight of the way back, as in pgRouting's ``reverse_cost``.
    directions: DirectionColumns | None
    carried: Mapping[str, tuple[int, int]]  # By name: the column, and the one for the way back.
    suspects: Sequence[int]  # Columns of text with no sample, which may turn out to hold weights.

    def describe(self, table: InputTable) -> dict[str, str | None]:
        positions = {"src": self.src, "dst": self.dst, "weight": self.weight}
        positions |= {} if self.reverse_weight is None else {"reverse_weight": self.reverse_weight}
        labels = {role: None if at is None else table.names[at] for role, at in positions.items()}
        return labels | ({"direction": self.directions.label} if self.directions else {})


def edge_roles(table: InputTable, choice: Choice, says_directed: bool | None) -> EdgeRoles:
    """``says_directed`` is the input's own word on the whole graph."""
    ends = ends_of(table, choice)
    spare = [i for i in range(len(table.fields)) if i not in (*ends, table.two_way)]
    directions = chosen_directions(table, choice.direction) if choice.direction else None
    reverse = find_column(table, choice.reverse_weight) if choice.reverse_weight else None
    if reverse is not None and reverse not in spare:
        raise InputError(f"{table.name}: {option('reverse_weight')} and the ends must be different columns")
    flag = directions.positions.get("flag") if directions else None
    weight = _weight(table, choice, [i for i in spare if i not in (reverse, flag)])
    if reverse is not None and weight in (None, reverse):
        raise InputError(
            f"{table.name}: {option('reverse_weight')} needs another column as {option('weight')}"
        )
    spare = [i for i in spare if i != weight]
    may_guess = says_directed is not False and choice.direction != NO_COLUMN
    if may_guess and reverse is None and weight is not None:
        reverse = way_back_of(table, weight, spare)
    spare = [i for i in spare if i != reverse]
    if may_guess and not directions and not _closes_its_own_ways(table, weight, reverse):
        try:
            directions = usual_directions(table, spare, reverse is not None, bool(says_directed))
        except SeveralDirections:
            if choice.directed is not False:
                raise
    for position in {weight, reverse} - {None}:
        _check_weight_type(table, position or 0)
    suspects = [i for i in spare if table.fields[i].kind == pa.string() and table.fields[i].sample is None]
    suspects = [i for i in suspects if not _is_beside_the_edge(table.names[i]) and i != flag]
    return EdgeRoles(
        *ends,
        weight,
        reverse,
        directions,
        _carried(table, choice, spare),
        suspects if weight is None and not choice.unweighted else (),
    )


def _closes_its_own_ways(table: InputTable, weight: int | None, reverse: int | None) -> bool:
    """pgRouting goes by its two costs alone, whatever flags the table has kept."""
    if weight is None or reverse is None:
        return False
    return simplify(table.names[reverse]) in reverse_names(table.names[weight])


def _weight(table: InputTable, choice: Choice, spare: Sequence[int]) -> int | None:
    if choice.weight or choice.unweighted:
        return find_column(table, choice.weight) if choice.weight else None
    names = table.names
    if not table.has_header:
        weight = table.weight if table.weight in spare else spare[0] if len(spare) == 1 else None
        if weight is not None:
            refuse_a_doubtful_weight(table, weight)
        elif spare:
            raise _weight_in_doubt(table, spare)
        return weight
    if table.weight is not None:
        return table.weight
    if are_numbered([name for name in names if name]):
        return next((i for i in spare if names[i]), None)
    named = [i for i in spare if is_weight_name(names[i])]
    numbers = [i for i in spare if holds_numbers(table.fields[i]) and not _is_beside_the_edge(names[i])]
    if len(named) == 1 and simplify(names[named[0]]) != "weight":
        way_back = way_back_of(table, named[0], spare)
        named = sorted({*named, *(i for i in numbers if is_measure_name(names[i]) and i != way_back)})
    if len(named) == 1:
        refuse_a_repeated_name(table, named[0], "weight")
        return named[0]
    if named or numbers:
        raise _weight_in_doubt(table, named or numbers)
    return None


def refuse_weights_in_text(table: InputTable, positions: Sequence[int]) -> None:
    """For the ``suspects`` that have turned out to hold numbers."""
    if positions:
        raise _weight_in_doubt(table, positions)


def _weight_in_doubt(table: InputTable, positions: Sequence[int]) -> InputError:
    names = table.names
    likely = [i for i in positions if not (is_label_name(names[i]) or is_coordinate_name(names[i]))]
    listed = ", ".join(names[i] for i in likely or positions)
    is_one = len(likely or positions) == 1
    doubt = f"{listed} may be the weight" if is_one else f"the weight may be any of {listed}"
    choice = option("weight", as_setting(table, likely[0]) if likely else None)
    return InputError(f"{table.name}: {doubt}; choose with {choice}, or pass {option('unweighted', True)}")


def _is_beside_the_edge(name: str) -> bool:
    return is_row_label(name) or direction_kind(name) is not None


def _check_weight_type(table: InputTable, position: int) -> None:
    field = table.fields[position]
    if field.kind is None or not (is_number_type(field.kind) or field.kind in (pa.string(), pa.null())):
        raise InputError(
            f"{table.name}: weights must be numbers, but column {field.name} is {field.label}; make a column "
            f"of numbers from it, name another with {option('weight')}, or pass {option('unweighted', True)}"
        )


def _carried(table: InputTable, choice: Choice, spare: Sequence[int]) -> dict[str, tuple[int, int]]:
    """A table with no types can carry only numbers."""
    if isinstance(choice.carry, bool):
        fields = {i: table.fields[i] for i in spare if choice.carry}
        positions = [
            i for i, each in fields.items() if (each.column if table.is_typed else holds_numbers(each))
        ]
    else:
        positions = [find_column(table, column) for column in choice.carry]
    carried = {}
    for position in positions:
        name = table.names[position] if table.has_header else ""
        if re.fullmatch("(?i)src|dst|weight", name):
            raise InputError(
                f"{table.name}: the result has its own column {name}; rename that one to carry it"
            )
        back = way_back_of(table, position, range(len(table.fields)))
        carried[name or f"column{position + 1}"] = position, position if back is None else back
    for name, (position, back) in list(carried.items()):  # On the way back, each of the two is the other.
        there = next((other for other, twin in carried.values() if twin == position != other), back)
        carried[name] = position, there
    return carried
