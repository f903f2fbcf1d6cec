"""The roles of the columns of a table of vertices, of places or of values."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import pyarrow as pa

from spanhop_spark.errors import InputError, option
from spanhop_spark.read._places import Places
from spanhop_spark.read._table import InputTable
from spanhop_spark.read.roles._columns import as_setting, counts_the_rows, find_column, holds_numbers, listing
from spanhop_spark.text import is_coordinate_name, is_label_name, is_place_id_name, vertex_name_rank


def vertex_column(
    table: InputTable, places: Places, is_vertex: Callable[[str], bool] | None = None, is_first: bool = False
) -> int:
    """``is_vertex`` tells an index's ids. ``is_first`` says that with no header the first column is meant."""
    if places.vertex:
        return find_column(table, places.vertex)
    if not table.fields:
        raise InputError(f"{table.name} has no column of ids")
    if is_first and not table.has_header:
        return 0
    named = find_column(table, places.name) if places.name else None
    spare = [i for i, name in enumerate(table.names) if i != named and not _is_a_saved_index(name)]
    candidates = spare if len(spare) == 1 else _by_name(table, spare) or _by_content(table, spare, is_vertex)
    if len(candidates) == 1:
        return candidates[0]
    example = as_setting(table, (candidates or spare or [0])[-1])
    setting = option(places.vertex_setting, example) if places.vertex_setting else None
    listed = ", ".join(table.names[i] for i in candidates)
    raise InputError(
        f"{table.name}: it is not clear which column holds the vertices; "
        f"{f'it may be any of {listed}' if candidates else listing(table)}. "
        f"Name it, as in {setting or f'sh.places(..., vertex={example!r})'}"
    )


def _is_a_saved_index(name: str) -> bool:
    """Whether pandas or R gives this name to the column of row numbers that it adds to a file."""
    return name.strip() in ("", "Unnamed: 0", "__index_level_0__")


def _by_name(table: InputTable, spare: Sequence[int]) -> list[int]:
    """``node_id`` outranks ``id``, which may be a place's own number. Beside ``stop_id``, it is in doubt."""
    ranks = {i: rank for i in spare if (rank := vertex_name_rank(table.names[i])) is not None}
    if not ranks:
        return []
    best = min(ranks.values())
    return [i for i in spare if ranks.get(i) == best or (best and is_place_id_name(table.names[i]))]


def _by_content(
    table: InputTable, spare: Sequence[int], is_vertex: Callable[[str], bool] | None
) -> list[int]:
    """The columns whose first cells are mostly vertices; none if the only one may just number the rows."""
    spare = [i for i in spare if not is_coordinate_name(table.names[i])]
    if is_vertex is None or any(table.fields[i].sample is None for i in spare):
        return []
    found = [i for i in spare if 2 * sum(map(is_vertex, table.sample(i))) > len(table.sample(i))]
    return [] if len(found) == 1 and counts_the_rows(table, found[0]) else found


def value_columns(table: InputTable, taken: Sequence[int], wanted: Sequence[str]) -> list[int]:
    """The columns to add up: those that are ``wanted``, or else all of numbers but labels and coordinates."""
    if wanted:
        return list(dict.fromkeys(find_column(table, name) for name in wanted))
    return [
        i
        for i, field in enumerate(table.fields)
        if i not in taken
        and not (is_label_name(field.name) or is_coordinate_name(field.name))
        and (holds_numbers(field) or field.kind == pa.bool_())
    ]
