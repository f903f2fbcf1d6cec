"""Finding the column that the user has named, and what all roles ask of a column."""

from __future__ import annotations

import pyarrow as pa

from spanhop_spark.errors import InputError, option
from spanhop_spark.graph import as_integer
from spanhop_spark.read._table import Field, InputTable
from spanhop_spark.text import holds_quantities, simplify


def find_column(table: InputTable, wanted: str) -> int:
    for spell in (str, str.lower, simplify):
        matches = [i for i, name in enumerate(table.names) if spell(name) == spell(wanted)]
        if len(matches) > 1:
            raise InputError(
                f"{table.name} has two columns named {wanted}; choose by position, "
                f"such as {matches[0] + 1} or {matches[1] + 1}"
            )
        if matches:
            return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(table.fields):
        return int(wanted) - 1
    raise InputError(f"{table.name} has no column {wanted}; {listing(table)}")


def refuse_a_repeated_name(table: InputTable, position: int, setting: str) -> None:
    """For a column that was chosen by its name alone."""
    if table.names.count(name := table.names[position]) > 1:
        raise InputError(
            f"{table.name} has two columns named {name}; "
            f"choose by position, as in {option(setting, str(position + 1))}"
        )


def listing(table: InputTable) -> str:
    if table.has_header:
        return f"its columns are {', '.join(table.names):.1000}"
    return f"it has {len(table.fields)} columns and no header"


def as_setting(table: InputTable, position: int) -> str:
    """How the user would name the column."""
    return table.names[position] if table.has_header and table.names[position] else str(position + 1)


def end_options(src: int | None = None, dst: int | None = None) -> str:
    """For messages: the settings that choose the ends, perhaps with positions from 1."""
    return f"{option('src', src and str(src))} and {option('dst', dst and str(dst))}"


def is_number_type(kind: pa.DataType) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_duration
    return any(test(kind) for test in tests)


def holds_numbers(field: Field) -> bool:
    """Text holds numbers if most of its sample does, with or without units."""
    if field.kind == pa.string():
        return holds_quantities(field.sample or ())
    if field.kind is None or "interval" in field.label.partition("<")[0]:
        return "interval" in field.label
    return is_number_type(field.kind.item_type if pa.types.is_map(field.kind) else field.kind)


def counts_the_rows(table: InputTable, position: int) -> bool:
    """Whether the column starts 0, 1, 2 or 1, 2, 3."""
    numbers = [as_integer(text) for text in table.sample(position)]
    return any(numbers == list(range(first, first + len(numbers))) for first in (0, 1)) and bool(numbers)
