"""The roles of the columns of a table of trips: the two ends, and perhaps a count."""

from __future__ import annotations

from dataclasses import replace

from spanhop_spark.errors import InputError, option
from spanhop_spark.read._table import InputTable
from spanhop_spark.read.roles._columns import as_setting, find_column, holds_numbers
from spanhop_spark.read.roles._coordinates import End, coordinates_of_ends, positions_of
from spanhop_spark.read.roles._directions import NO_COLUMN
from spanhop_spark.read.roles._ends import are_numbered, ends_of
from spanhop_spark.settings import Choice
from spanhop_spark.text import is_coordinate_name, is_count_name, is_label_name


def trip_columns(
    table: InputTable, choice: Choice, count: str | None, may_guess: bool
) -> tuple[End, End, int | None]:
    """With no column of counts, each row is one trip. ``may_guess`` is as in ``coordinates_of_ends``."""
    points = coordinates_of_ends(table, choice, may_guess)
    taken = positions_of(points or [find_column(table, name) for name in (choice.src, choice.dst) if name])
    if count:
        position = None if count.lower() == NO_COLUMN else find_column(table, count)
    else:
        position = _usual_count(table, taken)
    if position in taken:
        raise InputError(f"{table.name}: {option('count')} and the ends must be different columns")
    if position is not None:
        return *(points or ends_of(table, replace(choice, weight=as_setting(table, position)))), position
    ends = points or ends_of(table, replace(choice, unweighted=True))
    doubtful = [
        i
        for i, field in enumerate(table.fields)
        if i not in positions_of(ends)
        and holds_numbers(field)
        and not (is_label_name(field.name) or is_coordinate_name(field.name))
    ]
    if doubtful and not count:
        likeliest = next((i for i in doubtful if is_count_name(table.names[i])), doubtful[0])
        raise InputError(
            f"{table.name}: {' or '.join(table.names[i] for i in doubtful):.300} may count the trips; "
            f"choose with {option('count', as_setting(table, likeliest))}, "
            f"or pass {option('count', NO_COLUMN)} if each row is one"
        )
    return *ends, None


def _usual_count(table: InputTable, taken: list[int]) -> int | None:
    if not table.has_header or are_numbered(table.names):
        named = [2] if len(table.fields) == 3 else []
    else:
        named = [i for i, name in enumerate(table.names) if is_count_name(name)]
    return named[0] if len(named) == 1 and named[0] not in taken else None
